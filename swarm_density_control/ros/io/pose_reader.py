"""Poses from the topics of a scenario."""

from collections.abc import Callable, Iterator

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.messages import layout
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.frame_poses import FramePoses
from swarm_density_control.messages.poses import SINGLE_POSE_TYPES
from swarm_density_control.ros.io.transport import BEST_EFFORT, RELIABLE, Inbox
from swarm_density_control.scenario.pose_types import POSE_ARRAY, TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario

# One /tf carries the links of every robot, and of its wheels and sensors too.
_EVERY_LINK = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_EVERY_STATIC_LINK = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PoseReader:
    """`complain` hears about messages that do not fit the swarm, which are skipped."""

    def __init__(self, node: Node, scenario: Scenario, complain: Callable[[str], None]) -> None:
        self._scenario = scenario
        self._complain = complain
        self.topics = layout.pose_topics(scenario)
        # A large cloud travels in fragments, and best effort nearly always loses one.
        self.qos = RELIABLE if self.topics.type_name == POINT_CLOUD else BEST_EFFORT
        self.is_one_message = self.topics.type_name in (POINT_CLOUD, POSE_ARRAY)
        self._tree = FramePoses(scenario) if self.topics.type_name == TF_MESSAGE else None
        if self._tree:
            self.qos = _EVERY_LINK
        self.inbox = Inbox(node, self.topics.names, self.topics.type_name, self.qos)
        self._static_names = layout.static_topics(scenario).names
        self._static = Inbox(node, self._static_names, TF_MESSAGE, _EVERY_STATIC_LINK)

    def problems(self) -> list[str]:
        """Why `/tf` gives no pose for some robots at present."""
        return self._tree.problems() if self._tree else []

    def read(self) -> Iterator[tuple[layout.DecodedPoses, Floats]]:
        """What has arrived, oldest first, with the seconds since each pose did."""
        received = self.inbox.take()
        if self._tree:
            static = self._static.take()
            names = [self._static_names[topic] for topic in static.topics]
            names += [self.topics.names[topic] for topic in received.topics]
            decoded, message = self._tree.read(names, static.payloads + received.payloads)
            if len(message):
                yield decoded, np.array(static.ages + received.ages)[message]
            return
        if not received.payloads:
            return
        if self.topics.type_name in SINGLE_POSE_TYPES:
            decoded = layout.decode_robot_poses(self._scenario, received.topics, received.payloads)
            yield decoded, np.array(received.ages)
            return
        for payload, age in zip(received.payloads, received.ages, strict=True):
            try:
                decoded = layout.decode_swarm_poses(self._scenario, payload)
            except InputError as error:
                self._complain(str(error))
            else:
                yield decoded, np.broadcast_to(age, len(decoded.stamp))
