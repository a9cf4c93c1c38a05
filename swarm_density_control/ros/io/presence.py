"""How our nodes of one kind find out that they serve the same robots.

The graph lists a killed node for many seconds, so each node also sends a heartbeat.
"""

import time
import uuid

from rclpy.node import Node

from swarm_density_control.control.seniority import SECONDS_TO_HEAR, Seniority
from swarm_density_control.links.realms import REAL
from swarm_density_control.messages.cdr import Builder, Cursor
from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.addresses import full_name, realm_of
from swarm_density_control.ros.io.transport import BEST_EFFORT, Inbox, Outbox
from swarm_density_control.ros.nodes.runtime import SECONDS_TO_DISCOVER

PERIOD = 0.1
_HEARTBEAT = "std_msgs/msg/String"


def presence_topic(node: Node, topics: Topics, kind: str) -> str:
    """A hidden topic beside the robots' own, so that it does not matter where a node runs."""
    return f"{min(map(node.resolve_topic_name, filter(None, topics.names)))}/_{kind}"


class _Channel:
    def __init__(self, node: Node, topic: str, for_all_realms: bool = False) -> None:
        ends = (node, [topic], _HEARTBEAT, BEST_EFFORT, for_all_realms)
        self._outbox, self._inbox = Outbox(*ends), Inbox(*ends)

    def exchange(self, heartbeat: str) -> list[str]:
        builder = Builder()
        builder.string(heartbeat)
        self._outbox.send([(0, bytes(builder.data))])
        texts, order = Cursor(self._inbox.take().payloads).string()
        return [texts[index] for index in order if texts[index]]


class Presence(Seniority):
    """A node that `has_services` also looks for others in its namespace, of whichever realm."""

    def __init__(self, node: Node, topics: Topics, kind: str, has_services: bool = False) -> None:
        identity = f"{time.time_ns():020} {uuid.uuid4()} {node.get_fully_qualified_name()}"
        # Two nodes that overlap for a moment do harm only to real robots.
        patience = SECONDS_TO_DISCOVER if realm_of(node) == REAL else SECONDS_TO_HEAR
        super().__init__(identity, time.monotonic(), patience)
        self._node, self._kind = node, kind
        self._channels: dict[str, _Channel] = {}
        self._topic = self.meet_at(topics)
        self._desk = _Channel(node, f"swarm/_{kind}", for_all_realms=True) if has_services else None

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def meet_at(self, topics: Topics) -> str:
        """Also look for the nodes that share these topics."""
        topic = presence_topic(self._node, topics, self._kind)
        if (name := full_name(self._node, topic)) not in self._channels:
            self._channels[name] = _Channel(self._node, topic)
        return name

    def beat(self, is_at_work: bool) -> None:
        """Call this every `PERIOD`."""
        ours, now = self.heartbeat(is_at_work), time.monotonic()
        for channel in self._channels.values():
            for heartbeat in channel.exchange(ours):
                self.hear_rival(heartbeat, now)
        for heartbeat in self._desk.exchange(ours) if self._desk else ():
            self.hear_namesake(heartbeat, now)
        discovered = 0 if self.is_settled else self._node.count_publishers(self._topic) - 1
        self.judge(is_at_work, now, discovered)
