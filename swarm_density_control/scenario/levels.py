"""A swarm of drones and ground robots has two levels: a floor in 2D, and the air above it.

Each level has a scenario of its own, with one sort of robot. It keeps every row of the swarm, and
the other level's rows are empty in it, so a robot has one number everywhere.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags
from swarm_density_control.platforms.base import AIR, FLOOR
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.names import best_match
from swarm_density_control.scenario.raster import Densities
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS
from swarm_density_control.scenario.sections.robot import RobotSettings
from swarm_density_control.scenario.sections.simulator import WHEEL_MISHAPS
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.scenario.sections.teams import TeamSettings
from swarm_density_control.scenario.setting import Numbers


class Levels(NamedTuple):
    """in_air: which rows belong to the air."""

    floor: Scenario
    air: Scenario
    in_air: Flags

    @classmethod
    def of(cls, scenario: Scenario) -> "Levels":
        in_air = rows_in_air(scenario)
        floor, air = _only(scenario, FLOOR, in_air), _only(scenario, AIR, ~in_air)
        is_flat = has_flat_target(scenario)
        floor = replace(_flattened(floor), target=_for_floor(scenario.target, is_flat))
        air = _without_floor_keys(air, scenario.obstacle_topic)
        air = replace(air, target=_for_air(scenario.target, is_flat))
        return cls(floor, air, in_air)


def level_of(kind: Scenario) -> str:
    return platform_of(kind).level


def has_two_levels(scenario: Scenario) -> bool:
    return len(scenario.kinds) > 1 and len({level_of(p.scenario) for p in scenario.parts}) > 1


def rows_in_air(scenario: Scenario) -> Flags:
    kinds = [part.scenario for part in scenario.parts]
    return np.repeat([level_of(k) == AIR for k in kinds], [kind.robot_count for kind in kinds])


def bulkiest_drone(scenario: Scenario) -> RobotSettings:
    """A drone as large and as slow as any here."""
    kinds = tuple(
        kind
        for kind, part in zip(scenario.kinds, scenario.parts, strict=False)
        if level_of(part.scenario) == AIR
    )
    return replace(scenario, kinds=kinds).bulkiest


def floor_of(scenario: Scenario) -> Scenario:
    """The scenario of the robots that are no drones."""
    return Levels.of(scenario).floor if has_two_levels(scenario) else scenario


def height_of(robot: RobotSettings) -> float:
    """How tall a ground robot is taken to be."""
    return 2 * max(robot.radius, robot.vertical_radius or 0)


def members_by_level(scenario: Scenario) -> dict[str, dict[str, list[str]]]:
    """Each team's names and patterns, by level. Those that no team names are under ""."""
    levels = {n: level_of(p.scenario) for p in scenario.parts for n in p.scenario.given_names}
    teams = {name: team.name for team in scenario.teams for name in team.names or ()}
    members: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for name in levels | teams:
        if level := _entry_for(name, levels):
            members[_entry_for(name, teams)].setdefault(level, []).append(name)
    return members


def level_of_team(scenario: Scenario, name: str) -> str:
    """A team with a `count` draws on the robots that no team names, and so is on their level."""
    members = members_by_level(scenario)
    return next(iter(members[name] or members[""]), AIR)


def has_flat_target(scenario: Scenario) -> bool:
    """Whether the top level's target has two axes, because only ground robots use its places."""
    in_air = [team for team in scenario.teams if level_of_team(scenario, team.name) == AIR]
    is_inherited = any(_inherits_places(team, scenario.target) for team in in_air)
    return level_of_team(scenario, "") == FLOOR and not is_inherited


def with_a_team_for_each_level(scenario: Scenario) -> Scenario:
    """Where no teams are given, drones form the target, and ground robots its shadow."""
    if scenario.teams or not has_two_levels(scenario):
        return scenario
    members = sorted(members_by_level(scenario)[""].items())
    teams = tuple(TeamSettings(tuple(names), name=level) for level, names in members)
    return replace(scenario, teams=teams)


