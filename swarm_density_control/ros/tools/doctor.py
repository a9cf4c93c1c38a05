"""Holding the live graph against a scenario, robot by robot. It publishes nothing."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from swarm_density_control.arrays import Flags
from swarm_density_control.fields.track import world_of
from swarm_density_control.messages import layout
from swarm_density_control.robots.contacts import pairs_within
from swarm_density_control.robots.frames import FrameVote
from swarm_density_control.ros.io.live_tracking import MAX_SKEW
from swarm_density_control.ros.io.pose_reader import PoseReader
from swarm_density_control.ros.io.transport import RELIABLE
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import suggestion

_BYSTANDERS = ("swarm_recorder", "rosbag2_recorder", "swarm_observer")
_OUR_COMMANDERS = ("swarm_controller", "swarm_guard")
_LOOK_PERIOD = 0.01
_TOO_UNRELIABLE = (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE)
_ENDLESS_NANOSECONDS = 10**18


@dataclass
class Findings:
    """Problems with topics that all robots share, and each robot's own, by index."""

    shared: list[str] = field(default_factory=list)
    robots: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))


def examine(scenario: Scenario, namespace: str, seconds: float) -> Findings:
    """Listen for `seconds`, then say what is missing or mismatched."""
    with ros_session() as session:
        doctor = _Doctor(scenario, namespace)
        session.executor.add_node(doctor)
        deadline = time.monotonic() + seconds
        session.spin_until(lambda: time.monotonic() > deadline)
        if session.is_stopping:
            raise KeyboardInterrupt
        return doctor.findings()


