"""Keeps a simulation from moving real robots, whatever the range of discovery is."""

import math
import time
from typing import Any

from rclpy.node import Node

from swarm_density_control.links.table import link_for
from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.lobby import candidates
from swarm_density_control.ros.io.presence import presence_topic
from swarm_density_control.ros.io.transport import Outbox, scan_period
from swarm_density_control.scenario.joining import meeting_place
from swarm_density_control.scenario.schema import Scenario

SIMULATOR = "simulator"
_HARMLESS_LISTENERS = {"swarm_simulator", "swarm_recorder", "swarm_observer"}
_SECONDS_TO_CONFIRM = 0.5
# A driver's publisher of poses may be discovered this long after its listener for commands.
_SECONDS_OF_QUARANTINE = 2.0


class RealPoses:
    """Looks for a pose topic that has more publishers than there are simulators.

    A simulator announces itself before it makes its publishers. Counts, unlike the names of
    nodes, are known as soon as a topic can carry anything. A real robot that only fits a
    pattern is alone on its topic, so there the publisher itself must be a simulator.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        self._topics = list(map(node.resolve_topic_name, filter(None, _poses(scenario).names)))
        self._announcements = presence_topic(node, _poses(meeting_place(scenario)), SIMULATOR)
        self._simulators: set[object] = set()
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
        found = found or self._real_newcomer()
        self.refusal = ""
        if found and self.suspect and is_due:
            self.refusal = refusal(found, "something other than this simulation")
        self.suspect, self._scanned_at = found, time.monotonic()

    def _real_newcomer(self) -> str:
        if not self._scenario.is_open:
            return ""
        ends = self._node.get_publishers_info_by_topic
        # One that has noticed a real robot first may have ended by now.
        simulators = self._simulators
        simulators.update(mark for end in ends(self._announcements) for mark in _marks(end))
        # With no simulator yet there is nothing to tell its topics by, and nobody drives.
        for each in candidates(self._node, self._scenario) if simulators else ():
            publishers = ends(each.topic)
            if len(publishers) > self.count_simulators() or not all(
                simulators & _marks(end) for end in publishers
            ):
                return each.topic
        return ""


def _poses(scenario: Scenario) -> Topics:
    return link_for(scenario).poses.topics


def _marks(end: Any) -> set[object]:
    """What the ends of one process share: the start of a DDS identifier, and the node's name."""
    is_named = "UNKNOWN" not in end.node_name
    return {bytes(end.endpoint_gid[:12]), *[(end.node_namespace, end.node_name)] * is_named}


class SimulationFence:
    """The controller's side. While poses are simulated, a new listener may be a real robot.

    So it gets no moving command until its own poses have had time to show.
    """

    def __init__(
        self, node: Node, scenario: Scenario, commands: Outbox, is_simulated: bool
    ) -> None:
        self._node, self._commands = node, commands
        self._real_poses = RealPoses(node, scenario)
        self.is_simulated = self.is_only_simulated = is_simulated
        # Listeners by publisher: how many there are, and how many of them may be sent motion.
        self._listeners: dict[Any, int] = {}
        self._cleared: dict[Any, int] = {}
        self._joined_at = -math.inf
        self.wait = ""

    @property
    def refusal(self) -> str:
        """Why the robots must not be driven, if real ones are beside simulated ones."""
        return self._real_poses.refusal if self.is_simulated else ""

    def update(self) -> None:
        """Call this after reading poses. It sets `wait`, a passing reason not to drive."""
        has_simulator = self._real_poses.count_simulators() > 0
        self.is_simulated |= has_simulator
        self.wait = ""
        if not self.is_simulated:
            return
        self._watch_listeners()
        self._real_poses.scan()
        if not has_simulator:
            self.wait = "waiting for the simulator"
        elif self._real_poses.suspect or self._cleared != self._listeners:
            self.wait = "checking that no real robot listens to the simulation"

    def forget_simulator(self) -> None:
        """One that has gone counts until this call, so real robots never inherit a drive."""
        self.is_simulated = self.is_only_simulated
        self.update()

    def lets_through(self, topic: int) -> bool:
        """Asked just before each message, for a listener that came during the step."""
        if not self.is_simulated or not (end := self._commands.by_index.get(topic)):
            return True
        return bool(end.handle.get_subscription_count() <= self._cleared.get(end, 0))

    def _watch_listeners(self) -> None:
        listeners = {end: end.handle.get_subscription_count() for end in self._commands.publishers}
        if listeners == self._listeners == self._cleared:
            return
        if any(count > self._listeners.get(end, 0) for end, count in listeners.items()):
            self._joined_at = time.monotonic()
        self._listeners = listeners
        self._cleared = {end: min(now, self._cleared.get(end, 0)) for end, now in listeners.items()}
        joined = [end for end, count in listeners.items() if count > self._cleared[end]]
        has_waited = time.monotonic() - self._joined_at > _SECONDS_OF_QUARANTINE
        if joined and (has_waited or all(map(self._has_only_our_nodes, joined))):
            self._real_poses.scan(at_once=True)
            self._cleared = listeners

    def _has_only_our_nodes(self, publisher: Any) -> bool:
        ends = self._node.get_subscriptions_info_by_topic(publisher.topic_name)
        is_complete = len(ends) >= self._listeners[publisher]
        return is_complete and all(end.node_name in _HARMLESS_LISTENERS for end in ends)


def refusal(topic: str, publisher: str) -> str:
    return (
        f"{topic} is also published by {publisher}, and a simulation must never move a real "
        "robot. Stop that publisher, or simulate in another ROS_DOMAIN_ID."
    )