def _entry_for(name: str, entries: dict[str, str]) -> str:
    return entries.get(name) or entries.get(best_match(name, entries) or "", "")


def _inherits_places(team: TeamSettings, target: TargetSettings) -> bool:
    own = team.own("target")
    is_mixture = own.get("kind", target.kind) in ("gaussian", "von_mises")
    keys = ["box", "path", *["centers"] * is_mixture]
    return any(getattr(target, key) and key not in own for key in keys)


def _only(scenario: Scenario, level: str, is_elsewhere: Flags) -> Scenario:
    """The other level's kinds keep only their rows, so that they change no size and no limit."""
    is_here = [level_of(part.scenario) == level for part in scenario.parts]
    model = scenario.kinds[is_here.index(True)]
    values = tuple((key, value) for key, value in model.values if key not in PER_ROBOT_KEYS)
    kinds = tuple(
        kind if here else replace(kind, preset=model.preset, values=values)
        for kind, here in zip(scenario.kinds, is_here, strict=True)
    )
    teams = tuple(
        team
        if level_of_team(scenario, team.name) == level
        else TeamSettings(count=0, name=team.name, is_elsewhere=True)
        for team in scenario.teams
    )
    outsiders = tuple(np.flatnonzero(is_elsewhere).tolist())
    return replace(scenario, kinds=kinds, teams=teams, outsiders=outsiders)


def _flattened(scenario: Scenario) -> Scenario:
    arena, simulator = scenario.arena, scenario.simulator
    bottom = (arena.center[2] if arena.center else 0) - arena.size[2] / 2
    tallest = max(height_of(part.scenario.robot) for part in scenario.parts)
    headroom = bottom + tallest + scenario.safety.margin
    arena = replace(
        arena,
        size=arena.size[:2],
        center=_without_z(arena.center),
        cells=arena.cells and arena.cells[:2],
        obstacles=_footprints(arena.obstacles, headroom),
    )
    simulator = replace(
        simulator,
        engine="kinematic",
        obstacles=_footprints(simulator.obstacles, headroom),
        start_positions=_without_z(simulator.start_positions),
    )
    return replace(
        scenario,
        arena=arena,
        simulator=simulator,
        swarm=replace(scenario.swarm, spares=0),
        plant=replace(scenario.plant, drift=_without_z(scenario.plant.drift)),
    )


def _without_floor_keys(scenario: Scenario, obstacle_topic: str) -> Scenario:
    simulator: dict[str, Any] = dict.fromkeys(("low_obstacles", "drops", "broken_docks"))
    simulator["walkers"] = 0
    if scenario.simulator.mishap in (*WHEEL_MISHAPS, "restarted_odometry"):
        simulator |= {"mishap": Scenario.simulator.mishap, "mishap_robots": None}
    return replace(
        scenario,
        docks=Scenario.docks,
        battery=replace(scenario.battery, retire=Scenario.battery.retire),
        topics=replace(scenario.topics, scan="", hazards="", obstacles=obstacle_topic),
        simulator=replace(scenario.simulator, **simulator),
    )


def _for_floor(target: TargetSettings, is_flat: bool) -> TargetSettings:
    if target.array:
        target = replace(target, array=Densities(target.array.values.sum(axis=2)))
    if is_flat:
        return target
    centers, box, path = map(_without_z, (target.centers, target.box, target.path), (3, 3, 4))
    return replace(target, centers=centers, box=box, path=path)


def _for_air(target: TargetSettings, is_flat: bool) -> TargetSettings:
    return replace(target, centers=None, weights=None, box=None, path=None) if is_flat else target


def _without_z(numbers: Numbers | None, per_entry: int = 3) -> Numbers | None:
    """A flat list without the last number of each entry."""
    return numbers and tuple(x for at, x in enumerate(numbers, 1) if at % per_entry)


def _footprints(boxes: Numbers | None, headroom: float) -> Numbers | None:
    """Of the boxes that a robot cannot drive under."""
    corners = np.reshape(boxes or (), (-1, 2, 3))
    return tuple(corners[corners[:, 0, 2] < headroom, :, :2].ravel().tolist()) or None
