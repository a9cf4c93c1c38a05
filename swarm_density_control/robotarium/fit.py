"""Whether a scenario fits the Robotarium, and the scenario that then runs there."""

import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.world import World
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.robotarium import testbed
from swarm_density_control.scenario.closing import SIMULATED_ROBOTS
from swarm_density_control.scenario.file_keys import is_file_key, needed_files
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import SETTINGS, values_of, with_values, without_team
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS
from swarm_density_control.simulation.placement import start_poses

_LEAST_MARGIN, _LEAST_LATENCY = 0.02, 0.05
_ROUNDING = 1e-6
_PLACES = ("arena.obstacles", "target.box", "target.centers", "simulator.start_positions")
# These describe another lab's wiring, or our own simulator.
_LEFT_BEHIND = ("topics", "tracker", "simulator", "plant", "solver", "preset")
# Each of these needs something that the Robotarium does not give.
_UNAVAILABLE = {
    "Its robots cannot dock or report their charge.": (
        "docks.poses", "docks.file", "battery.aware", "battery.retire",
    ),
    "It gives only poses: no readings, scans, bumpers, people, or maps and targets on topics.": (
        "topics.reading", "topics.scan", "topics.hazards", "topics.obstacles", "topics.map",
        "topics.target", "simulator.field", "simulator.walkers", "simulator.obstacles",
        "simulator.low_obstacles", "simulator.drops",
    ),
    "All robots take part from start to end.": (
        "swarm.absent", "swarm.paused", "simulator.arrivals", "simulator.departures",
        "simulator.dead_robots",
    ),
}  # fmt: skip


class Misfit(NamedTuple):
    """`changes` mend it, by key. Without any, the `reason` says what to do."""

    reason: str
    changes: Mapping[str, Any] = {}


def refusal(misfits: list[Misfit]) -> InputError:
    reasons = dict.fromkeys(misfit.reason for misfit in misfits)
    lines = ["The scenario does not fit the Robotarium.", *(f"- {reason}" for reason in reasons)]
    if flags := [f"{key}={_as_typed(value)}" for key, value in _changes_of(misfits).items()]:
        lines.append("Add: " + " ".join(f"--set {shlex.quote(flag)}" for flag in flags))
    return InputError("\n".join(lines))


def fewer_robots(scenario: Scenario, count: int, reason: str) -> Misfit:
    if scenario.kinds or scenario.teams:
        return Misfit(f"{reason} Leave at most {count} robots in the kinds and teams.")
    names = {"swarm.names": scenario.robot_names[:count]} if scenario.swarm.names else {}
    lists = (*SIMULATED_ROBOTS, *PER_ROBOT_KEYS)
    return Misfit(reason, {"swarm.count": count} | names | _unset(scenario, lists))


def fitted(scenario: Scenario) -> Scenario:
    """With a rate of whole ticks and with start positions. One that does not fit is refused."""
    if scenario.dimension != 2:
        reason = "Its robots drive on a floor. Begin with the scenario robotarium, which is in 2D."
        raise refusal([Misfit(reason)])
    if scenario.virtual_count:
        raise refusal([Misfit("An upload can have no virtual robots. Remove their kinds.")])
    if misfits := [*_of_the_run(scenario), *_of_the_robots(scenario)]:
        raise refusal([*misfits, *_left_after(scenario, misfits)])
    files = needed_files(scenario)
    values = {
        key: value
        for key, value in values_of(scenario).items()
        if _without_kind(key).partition(".")[0] not in _LEFT_BEHIND
        and (key in files or not is_file_key(key))
        and value is not None
    }
    ticks = max(int(scenario.period / testbed.TICK + _ROUNDING), 1)
    values["control.rate"] = 1 / (ticks * testbed.TICK)
    there = scenario_from(values)
    listed = scenario.simulator.start_positions
    starts = _checked_starts(there, listed) if listed else _random_starts(there)
    return with_values(there, {"simulator.start_positions": starts})


def _changes_of(misfits: list[Misfit]) -> dict[str, Any]:
    return {key: value for misfit in misfits for key, value in misfit.changes.items()}


def _left_after(scenario: Scenario, misfits: list[Misfit]) -> Iterator[Misfit]:
    """Such as the places in a sequence's file, which no key reaches."""
    try:
        World.of(with_values(scenario, _changes_of(misfits)))
    except InputError as error:
        yield Misfit(f"The flags cannot mend this, so change it yourself. {error}")


