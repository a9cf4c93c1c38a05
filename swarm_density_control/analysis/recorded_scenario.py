"""The scenario that a recording is read with: its own, the user's, or a box around the poses."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.messages.grids import decode_grid
from swarm_density_control.messages.layout import map_topics, target_topics
from swarm_density_control.perception.frames import frame_problem
from swarm_density_control.recording.samples import Message
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.closing import SIMULATED_ROBOTS, only
from swarm_density_control.scenario.keys import (
    check_value,
    is_live,
    values_of,
    with_values,
)
from swarm_density_control.scenario.pose_types import POSE_STAMPED
from swarm_density_control.scenario.received import Raster, with_received_map, with_received_target
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.control import SwarmSettings
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS
from swarm_density_control.scenario.sections.space import ArenaSettings, MetricsSettings
from swarm_density_control.targets.target import check_change

_NOT_CONTROLLERS = ("swarm_simulator", "swarm_recorder", "swarm_guard")
# Poses whose heights differ by less than this share of their reach lie in a plane.
_FLAT = 0.1
_BANDWIDTHS_ACROSS = 40
# In metres. A wider spread is more often a room in millimetres.
_WIDEST_LIKELY_ARENA = 300


def for_these_robots(scenario: Scenario, recording: Recording, notes: list[str]) -> Scenario:
    """The scenario with as many robots as the recording has, in its order."""
    if scenario.kinds or scenario.teams or scenario.is_open:
        with suppress(InputError):
            scenario = only(scenario, recording.names)
    if scenario.robot_names == recording.names:
        own = recording.scenario
        return with_values(scenario, {"swarm.absent": own.swarm.absent}) if own else scenario
    if scenario.kinds:
        notes.append("The recording's robots do not fit the kinds, so all count as the largest.")
        scenario = replace(scenario, robot=scenario.bulkiest, kinds=())
    count = len(recording.names)
    if count != scenario.robot_count:
        notes.append(
            f"The scenario is for {scenario.robot_count:,} robots, and the recording has "
            f"{count:,}. The recording's were used."
        )
    changes: dict[str, Any] = {
        "swarm.count": count,
        "swarm.names": None,
        **dict.fromkeys(("swarm.joined", "swarm.absent", *PER_ROBOT_KEYS, *SIMULATED_ROBOTS), ()),
    }
    if scenario.topics.pose_kind.has_own_origin:
        changes["topics.pose_type"] = POSE_STAMPED
    return with_values(scenario, changes)


def box_around(recording: Recording, settings: Mapping[str, Any], notes: list[str]) -> Scenario:
    """A stand-in whose arena just holds the poses. Its target means nothing."""
    checked = {key: check_value(key, value) for key, value in settings.items()}
    bandwidth = checked.pop("metrics.bandwidth", None)
    if keys := [key for key in checked if not key.startswith(("tracker.", "topics.reading"))]:
        raise InputError(
            f"{keys[0]} cannot be set, because the recording holds no scenario. Add --scenario."
        )
    extent = recording.upper - recording.lower
    reach = extent.max() or 1.0
    dimension = 3 if extent[2] > _FLAT * reach else 2 if extent[1] or not extent[0] else 1
    size = np.maximum(extent, reach / 4) + reach / 5
    center = (recording.lower + recording.upper) / 2
    if reach > _WIDEST_LIKELY_ARENA:
        notes.append(
            f"The poses are spread over {reach:,.6g} m. If they are in millimetres, give "
            "--set tracker.scale=0.001. If a few are wild, give --scenario to fix the arena."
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
    live_keys = set(filter(is_live, values_of(scenario)))
    events = (
        change
        for change in recording.changes
        if change.key in live_keys
        and (change.key not in fixed or change.key == "swarm.absent")
        and not change.node.endswith(_NOT_CONTROLLERS)
    )
    edits: list[tuple[float, Callable[[Scenario], Scenario]]] = []
    for time, together in groupby(events, lambda change: change.time):
        values = {change.key: change.value for change in together}
        edits.append((time, lambda old, values=values: with_values(old, values)))  # type: ignore[misc]
    frame = scenario.topics.frame or recording.frame
    grids = [(map_topics, with_received_map), (target_topics, with_received_target)]
    for topics, receive in grids:
        for message in recording.messages(topics(scenario)):
            edits.append((max(message.time, 0), partial(_with_grid, receive, message, frame)))
    changes = []
    for time, edit in sorted(edits, key=lambda edit: edit[0]):
        try:
            changed = edit(scenario)
            if changed == scenario:
                continue
            check_change(scenario, changed)
        except InputError as error:
            notes.append(f"The change recorded at {time:.1f} s was left out. {error}")
            continue
        scenario = changed
        changes.append((time, scenario))
    return changes


def _with_grid(
    receive: Callable[[Scenario, Raster], Scenario],
    message: Message,
    arena_frame: str,
    scenario: Scenario,
) -> Scenario:
    frame, raster = decode_grid(message.payload, message.ros1)
    if problem := frame_problem(frame, arena_frame):
        raise InputError(f"The grid {problem}")
    return receive(scenario, raster)
