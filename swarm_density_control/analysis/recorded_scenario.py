"""The scenario that a recording is read with: its own, the user's, or a box around the poses."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.keys import SETTINGS, check_value, with_values
from swarm_density_control.scenario.pose_types import POSE_STAMPED
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.control import SwarmSettings
from swarm_density_control.scenario.sections.space import ArenaSettings, MetricsSettings
from swarm_density_control.targets.target import Target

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
    changes: dict[str, Any] = {
        "swarm.count": count,
        "swarm.names": None,
        **dict.fromkeys(per_robot),
    }
    if scenario.topics.pose_kind.has_own_origin:
        changes["topics.pose_type"] = POSE_STAMPED
    return with_values(scenario, changes)


def box_around(recording: Recording, settings: Mapping[str, Any], notes: list[str]) -> Scenario:
    """A stand-in whose arena just holds the poses. Its target means nothing."""
    checked = {key: check_value(key, value) for key, value in settings.items()}
    bandwidth = checked.pop("metrics.bandwidth", None)
    if checked:
        raise InputError(
            f"{next(iter(checked))} cannot be set, because the recording holds no scenario. "
            "Add --scenario."
        )
    extent = recording.upper - recording.lower
    reach = extent.max() or 1.0
    dimension = 3 if extent[2] > _FLAT * reach else 2 if extent[1] or not extent[0] else 1
    size = np.maximum(extent, reach / 4) + reach / 5
    center = (recording.lower + recording.upper) / 2
    if reach > _WIDEST_LIKELY_ARENA:
        notes.append(
            f"The poses are spread over {reach:,.6g} m. If they are in millimetres, convert them "
            "to metres. If a few are wild, give --scenario to fix the arena."
        )
    return replace(
        Scenario(),
        arena=ArenaSettings(tuple(size[:dimension].tolist()), tuple(center[:dimension].tolist())),
        swarm=SwarmSettings(count=len(recording.names)),
        metrics=MetricsSettings(bandwidth or float(f"{reach / _BANDWIDTHS_ACROSS:.2g}")),
    )


def live_changes(
    recording: Recording, scenario: Scenario, fixed: Collection[str], notes: list[str]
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
                Target.of(changed)
        except InputError as error:
            notes.append(f"The change recorded at {time:.1f} s was left out. {error}")
            continue
        scenario = changed
        changes.append((time, scenario))
    return changes
