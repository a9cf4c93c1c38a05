"""Poses from the topics of a scenario."""

from collections.abc import Callable, Iterator

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.links.poses import DecodedPoses, PoseSource
from swarm_density_control.ros.io.transport import Inbox, Received, listening_qos


class PoseReader:
    """`complain` hears about messages that do not fit the swarm, which are skipped."""

    def __init__(self, node: Node, source: PoseSource, complain: Callable[[str], None]) -> None:
        self._complain, self._decode = complain, source.decode
        self.is_one_message, self.problems = source.is_one_message, source.problems
        self.inbox, self._fixed = (
            Inbox(node, topics.names, topics.type_name, listening_qos(topics, source.depth))
            for topics in (source.topics, source.fixed)
        )

    def read(self) -> Iterator[tuple[DecodedPoses, Floats]]:
        """What has arrived, oldest first, with the seconds since each pose did."""
        moving, fixed = self.inbox.take(), self._fixed.take()
        topics = [topic + len(self.inbox.subscriptions) for topic in fixed.topics] + moving.topics
        received = Received(topics, fixed.payloads + moving.payloads, fixed.ages + moving.ages)
        for poses, ages in received.decoded(self._decode, self.is_one_message, self._complain):
            yield poses, np.broadcast_to(np.array(ages)[poses.message], len(poses.stamp))