class _Doctor(Node):
    def __init__(self, scenario: Scenario, namespace: str) -> None:
        super().__init__("swarm_doctor", namespace=namespace, start_parameter_services=False)
        self._scenario = scenario
        self._complaints: set[str] = set()
        self._reader = PoseReader(self, scenario, self._complaints.add)
        self._frames = FrameVote(scenario.robot_count, scenario.topics.frame)
        count = scenario.robot_count
        self._samples, self._dropped = np.zeros(count, int), np.zeros(count, int)
        self._first, self._last = np.full(count, np.inf), np.full(count, -np.inf)
        self._position = np.full((count, scenario.pose_dimension), np.nan)
        self._heading, self._skew = np.zeros(count), np.zeros(count)
        self._is_stranger = np.zeros(count, bool)
        self.create_timer(_LOOK_PERIOD, self._listen)

    def findings(self) -> Findings:
        found = Findings(sorted(self._complaints))
        ends = (
            (self._reader.topics, self._pose_topic_problems),
            (layout.command_topics(self._scenario), self._command_topic_problems),
        )
        for topics, problems in ends:
            is_shared = len(topics.names) != self._scenario.robot_count
            for robot, name in enumerate(topics.names):
                for problem in problems(self.resolve_topic_name(name), topics.type_name):
                    (found.shared if is_shared else found.robots[robot]).append(problem)
        if self._samples.any() or not found.shared:
            for robot, problem in self._pose_problems(set(found.robots)):
                found.robots[robot].append(problem)
        return found

    def _listen(self) -> None:
        for decoded, age in self._reader.read():
            samples, arrival = decoded.samples, time.time() - age
            robot, is_good = samples.robot, np.isfinite(samples.position).all(axis=1)
            np.add.at(self._samples, robot, 1)
            np.add.at(self._dropped, robot, ~is_good)
            np.minimum.at(self._first, robot, arrival)
            self._last[robot] = arrival
            self._position[robot[is_good]] = samples.position[is_good]
            self._heading[robot[is_good]] = samples.heading[is_good]
            self._skew[robot] = np.where(decoded.stamp == 0, 0, decoded.stamp - arrival)
            self._is_stranger[robot] = self._frames.strangers(robot, decoded.frames, decoded.frame)

    def _pose_topic_problems(self, topic: str, type_name: str) -> Iterator[str]:
        publishers = self.get_publishers_info_by_topic(topic)
        if not publishers:
            hint = self._nearest(topic, "Pose", "Odometry")
            yield f"topic: nothing publishes {topic}.{hint or ' Check topics.pose.'}"
        for other in {end.topic_type for end in publishers} - {type_name}:
            yield f"type: {topic} is {other}, not {type_name}. Change topics.pose_type."
        for end in publishers:
            if _clash(end.qos_profile, self._reader.qos):
                yield f"QoS: {end.node_name} publishes {topic} best-effort. Make it reliable."

    def _command_topic_problems(self, topic: str, type_name: str) -> Iterator[str]:
        subscribers = self.get_subscriptions_info_by_topic(topic)
        listeners = [end for end in subscribers if end.node_name not in _BYSTANDERS]
        if not listeners:
            hint = self._nearest(topic, "Twist")
            yield f"topic: nothing listens on {topic}.{hint or ' Check topics.command.'}"
        for other in {end.topic_type for end in listeners} - {type_name}:
            yield f"type: {topic} takes {other}, not {type_name}. Change topics.command_type."
        for end in listeners:
            if reason := _clash(RELIABLE, end.qos_profile):
                yield (
                    f"QoS: {end.node_name} would not hear commands on {topic} ({reason}). "
                    "Subscribe as volatile, with no deadline."
                )
        rivals = {end.node_name for end in self.get_publishers_info_by_topic(topic)}
        for rival in sorted(rivals - set(_OUR_COMMANDERS)):
            yield f"topic: {rival} also publishes on {topic}. Stop it, or use a multiplexer."

    def _nearest(self, topic: str, *type_words: str) -> str:
        """The likeliest topic that the scenario does not already use."""
        ours = (*self._reader.topics.names, *layout.command_topics(self._scenario).names)
        taken = set(map(self.resolve_topic_name, ours))
        others = (
            name
            for name, types in self.get_topic_names_and_types()
            if name not in taken and any(word in types[0] for word in type_words)
        )
        return suggestion(topic, others)

    def _pose_problems(self, explained: set[int]) -> Iterator[tuple[int, str]]:
        scenario, world = self._scenario, world_of(self._scenario)
        is_heard, is_placed = self._samples > 0, np.isfinite(self._position).all(axis=1)
        rate = (self._samples - 1) / np.maximum(self._last - self._first, 1e-9)
        needed = max(scenario.control.rate / 2, 2 / scenario.safety.pose_timeout)
        for robot in set(_robots(~is_heard)) - explained:
            yield robot, "rate: no pose arrived. Check that the tracker sees the robot."
        for robot in _robots(is_heard & (rate < 0.9 * needed)):
            yield robot, f"rate: poses come at {rate[robot]:.1f} Hz. Send {needed:g} Hz or more."
        for robot in _robots(self._dropped > 0.1 * self._samples):
            share = self._dropped[robot] / self._samples[robot]
            yield robot, f"pose: {share:.0%} are NaN or occluded. Check the robot's markers."
        for robot in _robots(~np.isfinite(self._heading) & scenario.needs_heading):
            yield robot, "heading: there is none. Track it, or set robot.command_frame to world."
        for robot in _robots(self._is_stranger):
            frames = f"{self._frames.frame_of(robot)!r}, not {self._frames.arena_frame!r}"
            yield robot, f"frame: poses are in {frames}. Transform them, or change topics.frame."
        for robot in _robots(np.abs(self._skew) > MAX_SKEW):
            yield robot, f"clock skew: stamps are {self._skew[robot]:+.1f} s off. Synchronise it."
        for robot in _robots(is_placed & ~world.contains(self._position)):
            place = self._position[robot].round(2).tolist()
            yield robot, f"position: {place} is outside the arena. Check arena.center and units."
        if scenario.robot.radius:
            placed = np.flatnonzero(is_placed)
            pairs = pairs_within(world, self._position[placed], 2 * scenario.robot.radius)
            for robot, other in placed[pairs]:
                yield robot, f"position: it overlaps {scenario.robot_name(other)}. Move them apart."


def _clash(offered: QoSProfile, requested: QoSProfile) -> str:
    """The policy on which DDS would refuse to connect the two, or nothing.

    rclpy's own check takes the endless deadline that the graph reports for a real one.
    """
    if (offered.reliability, requested.reliability) == _TOO_UNRELIABLE:
        return "reliability"
    if requested.durability == DurabilityPolicy.TRANSIENT_LOCAL != offered.durability:
        return "durability"
    return "deadline" if 0 < requested.deadline.nanoseconds < _ENDLESS_NANOSECONDS else ""


def _robots(flags: Flags) -> list[int]:
    return np.flatnonzero(flags).tolist()
