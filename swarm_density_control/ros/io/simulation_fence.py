"""Keeps a simulation from moving real robots, whatever the range of discovery is."""

import math
import time

from rclpy.node import Node

from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.presence import presence_topic
from swarm_density_control.ros.io.transport import Outbox, scan_period

SIMULATOR = "simulator"
_HARMLESS_LISTENERS = {"swarm_simulator", "swarm_recorder", "swarm_observer"}
_SECONDS_TO_CONFIRM = 0.5
# A driver's publisher of poses may be discovered this long after its listener for commands.
_SECONDS_OF_QUARANTINE = 2.0


class RealPoses:
    """Looks for a pose topic that has more publishers than there are simulators.

    A simulator announces itself before it makes its publishers. Counts, unlike the names of
    nodes, are known as soon as a topic can carry anything.
    """

    def __init__(self, node: Node, topics: Topics) -> None:
        self._node = node
        self._topics = list(map(node.resolve_topic_name, topics.names))
        self._announcements = presence_topic(node, topics, SIMULATOR)
        self._scanned_at = -math.inf
        self.suspect = ""
        self.refusal = ""

    def count_simulators(self) -> int:
        return self._node.count_publishers(self._announcements)

    def scan(self, at_once: bool = False) -> None:
        """Set `suspect` to such a topic. One that lasts is not a simulator on its way out."""
        period = _SECONDS_TO_CONFIRM if self.suspect else scan_period(self._topics)
        is_due = time.monotonic() - self._scanned_at > period
        if not (is_due or at_once):
            return
        simulators, count = self.count_simulators(), self._node.count_publishers
        found = next((topic for topic in self._topics if count(topic) > simulators), "")
        self.refusal = ""
        if found and self.suspect and is_due:
            self.refusal = refusal(found, "something other than this simulation")
        self.suspect, self._scanned_at = found, time.monotonic()


class SimulationFence:
    """The controller's side. While poses are simulated, a new listener may be a real robot.

    So it gets no moving command until its own poses have had time to show.
    """

    def __init__(self, node: Node, poses: Topics, commands: Outbox, is_simulated: bool) -> None:
        self._node = node
        self._publishers = commands.publishers
        self._counters = [each.handle.get_subscription_count for each in self._publishers]
        self._real_poses = RealPoses(node, poses)
        self._is_simulated = self.is_only_simulated = is_simulated
        self._cleared = self._listeners = [0] * len(self._publishers)
        self._joined_at = -math.inf
        self.wait = ""

    @property
    def refusal(self) -> str:
        """Why the robots must not be driven, if real ones are beside simulated ones."""
        return self._real_poses.refusal if self._is_simulated else ""

    def update(self) -> None:
        """Call this after reading poses. It sets `wait`, a passing reason not to drive."""
        has_simulator = self._real_poses.count_simulators() > 0
        self._is_simulated |= has_simulator
        self.wait = ""
        if not self._is_simulated:
            return
        self._watch_listeners()
        self._real_poses.scan()
        if not has_simulator:
            self.wait = "waiting for the simulator"
        elif self._real_poses.suspect or self._cleared != self._listeners:
            self.wait = "checking that no real robot listens to the simulation"

    def forget_simulator(self) -> None:
        """One that has gone counts until this call, so real robots never inherit a drive."""
        self._is_simulated = self.is_only_simulated
        self.update()

    def lets_through(self, topic: int) -> bool:
        """Asked just before each message, for a listener that came during the step."""
        return not self._is_simulated or self._counters[topic]() <= self._cleared[topic]

    def _watch_listeners(self) -> None:
        listeners = [count() for count in self._counters]
        if listeners == self._listeners == self._cleared:
            return
        if any(now > before for now, before in zip(listeners, self._listeners, strict=True)):
            self._joined_at = time.monotonic()
        self._listeners = listeners
        self._cleared = list(map(min, self._cleared, listeners))
        joined = [topic for topic, count in enumerate(listeners) if count > self._cleared[topic]]
        has_waited = time.monotonic() - self._joined_at > _SECONDS_OF_QUARANTINE
        if joined and (has_waited or all(map(self._has_only_our_nodes, joined))):
            self._real_poses.scan(at_once=True)
            self._cleared = listeners

    def _has_only_our_nodes(self, topic: int) -> bool:
        ends = self._node.get_subscriptions_info_by_topic(self._publishers[topic].topic_name)
        is_complete = len(ends) >= self._listeners[topic]
        return is_complete and all(end.node_name in _HARMLESS_LISTENERS for end in ends)


def refusal(topic: str, publisher: str) -> str:
    return (
        f"{topic} is also published by {publisher}, and a simulation must never move a real "
        "robot. Stop that publisher, or simulate in another ROS_DOMAIN_ID."
    )
