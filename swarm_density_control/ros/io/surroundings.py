"""The two ends of the topics that tell of people and things."""

from collections.abc import Iterator

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.layout import Topics
from swarm_density_control.messages.surroundings import SurroundingTopics
from swarm_density_control.perception.lidar.sweeps import Scan, Sightings
from swarm_density_control.ros.io.transport import RELIABLE, Inbox, Outbox, listening_qos
from swarm_density_control.scenario.schema import Scenario

# Every publisher of fixed links latches a message of its own.
_SCANS, _FIXED_LINKS = 2, 1000


class Listener:
    """Subscribes to a topic when it is first asked for, so the topics may change at any time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._inboxes: dict[str, Inbox] = {}

    def take(self, topics: Topics, depth: int) -> Iterator[tuple[str, bytes, float]]:
        """Each message's topic, its bytes, and the seconds since it arrived."""
        for name in topics.names:
            if name not in self._inboxes:
                qos = listening_qos(topics, _FIXED_LINKS if topics.is_latched else depth)
                self._inboxes[name] = Inbox(self._node, [name], topics.type_name, qos)
            for _, payload, age in zip(*self._inboxes[name].take(), strict=True):
                yield name, payload, age


class ScanReader:
    """`walkers` is where simulated people really are, or None if no simulator has said."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.topics, self._listener = SurroundingTopics(scenario), Listener(node)
        self.walkers: Floats | None = None
        self._reads = 0
        self.read()

    def problems(self) -> list[str]:
        """Why the first robot's scans cannot be used, if any cannot."""
        return list(self.topics.problems.values())[:1]

    def read(self) -> tuple[list[Scan], Floats]:
        """The usable scans that have arrived, and the seconds since each did."""
        topics, take = self.topics, self._listener.take
        for _, payload, _ in take(topics.walkers, 1):
            self.walkers = topics.read_walkers(payload)
        # Fixed links seldom change, and there may be a topic of them for each robot.
        if (topics.problems or self._reads % 50 == 0) and (links := list(take(topics.mounts, 1))):
            names, payloads, _ = zip(*links, strict=True)
            topics.read_mounts(names, payloads)
        self._reads += 1
        scans = [
            (scan, age)
            for name, payload, age in take(topics.scans, _SCANS)
            if (scan := topics.read_scan(name, payload))
        ]
        return [scan for scan, _ in scans], np.maximum([age for _, age in scans], 0)


class SightingsWriter:
    """What a simulation publishes of its walkers, and for its lidars."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        topics = self._topics = SurroundingTopics(scenario)
        self._outboxes = {
            name: Outbox(node, [name], group.type_name, RELIABLE)
            for group in (topics.people, topics.walkers, topics.scans)
            for name in group.names
        }

    def send(self, stamp_ns: int, seen: Sightings) -> None:
        for group, place, payload in self._topics.encode(stamp_ns, seen):
            self._outboxes[group.names[place]].send([(0, payload)])
