"""What each kind and each team will really use, once presets and defaults are filled in."""

import math
from collections.abc import Iterator

from swarm_density_control.links.table import link_for
from swarm_density_control.phrases import listing, point
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import label_of, team_title
from swarm_density_control.scenario.teams import teams_of

# The `control` keys that tune each law.
_TUNING = {"density": ("gain", "leader_ratio", "switching_rate"), "transport": ("leader_ratio",)}


def usage(scenario: Scenario) -> Iterator[str]:
    """Lines for a terminal."""
    presets = {kind.name: kind.preset for kind in scenario.kinds}
    for name, _, kind in scenario.parts:
        origin = f", from the preset {presets[name]}" if presets.get(name) else ""
        who = listing(kind.given_names) if kind.given_names else f"{kind.robot_count:,}"
        yield f"Kind {name}{origin}: {who}" if name else f"Robots: {who}"
        yield from (f"  {title:<10}{text}" for title, text in _of_kind(kind) if text)
    for team in teams_of(scenario):
        own, count = team.scenario, team.scenario.present_count
        tuning = [
            f"{key} {getattr(own.control, key):g}" for key in _TUNING.get(own.control.law, ())
        ]
        whose = f" of {team_title(label_of(team))} ({count:,} robot{'s' * (count != 1)})"
        law = ", ".join([f"{own.control.law} at {own.control.rate:g} Hz", *tuning])
        yield f"Law{whose * bool(scenario.teams)}: {law}; target: {own.target.kind}"
    if (radio := scenario.radio).is_on:
        yield (
            f"Radio: {radio.protocol} over {radio.reach:g} m, loss {radio.loss:.0%}, "
            f"delay {radio.delay:g} s; simulated in the controller"
        )
    arena, safety = scenario.arena, scenario.safety
    yield (
        f"Arena: {' × '.join(f'{side:g}' for side in arena.size)} m around "
        f"{point(arena.center or [0] * scenario.dimension)}; margin {safety.margin:g} m, "
        f"latency {safety.latency:g} s"
    )


def _of_kind(kind: Scenario) -> Iterator[tuple[str, str]]:
    robot, topics = kind.robot, kind.topics
    size = f"radius {robot.radius:g} m" if robot.radius else "points with no radius"
    if kind.dimension == 3 and robot.vertical_radius:
        size += f", vertical radius {robot.vertical_radius:g} m"
    yield "body", f"{robot.model}, {size}"
    limits = {
        "m/s": robot.max_speed,
        "rad/s": robot.max_turn_rate if kind.needs_heading else math.inf,
        "m/s²": robot.max_acceleration,
        "m/s at each wheel": robot.max_wheel_speed,
    }
    said = [f"{value:g} {unit}" for unit, value in limits.items() if math.isfinite(value)]
    yield "limits", ", ".join(said + ["no reversing"] * (not robot.can_reverse)) or "none"
    if kind.is_virtual:
        yield "virtual", f"{kind.robot_count:,} robots, simulated inside the controller"
        return
    link = link_for(kind)
    for title, ends in (("poses", link.poses.topics), ("commands", link.commands)):
        names = [name for name in ends.names if name] or [getattr(topics, title[:-1])]
        type_name = "".join(ends.types[:1]).rpartition("/")[2]
        yield title, f"{listing(names, 1)} ({type_name})"
    yield "sensors", ", ".join(filter(None, (topics.scan, topics.battery, topics.hazards)))
