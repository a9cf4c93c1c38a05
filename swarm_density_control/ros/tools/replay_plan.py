"""The scenario and topics of a replay, which are never those of real robots."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from swarm_density_control.analysis.circumstances import Circumstances
from swarm_density_control.analysis.first_pass import first_pass_over, outside_message
from swarm_density_control.analysis.recorded_scenario import (
    box_around,
    for_these_robots,
    live_changes,
)
from swarm_density_control.errors import InputError
from swarm_density_control.laws.resolution import resolve
from swarm_density_control.links.table import link_for
from swarm_density_control.messages import layout
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.recording.session import recorded_batteries
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.closing import closed
from swarm_density_control.scenario.keys import (
    values_of,
    with_values,
    with_values_for_all,
)
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.topics import MAX_ROBOTS_WITH_OWN_TOPICS, TopicSettings
from swarm_density_control.targets.target import Target

_PLAIN = TopicSettings()
# For poses that come with no word on what kind of robot they are from.
_ANY_ROBOT = {"robot.command_frame": "world", "safety.max_jump": float("inf")}
# Recorded robots do not answer the commands, and some may never appear.
_OPEN_LOOP = {"safety.start_armed": True, "safety.motion_check": "off", "safety.require_all": False}
# Seconds into a recording by which a lidar must have been heard.
_FIRST_SCANS = 30.0
_FURTHER_TOPICS = {
    "topics.battery": "{name}/battery_state",
    "topics.obstacles": "obstacles",
    "topics.map": "map",
    "topics.target": "target",
}


@dataclass(frozen=True)
class ReplayPlan:
    """What the replay's controller runs, where, and how its settings change on the way."""

    scenario: Scenario
    namespace: str
    changes: list[tuple[float, Scenario]]
    notes: list[str]
    real: Scenario  # It names the topics in the recording.


def plan_replay(
    recording: Recording, given: Scenario | None, settings: Mapping[str, Any], namespace: str
) -> ReplayPlan:
    """With the given scenario, or the recording's own, or else a box around the poses."""
    notes = recording.notes + [doubt.note for doubt in recording.doubts]
    real = given or recording.scenario
    if real is None:
        real = with_values(box_around(recording, {}, notes), _ANY_ROBOT)
        notes.append("There is no scenario, so the arena is a box around the poses.")
    real = closed(with_values(real, settings), recording.names)
    scenario = for_these_robots(real, recording, notes)
    if scenario.robot_names != recording.names:
        with suppress(InputError):  # Names that cannot be in a topic stay robot_0, robot_1, …
            scenario = with_values(scenario, {"swarm.names": recording.names})
    # The recording's poses are in the world frame already, whatever type they came in.
    plain: dict[str, Any] = {"topics.pose_type": _PLAIN.pose_type, "topics.pose": _PLAIN.pose}
    if scenario.real_count > MAX_ROBOTS_WITH_OWN_TOPICS:
        plain["topics.layout"] = "batched"
    scenario = resolve(_private(with_values_for_all(scenario, plain), real, namespace))
    Target.of(scenario)  # A bad target is refused here, and not by the node.
    if (
        share := first_pass_over(recording, scenario).poses_outside / recording.samples.sum()
    ) > 0.5:
        notes.append(outside_message(recording, scenario, share))
    fixed = values_of(scenario) if given else settings
    changes = live_changes(recording, replace(scenario, topics=real.topics), fixed, notes)
    scenario = with_values_for_all(scenario, _further_topics(recording, real))
    scenario = with_values(scenario, _lidars(recording, real))
    return ReplayPlan(scenario, replay_namespace(namespace), changes, notes, real)


def _further_topics(recording: Recording, real: Scenario) -> dict[str, str]:
    """Relative topics for what the recording holds. Silence on one could stop the robots."""
    groups = [recorded_batteries(real, recording.names), layout.obstacle_topics(real)]
    groups += [layout.map_topics(real), layout.target_topics(real)]
    pairs = zip(_FURTHER_TOPICS.items(), groups, strict=True)
    return {key: name for (key, name), group in pairs if any(recording.messages(group))}


def _lidars(recording: Recording, real: Scenario) -> dict[str, Any]:
    """Each kind's lidar is where its first scan was taken. The player turns the scans to suit."""
    first = [scan for _, scan in Circumstances(recording, real).scans(_FIRST_SCANS)]
    values: dict[str, Any] = {}
    for name, rows, _ in real.parts:
        if mount := next((s.mount for s in first if rows.start <= s.robot < rows.stop), None):
            kind = f"kinds.{name}." if name else ""
            values[f"{kind}topics.scan"] = "{name}/scan"
            values[f"{kind}robot.lidar_pose"] = [mount.x, mount.y, 0]
    return values


def replay_namespace(namespace: str) -> str:
    """Apart from the real controller, so that a replay cannot answer its emergency stop."""
    return resolved("replay", namespace)


def _private(scenario: Scenario, real: Scenario, namespace: str) -> Scenario:
    """The scenario on relative topics, checked against those of `real` in `namespace`."""
    topics = {
        "topics.pose": _PLAIN.pose,
        "topics.command": _PLAIN.command,
        "topics.role": _PLAIN.role,
        "topics.scan": "",
        "topics.hazards": "",
        "topics.reading": "{name}/reading" * real.has_readings,
        "topics.reading_type": _PLAIN.reading_type,
        "simulator.walkers": 0,
        **dict.fromkeys(_FURTHER_TOPICS, ""),
    }
    for name, _, kind in scenario.parts:
        for key, value in platform_of(kind).replayed_with.items():
            is_the_kinds = name and key.startswith("robot.")
            topics[f"kinds.{name}.{key}" if is_the_kinds else key] = value
    scenario = with_values_for_all(scenario, topics | _OPEN_LOOP)
    ours = _topics(scenario, replay_namespace(namespace))
    if shared := ours & (_topics(real, namespace) | _topics(real, "")):
        raise InputError(
            f"The replay would publish on {min(shared)}, which the scenario gives to real robots. "
            "Choose another namespace."
        )
    return scenario


def resolved(name: str, namespace: str) -> str:
    """A topic's full name."""
    parts = [name] if name.startswith("/") else [namespace, name]
    return "/" + "/".join(filter(None, (part.strip("/") for part in parts)))


def _topics(scenario: Scenario, namespace: str) -> set[str]:
    link = link_for(scenario)
    names = link.poses.topics.names + link.commands.names + link.roles.names
    return {resolved(name, namespace) for name in names}
