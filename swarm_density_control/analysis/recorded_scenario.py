"""The scenario that a recording is read with: its own, the user's, or a box around the poses."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.scores import Scorer
from swarm_density_control.fields.track import world_of
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.keys import SETTINGS, with_values
from swarm_density_control.scenario.schema import (
    POSE_TYPES,
    ArenaSettings,
    MetricsSettings,
    Scenario,
    SwarmSettings,
)

_NOT_CONTROLLERS = ("swarm_simulator", "swarm_recorder", "swarm_guard")
# Poses whose heights differ by less than this share of their reach lie in a plane.
_FLAT = 0.1
_BANDWIDTHS_ACROSS = 40
# In metres. A wider spread is more often a room in millimetres.
_WIDEST_LIKELY_ARENA = 300


def for_these_robots(scenario: Scenario, recording: Recording, notes: list[str]) -> Scenario:
    """The scenario with as many robots as the recording has, in its order."""
    if scenario.robot_names == recording.names:
        return scenario
    count = len(recording.names)
    if count != scenario.robot_count:
        notes.append(
            f"The scenario is for {scenario.robot_count:,} robots, and the recording has "
            f"{count:,}. The recording's were used."
        )
    per_robot = ("simulator.start_positions", "simulator.dead_robots", "topics.start_poses")
    changes = {"swarm.count": count, "swarm.names": None, **dict.fromkeys(per_robot)}
    if scenario.topics.pose_type.endswith("Odometry"):
        changes["topics.pose_type"] = POSE_TYPES[0]  # type: ignore[assignment]
    return with_values(scenario, changes)


def box_around(recording: Recording, notes: list[str]) -> Scenario:
    """A stand-in whose arena just holds the poses. Its target means nothing."""
    extent = recording.upper - recording.lower
    reach = extent.max() or 1.0
    dimension = 3 if extent[2] > _FLAT * reach else 2 if extent[1] or not extent[0] else 1
    size = np.maximum(extent, reach / 4) + reach / 5
    center = (recording.lower + recording.upper) / 2
    if reach > _WIDEST_LIKELY_ARENA:
        notes.append(
            f"The poses are spread over {reach:,.0f} m. If they are in millimetres, "
            "convert them to metres."
        )
    return replace(
        Scenario(),
        arena=ArenaSettings(tuple(size[:dimension].tolist()), tuple(center[:dimension].tolist())),
        swarm=SwarmSettings(count=len(recording.names)),
        metrics=MetricsSettings(float(f"{reach / _BANDWIDTHS_ACROSS:.2g}")),
    )


def live_changes(
    recording: Recording, scenario: Scenario, fixed: Mapping[str, Any], notes: list[str]
) -> list[tuple[float, Scenario]]:
    """The scenario after each change recorded while running. Keys in `fixed` stay as they are."""
    events = (
        change
        for change in recording.changes
        if SETTINGS[change.key].live
        and change.key not in fixed
        and not change.node.endswith(_NOT_CONTROLLERS)
    )
    changes = []
    for time, together in groupby(events, lambda change: change.time):
        try:
            changed = with_values(scenario, {change.key: change.value for change in together})
            if changed.target != scenario.target:
                Scorer(changed)
        except InputError as error:
            notes.append(f"The change recorded at {time:.1f} s was left out. {error}")
            continue
        scenario = changed
        changes.append((time, scenario))
    return changes


def outside_arena(scenario: Scenario, position: Floats) -> int:
    """How many positions lie beyond the arena's box, periodic or not."""
    world = replace(world_of(scenario), periodic=False)
    return len(position) - int(np.count_nonzero(world.contains(position)))


def outside_message(scenario: Scenario, recording: Recording, share: float) -> str:
    world = world_of(scenario)
    lower, upper = recording.lower[: world.dimension], recording.upper[: world.dimension]
    fix = "Check arena.size and arena.center, and that the poses are in metres, not millimetres."
    ratio = np.abs([lower, upper]).max() / np.abs([world.lower, world.upper]).max()
    if 100 < ratio < 3000:
        fix = "They look like millimetres: convert them to metres."
    return (
        f"{share:.0%} of the poses are outside the arena. They run from {_corner(lower)} to "
        f"{_corner(upper)}, and the arena from {_corner(world.lower)} to {_corner(world.upper)} m. "
        f"{fix}"
    )


def _corner(position: Floats) -> str:
    return f"({', '.join(f'{value:.4g}' for value in position)})"