def _of_the_run(scenario: Scenario) -> Iterator[Misfit]:
    arena, safety, half = Arena.of(scenario), scenario.safety, np.array(testbed.SIZE) / 2
    if (np.abs([arena.lower, arena.upper]) > half + _ROUNDING).any():
        reason = "Its floor is 3.2 by 2 m, around the origin. Places in other files must fit too."
        yield Misfit(reason, _shrunk(scenario))
    if arena.periodic:
        yield Misfit("Its floor has walls.", {"arena.boundary": "walls"})
    if scenario.robot_count > testbed.MOST_ROBOTS:
        yield fewer_robots(scenario, testbed.MOST_ROBOTS, f"It has {testbed.MOST_ROBOTS} robots.")
    if scenario.duration > testbed.LONGEST_RUN:
        yield Misfit(
            "An experiment may take 900 s, and that includes the drive to the start poses.",
            {"duration": testbed.LONGEST_RUN},
        )
    if not safety.collision_filter:
        yield Misfit("It rejects a run with a collision.", {"safety.collision_filter": True})
    if safety.margin < _LEAST_MARGIN:
        yield Misfit("Its robots need a gap between them.", {"safety.margin": _LEAST_MARGIN})
    if safety.latency < _LEAST_LATENCY:
        yield Misfit("Its commands take time to arrive.", {"safety.latency": _LEAST_LATENCY})
    moves_by_itself = scenario.swarm.diffusion or scenario.interaction.kind != "none"
    if moves_by_itself and scenario.swarm.follower_motion != "commanded":
        yield Misfit(
            "Its robots do not wander or react by themselves.",
            {"swarm.follower_motion": "commanded"},
        )
    if scenario.needs_readings:
        keys = [key for key, value in values_of(scenario).items() if value == "readings"]
        kinds = {key: "uniform" for key in keys if without_team(key) == "target.kind"}
        yield Misfit("It has no readings for a target to follow.", kinds)
    for reason, needing in _UNAVAILABLE.items():
        if changes := _unset(scenario, needing):
            yield Misfit(reason, changes)


def _shrunk(scenario: Scenario) -> dict[str, Any]:
    """The arena and the places in it, moved to the origin and scaled to fit, in whole mm."""
    arena = Arena.of(scenario)
    scale = min(1, *(testbed.SIZE / arena.size))

    def scaled(lengths: Floats) -> list[float]:
        return (np.trunc(np.round(1e3 * scale * lengths, 6)) / 1e3).ravel().tolist()

    changes = {"arena.size": [2 * half for half in scaled(arena.size / 2)], "arena.center": [0, 0]}
    for key, value in values_of(scenario).items():
        if value and without_team(key) in _PLACES:
            changes[key] = scaled(np.reshape(value, (-1, 2)) - arena.center)
    return changes


def _of_the_robots(scenario: Scenario) -> Iterator[Misfit]:
    for part in scenario.parts:
        robot = part.scenario.robot
        needs = {
            "model": ("unicycle", platform_of(part.scenario).has_two_wheels),
            "command_frame": ("body", robot.command_frame == "body"),
            "radius": (testbed.RADIUS, robot.radius >= testbed.RADIUS),
            "max_speed": (testbed.WHEEL_SPEED, robot.max_speed <= testbed.WHEEL_SPEED),
            "max_turn_rate": (testbed.TURN_RATE, robot.max_turn_rate <= testbed.TURN_RATE),
            "track_width": (testbed.TRACK_WIDTH, robot.track_width == testbed.TRACK_WIDTH),
            "max_wheel_speed": (testbed.WHEEL_SPEED, robot.max_wheel_speed <= testbed.WHEEL_SPEED),
        }
        if changes := {part.key(f"robot.{k}"): need for k, (need, met) in needs.items() if not met}:
            yield Misfit(
                "Its robots have two wheels, 0.11 m apart, which reach 0.2 m/s. They count as "
                f"{testbed.RADIUS} m in radius.",
                changes,
            )


def _checked_starts(scenario: Scenario, listed: tuple[float, ...]) -> list[float]:
    position, arena, plan = np.reshape(listed, (-1, 2)), Arena.of(scenario), FloorPlan.of(scenario)
    room = np.minimum(position - arena.lower, arena.upper - position).min(axis=1)
    room = np.minimum(room, plan.clearance(position)) if plan else room
    spacing, least_room = _start_spacing(scenario), scenario.bulkiest.radius + testbed.START_ERROR
    if (pdist(position) < spacing - _ROUNDING).any() or room.min() < least_room - _ROUNDING:
        reason = f"Robots must start {spacing:g} m apart, and {least_room:g} m from any wall."
        raise refusal([Misfit(reason, {"simulator.start_positions": None})])
    return list(listed)


def _random_starts(scenario: Scenario) -> list[float]:
    spacing = _start_spacing(scenario)
    try:
        roomy = with_values(scenario, {"safety.margin": spacing - 2 * scenario.least_radius})
        return start_poses(roomy, np.random.default_rng(scenario.seed))[0].ravel().tolist()
    except InputError:
        reason = f"The arena has no room to start the robots {spacing:g} m apart."
        count = max(2 * scenario.robot_count // 3, 1)
        raise refusal([fewer_robots(scenario, count, reason)]) from None


def _start_spacing(scenario: Scenario) -> float:
    return max(testbed.START_SPACING, 2 * (scenario.bulkiest.radius + testbed.START_ERROR))


def _unset(scenario: Scenario, keys: tuple[str, ...]) -> dict[str, Any]:
    """The defaults of those keys that are set, at the top level or for a kind."""
    defaults = {key: SETTINGS[key].default for key in keys}
    return {
        key: defaults[_without_kind(key)]
        for key, value in values_of(scenario).items()
        if value and value != defaults.get(_without_kind(key), value)
    }


def _without_kind(key: str) -> str:
    return key.split(".", 2)[2] if key.startswith("kinds.") else key


def _as_typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
