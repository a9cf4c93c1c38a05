"""The scenario and topics of a replay, which are never those of real robots."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from swarm_density_control.analysis.first_pass import first_pass_over, outside_message
from swarm_density_control.analysis.recorded_scenario import (
    box_around,
    for_these_robots,
    live_changes,
)
from swarm_density_control.control.resolution import resolve
from swarm_density_control.errors import InputError
from swarm_density_control.messages import layout
from swarm_density_control.recording.source import Recording
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.topics import MAX_ROBOTS_WITH_OWN_TOPICS, TopicSettings
from swarm_density_control.targets.target import Target

_PLAIN = TopicSettings()
# For poses that come with no word on what kind of robot they are from.
_ANY_ROBOT = {"robot.command_frame": "world", "safety.max_jump": float("inf")}


@dataclass(frozen=True)
class ReplayPlan:
    """What the replay's controller runs, where, and how its settings change on the way."""

    scenario: Scenario
    namespace: str
    changes: list[tuple[float, Scenario]]
    notes: list[str]


def plan_replay(
    recording: Recording, given: Scenario | None, settings: Mapping[str, Any], namespace: str
) -> ReplayPlan:
    """With the given scenario, or the recording's own, or else a box around the poses."""
    notes, real = list(recording.notes), given or recording.scenario
    if real is None:
        real = with_values(box_around(recording, {}, notes), _ANY_ROBOT)
        notes.append("There is no scenario, so the arena is a box around the poses.")
    real = with_values(real, settings)
    scenario = for_these_robots(real, recording, notes)
    if scenario.robot_names != recording.names:
        with suppress(InputError):  # Names that cannot be in a topic stay robot_0, robot_1, …
            scenario = with_values(scenario, {"swarm.names": recording.names})
    # The recording's poses are in the world frame already, whatever type they came in.
    plain: dict[str, Any] = {"topics.pose_type": _PLAIN.pose_type, "topics.pose": _PLAIN.pose}
    if scenario.robot_count > MAX_ROBOTS_WITH_OWN_TOPICS:
        plain["topics.layout"] = "batched"
    scenario = resolve(private(with_values(scenario, plain), real, namespace))
    Target.of(scenario)  # A bad target is refused here, and not by the node.
    if (
        share := first_pass_over(recording, scenario).poses_outside / recording.samples.sum()
    ) > 0.5:
        notes.append(outside_message(recording, scenario, share))
    changes = [] if given else live_changes(recording, scenario, list(settings), notes)
    return ReplayPlan(scenario, replay_namespace(namespace), changes, notes)


def replay_namespace(namespace: str) -> str:
    """Apart from the real controller, so that a replay cannot answer its emergency stop."""
    return resolved("replay", namespace)


def private(scenario: Scenario, real: Scenario, namespace: str) -> Scenario:
    """The scenario on relative topics, checked against those of `real` in `namespace`."""
    is_array = scenario.topics.pose_kind.is_shared
    topics = {
        "topics.pose": "poses" if is_array else _PLAIN.pose,
        "topics.command": _PLAIN.command,
        "topics.role": _PLAIN.role,
    }
    scenario = with_values(scenario, {**topics, "safety.start_armed": True})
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
    groups = (layout.pose_topics, layout.command_topics, layout.role_topics)
    return {resolved(name, namespace) for group in groups for name in group(scenario).names}
