"""The two ends of the pose topics."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.poses import DecodedPoses, PoseSource
from swarm_density_control.links.table import link_for
from swarm_density_control.ros.io.transport import RELIABLE, Inbox, Outbox, Received, listening_qos
from swarm_density_control.scenario.schema import Scenario

_BATTERY_PERIOD = 0.5


class PoseReader:
    """`complain` hears about messages that do not fit the swarm, which are skipped."""

    def __init__(self, node: Node, source: PoseSource, complain: Callable[[str], None]) -> None:
        self._complain, self._source = complain, source
        self.is_one_message = source.is_one_message
        self.inbox, self._fixed = (
            Inbox(node, topics.names, topics.type_name, listening_qos(topics, source.depth))
            for topics in (source.topics, source.fixed)
        )

    def follow(self, source: PoseSource) -> None:
        """Read through this source from now on. It is of the same sort, for other robots."""
        source.take_over(self._source)
        self._source = source
        self.inbox.follow(source.topics.names)
        self._fixed.follow(source.fixed.names)

    def problems(self) -> list[str]:
        return self._source.problems()

    def close(self) -> None:
        self.inbox.follow([])
        self._fixed.follow([])

    def read(self) -> Iterator[tuple[DecodedPoses, Floats]]:
        """What has arrived, oldest first, with the seconds since each pose did."""
        moving, fixed = self.inbox.take(), self._fixed.take()
        topics = [topic + len(self.inbox.names) for topic in fixed.topics] + moving.topics
        received = Received(topics, fixed.payloads + moving.payloads, fixed.ages + moving.ages)
        source = self._source
        for poses, ages in received.decoded(source.decode, source.batches(topics), self._complain):
            yield poses, np.broadcast_to(np.array(ages)[poses.message], len(poses.stamp))


class SensorWriter:
    """What a simulation publishes: poses at every step, and batteries more slowly."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._period, self._link = scenario.period, link_for(scenario)
        self.poses, self._batteries = (
            Outbox(node, topics.names, topics.type_name, RELIABLE)
            for topics in (self._link.poses.topics, self._link.batteries)
        )
        self._batteries_sent_at = -math.inf
        self._epoch_ns = 0
        self._stamps_ns: dict[float, int] = {}

    def send(self, now_ns: int, time: float, samples: PoseSamples, charge: Floats | None) -> None:
        """`time` is the plant's at `now_ns`. A staged mishap stamps its samples on that clock."""
        if charge is not None and time - self._batteries_sent_at >= _BATTERY_PERIOD:
            self._batteries.send(self._link.encode_batteries(now_ns, charge))
            self._batteries_sent_at = time
        if samples.stamp is None:
            self.poses.send(self._link.poses.encode(now_ns, samples, charge))
            return
        # The epoch moves when steps were missed. Even then, a repeated pose repeats its stamp.
        if abs(now_ns - self._epoch_ns - time * 1e9) > self._period * 1e9:
            self._epoch_ns = now_ns - round(time * 1e9)
        self._stamps_ns = {
            stamp: self._stamps_ns.get(stamp, self._epoch_ns + round(stamp * 1e9))
            for stamp in np.unique(samples.stamp).tolist()
        }
        for stamp, stamp_ns in self._stamps_ns.items():
            part = samples.part(np.flatnonzero(samples.stamp == stamp))
            self.poses.send(self._link.poses.encode(stamp_ns, part, charge))
