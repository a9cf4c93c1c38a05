"""What obstacles, bodies and speed limits mean for a target, before anything moves."""

from dataclasses import dataclass, field

import numpy as np

from swarm_density_control.design.charging import charging_of, dock_warnings
from swarm_density_control.design.contention import contention_warnings
from swarm_density_control.design.crowding import crowding, least_sigma
from swarm_density_control.design.free_box import box_advice
from swarm_density_control.design.herd import herd_findings
from swarm_density_control.design.law_choice import law_warnings
from swarm_density_control.design.pace import (
    fastest_speed,
    largest_share_outside,
    shape_times,
    speed_limit,
    telling_times,
)
from swarm_density_control.design.reach import reach_of
from swarm_density_control.design.slips import gain_warnings, slips
from swarm_density_control.design.theory import design_grid
from swarm_density_control.design.watch import watch_findings
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.narrow_gaps import Gap, narrow_gaps
from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.laws.resolution import route_clearance
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.herding import has_herd
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import label_of, team_title
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.target import Target

# Of the target. Less is a tail, and no news.
_NOTABLE = 0.02


@dataclass(frozen=True)
class Findings:
    """figures: those that apply, by their names in `check --json`. warnings: whole sentences."""

    target: Target
    figures: dict[str, float]
    warnings: list[str]
    teams: dict[str, "Findings"] = field(default_factory=dict)


def findings_of(scenario: Scenario) -> Findings:
    findings = _of_teams(scenario) if scenario.teams else _of_target(scenario)
    findings.warnings[:0] = slips(scenario)
    if scenario.arena.loaded and scenario.arena.loaded.note:
        findings.warnings.insert(0, scenario.arena.loaded.note)
    if scenario.docks.listed or scenario.simulator.charge_rate:
        _add_charging(findings, scenario)
    return findings


def _of_teams(scenario: Scenario) -> Findings:
    findings, teams = Findings(Target.of(scenario), {}, []), teams_of(scenario)
    for team in teams:
        has_robots = team.scenario.present_count
        own = (
            _of_target(team.scenario) if has_robots else Findings(Target.of(team.scenario), {}, [])
        )
        findings.teams[label_of(team)] = own
        findings.warnings.extend(
            f"For {team_title(label_of(team))}: {text}" for text in own.warnings
        )
        _keep_highest(findings.figures, own.figures)
    targets = {team.number: findings.teams[label_of(team)].target for team in teams}
    findings.warnings.extend(contention_warnings(teams, targets))
    return findings


def _keep_highest(figures: dict[str, float], more: dict[str, float]) -> None:
    for name, value in more.items():
        figures[name] = max(value, figures.get(name, value))


def _of_target(scenario: Scenario) -> Findings:
    target, grid = Target.of(scenario), design_grid(scenario)
    findings = Findings(target, {}, list(dict.fromkeys(target.notes)))
    findings.warnings.extend([*law_warnings(scenario), *gain_warnings(scenario)])
    if is_patrol(scenario):
        figures, warnings = watch_findings(scenario, target)
        return Findings(target, figures, findings.warnings + warnings)
    if has_herd(scenario) and not target.errand_at(0.0):
        figures, warnings = herd_findings(scenario, grid, target.density(grid))
        findings.figures.update(figures)
        findings.warnings.extend(warnings)
    for number, times in enumerate(shape_times(target, scenario.duration), 1):
        shape = Findings(target, {}, [])
        if FloorPlan.of(scenario):
            _add_reach(shape, scenario, times)
        if scenario.spacing_radius:
            _add_crowding(shape, scenario, grid, times)
        step = f"Step {number} of the sequence: " if target.steps else ""
        findings.warnings.extend(step + warning for warning in shape.warnings)
        _keep_highest(findings.figures, shape.figures)
    if target.moves:
        _add_pace(findings, scenario, grid, telling_times(target, scenario.duration))
    return findings


def gaps_of(scenario: Scenario) -> list[Gap]:
    """The gaps that are too narrow for the largest robot, widest first."""
    plan, needed = FloorPlan.of(scenario), _width_needed(scenario)
    return narrow_gaps(plan, needed) if plan and needed else []


def _width_needed(scenario: Scenario) -> float:
    return 2 * route_clearance(scenario, scenario.bulkiest.radius)


