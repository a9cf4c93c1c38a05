"""The two ends of the topics that tell of people and things."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.surroundings import BARE_FRAME, SurroundingTopics
from swarm_density_control.perception.lidar.sweeps import Scan, Sightings
from swarm_density_control.ros.io.transport import RELIABLE, Inbox, Outbox, listening_qos
from swarm_density_control.scenario.schema import Scenario

# Every publisher of fixed links latches a message of its own.
_DEPTH, _FIXED_DEPTH = 2, 1000
# Fixed links seldom change, and there may be a topic of them for each robot.
_READS_PER_LOOK = 50


def live_surroundings(scenario: Scenario) -> SurroundingTopics:
    """The ROS 2 on PyPI has no tf2_msgs, and a simulation needs none."""
    return SurroundingTopics(scenario, has_tf=find_spec("tf2_msgs") is not None)


class ScanReader:
    """`walkers` is where simulated people really are, or None if no simulator has said."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        topics = self.topics = live_surroundings(scenario)
        groups = (topics.walkers, _DEPTH), (topics.scans, _DEPTH), (topics.mounts, _FIXED_DEPTH)
        self._walkers, self._scans, self._mounts = (
            Inbox(node, group.names, group.type_name, listening_qos(group, depth))
            for group, depth in groups
        )
        self.walkers: Floats | None = None
        self._reads = 0

    def follow(self, topics: SurroundingTopics) -> None:
        topics.take_over(self.topics)
        self.topics = topics
        self._scans.follow(topics.scans.names)
        self._mounts.follow(topics.mounts.names)

    def problems(self) -> list[str]:
        """Why the first robot's scans cannot be used, if any cannot."""
        return list(self.topics.problems.values())[:1]

    def read(self) -> tuple[list[Scan], Floats]:
        """The usable scans that have arrived, and the seconds since each did."""
        topics = self.topics
        for payload in self._walkers.take().payloads:
            self.walkers = topics.read_walkers(payload)
        if topics.problems or self._reads % _READS_PER_LOOK == 0:
            topics.read_mounts(*self._mounts.take()[:2])
        self._reads += 1
        scans = [
            (scan, age)
            for robot, payload, age in zip(*self._scans.take(), strict=True)
            if (scan := topics.read_scan(robot, payload))
        ]
        return [scan for scan, _ in scans], np.maximum([age for _, age in scans], 0)


class SightingsWriter:
    """What a simulation publishes of its walkers, and for its lidars."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        topics = self._topics = live_surroundings(scenario)
        people = (topics.people, topics.walkers) if scenario.simulator.walkers else ()
        self._outboxes = {
            name: Outbox(node, [name], group.type_name, RELIABLE)
            for group in (*people, topics.scans)
            for name in filter(None, group.names)
        }
        self._links = topics.bare_frame_links()
        if self._links:
            qos = listening_qos(topics.mounts, _FIXED_DEPTH)
            self._fixed = Outbox(node, ["/tf_static"], topics.mounts.type_name, qos)
            self._fixed.send((0, link) for link in self._links.values())

    def send(self, stamp_ns: int, seen: Sightings) -> None:
        scans = [replace(s, frame=BARE_FRAME) if s.robot in self._links else s for s in seen.scans]
        for group, place, payload in self._topics.encode(stamp_ns, seen._replace(scans=scans)):
            self._outboxes[group.names[place]].send([(0, payload)])
