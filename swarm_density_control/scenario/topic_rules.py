"""Rules for the names and types of a scenario's topics."""

import re

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.topics import TopicSettings
from swarm_density_control.scenario.setting import check_length

TOKEN = "[A-Za-z_][A-Za-z0-9_]*"
TOPIC_NAME = re.compile(f"/?{TOKEN}(/{TOKEN})*")
_SENSOR_TOPICS = ("battery", "scan", "hazards", "reading")
_SINGLE_TOPICS = ("map", "target", "obstacles")


def check_topics(scenario: Scenario) -> None:
    topics = scenario.topics
    templates = {"pose": topics.pose, "command": topics.command, "role": topics.role}
    optional = {key: getattr(topics, key) for key in (*_SENSOR_TOPICS, *_SINGLE_TOPICS)}
    templates |= {key: template for key, template in optional.items() if template}
    for key, template in templates.items():
        is_shared = key == "pose" and topics.pose_kind.is_shared
        if key in _SINGLE_TOPICS and "{name}" in template:
            raise InputError(f"topics.{key} is {template!r}, but it is one topic. Remove {{name}}.")
        if is_shared and "{name}" in template:
            raise InputError(
                f"topics.pose is {template!r}, but a PoseArray is one topic for all robots. "
                "Name that topic, without {name}."
            )
        if not TOPIC_NAME.fullmatch(template.replace("{name}", "robot")):
            raise InputError(
                f"topics.{key} is {template!r}, which is not a ROS topic. Use letters, digits and "
                "underscores between slashes, and start no part with a digit."
            )
    if len(set(templates.values())) < len(templates):
        raise InputError(f"{', '.join(f'topics.{key}' for key in templates)} must all differ.")
    if topics.target == "swarm/target":
        raise InputError("topics.target is swarm/target, which RViz reads. Choose another name.")
    if topics.pose_kind.is_tree and "{name}" not in topics.body_frame:
        has_own_tree = "{name}" in topics.pose and topics.pose != TopicSettings.pose
        if scenario.robot_count > 1 and not has_own_tree:
            raise InputError(
                f"topics.body_frame is {topics.body_frame!r}, but robots that share one /tf each "
                "need a frame of their own. Put {name} in it, or set topics.pose to {name}/tf."
            )
    check_length(
        "topics.start_poses",
        topics.start_poses,
        3 * scenario.listed_count,
        "x, y and yaw for each robot",
    )


def check_own_topics(scenario: Scenario) -> None:
    """Only a robot that is the only one of its kind may have topics without `{name}`."""
    for key in ("pose", "command", "role", *_SENSOR_TOPICS):
        for part in scenario.parts:
            kind, template = part.scenario, getattr(part.scenario.topics, key)
            poses = kind.topics.pose_kind
            is_shared = key == "pose" and (poses.is_shared or poses.is_tree)
            is_elsewhere = part.rows.start in scenario.outsiders
            if not template or "{name}" in template or is_shared or is_elsewhere:
                continue
            if kind.is_open or kind.robot_count > 1 or _users_of(scenario, key, template) > 1:
                raise InputError(
                    f"{part.key(f'topics.{key}')} is {template!r}, but each robot needs its own. "
                    "Put {name} in it."
                )


def _users_of(scenario: Scenario, key: str, topic: str) -> int:
    return sum(
        other.lstrip("/") == topic.lstrip("/")
        for _, rows, kind in scenario.parts
        if rows.start not in scenario.outsiders
        for other in kind.robot_topics(getattr(kind.topics, key))
    )


def check_placed(scenario: Scenario) -> None:
    """For a swarm that could drive nobody. Elsewhere, a robot with no place is named and held."""
    if "format_version" in scenario.written:  # A saved run opens, even if nobody had a place.
        return
    if scenario.topics.pose_kind.has_own_origin and scenario.topics.start_poses is None:
        raise InputError(
            "topics.start_poses is unset, but each robot's Odometry starts at its own origin. "
            "List x, y and yaw for each robot (zeros if they already share a frame)."
        )