def gaps_sentence(scenario: Scenario, gaps: list[Gap]) -> str:
    places = [f"{gap.width:g} m at ({', '.join(map(str, gap.position))})" for gap in gaps]
    largest = max(scenario.parts, key=lambda part: part.scenario.robot.radius).name
    robot = f"a robot of the kind {largest}" if largest else "a robot"
    subject = "1 gap is" if len(gaps) == 1 else f"{len(gaps):,} gaps are"
    return (
        f"{subject} too narrow for {robot}, which needs {_width_needed(scenario):.3g} m "
        f"with its margin: {listing(places)}."
    )


def _add_reach(findings: Findings, scenario: Scenario, times: list[float]) -> None:
    reach = reach_of(scenario, findings.target, times)
    findings.figures["target_in_obstacles"] = reach.in_obstacles
    findings.figures["target_unreachable"] = reach.unreachable
    say, target = findings.warnings.append, findings.target
    share_of = "Up to {:.0%} of the target" if target.moves else "{:.0%} of the target"
    # A floor lies everywhere, so it lies in the obstacles on purpose.
    if not target.figure.is_uniform and reach.in_obstacles - reach.floor_in_obstacles > _NOTABLE:
        say(
            f"{share_of.format(reach.in_obstacles)} lies inside obstacles. That part is left "
            f"out, and the rest gets its robots.{box_advice(scenario, target, times[0])}"
        )
    if reach.unreachable > _NOTABLE:
        fix = "Open a way to it, or move the target."
        if reach.finer_cells:
            fix = f"The grid misses a passage: set arena.cells to {list(reach.finer_cells)}."
        say(
            f"{share_of.format(reach.unreachable)} cannot be reached: closed rooms or narrow gaps "
            f"keep the robots from it. They share out the rest. {fix}"
        )
    elif reach.closed_floor > _NOTABLE:
        say(
            f"{reach.closed_floor:.0%} of the floor is closed off from the main part. "
            "A robot that starts there cannot reach the rest of the target."
        )


def _add_crowding(findings: Findings, scenario: Scenario, grid: Grid, times: list[float]) -> None:
    crowd = max(crowding(scenario, grid, findings.target.density(grid, time)) for time in times)
    findings.figures["robots_without_room"] = crowd.without_room
    if crowd.without_room < max(1, _NOTABLE * scenario.present_count):
        return
    findings.figures["least_enlargement"] = crowd.enlargement
    fix = f"Make the shape {crowd.enlargement:.2f} times as wide, or use fewer robots."
    if sigma := least_sigma(scenario, grid):
        findings.figures["least_sigma"] = sigma
        fix = f"The least width that fits is target.sigma = {sigma:g} m."
    findings.warnings.append(
        f"The target is too tight for the robots' bodies: {crowd.without_room:,.0f} of "
        f"{scenario.present_count:,} have no room in it, and will stand around it. {fix}"
    )


def _add_charging(findings: Findings, scenario: Scenario) -> None:
    if charging := charging_of(scenario, findings.figures.get("target_speed", 0.0)):
        findings.figures["docks_needed"], findings.figures["robots_on_shape"] = charging
    if scenario.docks.listed:
        findings.warnings.extend(dock_warnings(scenario, findings.target, charging))


def _add_pace(findings: Findings, scenario: Scenario, grid: Grid, times: list[float]) -> None:
    speed, time = fastest_speed(findings.target, grid, times)
    limit = speed_limit(scenario)
    findings.figures["target_speed"] = speed
    if np.isfinite(limit):
        findings.figures["target_speed_limit"] = limit
    if speed > limit:
        step = f" in step {Stage.at(findings.target, time).number + 1}" * bool(
            findings.target.steps
        )
        findings.warnings.append(
            f"The target moves faster than the leaders can follow: {speed:.3g} m/s at {time:.3g} "
            f"s{step}, against a limit of {limit:.3g} m/s, which is their share of the swarm times "
            "robot.max_speed. Slow it down, or raise control.leader_ratio."
        )
    outside = largest_share_outside(findings.target, grid, scenario.foreseen)
    if outside > _NOTABLE:
        findings.warnings.append(
            f"The path or the spin takes up to {outside:.0%} of the shape out of the arena. "
            "The part that is still inside then gets all the robots."
        )
