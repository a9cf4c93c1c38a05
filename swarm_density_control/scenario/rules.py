"""Rules that tie several keys together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import point
from swarm_density_control.scenario.dock_rules import check_docks
from swarm_density_control.scenario.fleet_rules import (
    check_each_kind,
    check_members,
    check_mixture,
    check_roster,
)
from swarm_density_control.scenario.herd_rules import check_herding
from swarm_density_control.scenario.level_rules import check_spares, check_teams_keep_to_a_level
from swarm_density_control.scenario.levels import Levels, has_flat_target, has_two_levels
from swarm_density_control.scenario.linked_files import KINDS_WITH_FILES
from swarm_density_control.scenario.mission_rules import check_missions
from swarm_density_control.scenario.people_rules import check_lidar, check_walkers
from swarm_density_control.scenario.platform_rules import check_platforms
from swarm_density_control.scenario.radio_rules import check_radio
from swarm_density_control.scenario.reading_rules import (
    check_readings_have_one_level,
    check_readings_targets,
)
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import MAX_CELLS
from swarm_density_control.scenario.setting import check_length
from swarm_density_control.scenario.team_rules import check_each_team, check_teams
from swarm_density_control.scenario.topic_rules import check_own_topics, check_placed, check_topics
from swarm_density_control.scenario.virtual import real_part, virtual_part
from swarm_density_control.scenario.virtual_rules import check_has_real_robots, check_virtual

# Random placement jams at 55% in the plane, and robots need room to pass.
_MAX_CROWDING = 0.5


def check_consistency(scenario: Scenario) -> None:
    """Raise InputError for the first broken rule."""
    if scenario.kinds:
        check_has_real_robots(scenario)
        check_roster(scenario)
        check_virtual(scenario)
        check_readings_have_one_level(scenario)
        if has_two_levels(scenario):
            _check_two_levels(scenario)
            check_missions(scenario)
            return
    _check_arena(scenario)
    _check_target(scenario)
    if not scenario.kinds:
        check_roster(scenario)
    if scenario.teams:
        check_teams(scenario)
        check_each_team(scenario, _check_target)
        check_each_team(scenario, _check_motion)
    _check_swarm(scenario)
    check_platforms(scenario)
    check_spares(scenario)
    check_each_kind(scenario, _check_robot)
    _check_room(scenario)
    check_own_topics(scenario)
    check_each_kind(scenario, check_topics)
    check_each_kind(scenario, check_lidar)
    check_walkers(scenario)
    check_mixture(real_part(scenario))
    if scenario.virtual_count:
        check_mixture(virtual_part(scenario))
    if not (scenario.kinds or scenario.is_open):
        check_placed(scenario)
    _check_motion(scenario)
    _check_simulator(real_part(scenario))
    check_docks(scenario)
    check_herding(scenario)
    check_radio(scenario)
    check_readings_targets(scenario)
    check_missions(scenario)


def _check_two_levels(scenario: Scenario) -> None:
    """First what must hold for the swarm to be split, and then each level by itself."""
    if scenario.dimension != 3:
        raise InputError("Drones need three numbers in arena.size. Add the height of the room.")
    simulator = replace(scenario.simulator, low_obstacles=None, drops=None)
    _check_arena(replace(scenario, simulator=simulator))
    _check_simulator(scenario)
    check_teams(scenario)
    check_teams_keep_to_a_level(scenario)
    check_radio(scenario)
    check_herding(scenario)
    check_spares(scenario)
    if not has_flat_target(scenario):
        _check_target(scenario)
        _check_motion(scenario)
    check_mixture(scenario)
    check_own_topics(scenario)
    levels = Levels.of(scenario)
    check_consistency(levels.floor)
    check_consistency(levels.air)


def check_end(scenario: Scenario) -> None:
    if math.isinf(scenario.duration):
        raise InputError("duration is .inf, which only `simulate` and `run` take. Give it seconds.")


def _check_arena(scenario: Scenario) -> None:
    arena, dimension = scenario.arena, scenario.dimension
    if dimension > 3:
        raise InputError(f"arena.size has {dimension} numbers, but it must have 1, 2 or 3.")
    check_length("arena.center", arena.center, dimension, "one for each in arena.size")
    if arena.cells:
        cells = arena.cells * dimension if len(arena.cells) == 1 else arena.cells
        check_length("arena.cells", cells, dimension, "one for each in arena.size")
        if math.prod(cells) > MAX_CELLS:
            raise InputError(
                f"arena.cells makes {math.prod(cells):,} cells, and the limit is {MAX_CELLS:,}. "
                "Use fewer."
            )
    if scenario.simulator.obstacles and arena.boundary != "walls":
        raise InputError("simulator.obstacles need walls. Set arena.boundary to walls.")
    _check_boxes("simulator.obstacles", scenario.simulator.obstacles or (), dimension)
    for key in ("low_obstacles", "drops"):
        corners = getattr(scenario.simulator, key) or ()
        if corners and (dimension != 2 or arena.boundary != "walls"):
            raise InputError(
                f"simulator.{key} need a floor: two numbers in arena.size, and arena.boundary set "
                "to walls."
            )
        _check_boxes(f"simulator.{key}", corners, dimension)
    if (arena.map or arena.obstacles) and arena.boundary != "walls":
        raise InputError("arena.map and arena.obstacles need walls. Set arena.boundary to walls.")
    if arena.map and dimension == 1:
        raise InputError("arena.map is a floor plan, so give two or three numbers in arena.size.")
    _check_boxes("arena.obstacles", arena.obstacles or (), dimension)
    check_length("arena.track_center", arena.track_center, 2, "x and y")
    if arena.track_center and (dimension != 1 or arena.boundary != "periodic"):
        raise InputError(
            "arena.track_center needs a loop to lay out: give arena.size one number "
            "and set arena.boundary to periodic."
        )


def _check_boxes(key: str, corners: Sequence[float], dimension: int) -> None:
    if corners and dimension == 1:
        raise InputError(f"{key} needs two or three numbers in arena.size.")
    if len(corners) % (2 * dimension):
        raise InputError(
            f"{key} has {len(corners)} numbers, but it needs {2 * dimension} for each "
            "box: the lower corner, then the upper."
        )
    for start in range(0, len(corners), 2 * dimension):
        box = corners[start : start + 2 * dimension]
        if any(box[axis] >= box[dimension + axis] for axis in range(dimension)):
            raise InputError(
                f"{key} has the box {list(box)}, which is empty. "
                "Give the lower corner first, then the upper."
            )


def _check_motion(scenario: Scenario) -> None:
    target, numbers = scenario.target, 1 + scenario.dimension
    path = target.path or ()
    if len(path) % numbers:
        raise InputError(
            f"target.path has {len(path)} numbers, but it needs {numbers} for each waypoint: "
            "a time, then the shift."
        )
    if any(later <= earlier for earlier, later in pairwise(path[::numbers])):
        raise InputError("target.path has times that do not increase. Put its waypoints in order.")
    if target.spin and scenario.dimension == 1:
        raise InputError("target.spin needs a plane to turn in. On a line, use target.path.")


def _check_simulator(scenario: Scenario) -> None:
    settings, count, axes = scenario.simulator, scenario.robot_count, scenario.pose_dimension
    check_members(scenario, "simulator.dead_robots", settings.dead_robots or ())
    for event, names, times in (
        ("arrival", settings.arrivals, settings.arrival_times),
        ("departure", settings.departures, settings.departure_times),
    ):
        check_members(scenario, f"simulator.{event}s", names or ())
        if len(times) > 1:
            check_length(f"simulator.{event}_times", times, len(names or ()), "one for each")
    # With a pattern, these lists are checked once the simulator has named its robots.
    if not scenario.is_open:
        starts, charges = settings.start_positions, settings.start_charge
        check_length("simulator.start_positions", starts, count * axes, f"{axes} for each robot")
        if charges and len(charges) > 1:
            check_length("simulator.start_charge", charges, count, "one for each robot")
    check_length("plant.drift", scenario.plant.drift, scenario.dimension, "one for each axis")


def _check_target(scenario: Scenario) -> None:
    target, dimension = scenario.target, scenario.dimension
    if target.kind in KINDS_WITH_FILES and not (target.file or target.array):
        raise InputError(f"target.file is empty, but target.kind is {target.kind}. Name the file.")
    if target.kind in ("image", "text", "mesh") and dimension == 1:
        raise InputError(
            f"target.kind is {target.kind}, which needs two numbers in arena.size, or three."
        )
    if target.box:
        _check_target_box(target.box, scenario)
    if target.kind == "text" and not target.text.strip():
        raise InputError("target.text is empty, but target.kind is text. Give it a word.")
    if target.kind not in ("gaussian", "von_mises"):
        return
    modes, spare = divmod(len(target.centers), dimension) if target.centers else (1, 0)
    if spare:
        raise InputError(
            f"target.centers has {modes * dimension + spare} numbers, "
            f"but it needs {dimension} for each mode."
        )
    check_length("target.weights", target.weights, modes, "one for each mode")
    if target.weights and not any(target.weights):
        raise InputError("target.weights are all 0, so the target has no mass. Raise one.")
    width_name = "sigma" if target.kind == "gaussian" else "concentration"
    widths = getattr(target, width_name)
    if len(widths) > 1:
        check_length(f"target.{width_name}", widths, modes, "one for each mode")


def _check_target_box(box: Sequence[float], scenario: Scenario) -> None:
    arena, dimension = scenario.arena, scenario.dimension
    check_length("target.box", box, 2 * dimension, "the lower corner, then the upper")
    sides = list(zip(arena.center or (0,) * dimension, arena.size, strict=True))
    walls = [middle + sign * size / 2 for sign in (-1, 1) for middle, size in sides]
    for axis in range(dimension):
        lower, upper = box[axis::dimension]
        if upper - lower < 1e-9:
            raise InputError(
                f"target.box is {list(box)}, which has no length along {'xyz'[axis]}. "
                "Give the lower corner first, then the upper."
            )
        if lower < walls[axis] - 1e-9 or upper > walls[dimension + axis] + 1e-9:
            raise InputError(
                f"target.box is {list(box)}, which reaches out of the arena. Keep it between "
                f"{point(walls[:dimension])} and {point(walls[dimension:])}."
            )


def _check_swarm(scenario: Scenario) -> None:
    swarm = scenario.swarm
    if (swarm.initial_leader_fraction or 0) > swarm.plastic_fraction:
        raise InputError(
            f"swarm.initial_leader_fraction is {swarm.initial_leader_fraction}, but only plastic "
            f"robots can lead. Keep it at most swarm.plastic_fraction, {swarm.plastic_fraction}."
        )


def _check_robot(scenario: Scenario) -> None:
    robot = scenario.robot
    if math.isfinite(robot.max_wheel_speed) and not robot.track_width:
        raise InputError(
            "robot.max_wheel_speed is set, but robot.track_width is not. "
            "Give the distance between the wheels."
        )
    check_length(
        "tracker.offsets",
        scenario.tracker.offsets,
        3 * scenario.listed_count,
        "x, y and yaw for each robot",
    )
    if robot.radius and math.isinf(robot.max_speed):
        raise InputError("robot.max_speed is infinite, but robots with a radius need a limit.")


def _check_room(scenario: Scenario) -> None:
    radius, margin, dimension = scenario.bulkiest.radius, scenario.safety.margin, scenario.dimension
    if not radius:
        return
    kinds = [part.scenario for part in scenario.parts if part.scenario.robot.radius]
    cubes = sum(one.present_count * (2 * one.robot.radius + margin) ** dimension for one in kinds)
    ball = (1.0, math.pi / 4, math.pi / 6)[dimension - 1]
    crowding = ball * cubes / math.prod(scenario.arena.size)
    if crowding > _MAX_CROWDING or 2 * (radius + margin) >= min(scenario.arena.size):
        raise InputError(
            f"robot.radius is {radius} m, which leaves {scenario.present_count:,} robots no "
            f"room to move: they may fill {_MAX_CROWDING:.0%} of the arena. Check that it and "
            "safety.margin are in metres, not mm or cm. Or use fewer or smaller robots (radius 0 "
            "means points), or a larger arena.size."
        )
