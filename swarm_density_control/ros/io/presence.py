"""How our nodes of one kind find out that they serve the same robots.

The graph lists a killed node for many seconds, so each node also sends a heartbeat.
"""

import time
import uuid

from rclpy.node import Node

from swarm_density_control.messages.cdr import Builder, Cursor
from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.transport import BEST_EFFORT, Inbox, Outbox

PERIOD = 0.1
_HEARTBEAT = "std_msgs/msg/String"
_SECONDS_TO_DISCOVER = 0.4
_SECONDS_TO_SILENCE = 1.0


def presence_topic(node: Node, topics: Topics, kind: str) -> str:
    """A hidden topic beside the robots' own, so that it does not matter where a node runs."""
    return f"{min(map(node.resolve_topic_name, filter(None, topics.names)))}/_{kind}"


class Presence:
    """A node that is at work goes before one that is not, and otherwise the earlier one does."""

    def __init__(self, node: Node, topics: Topics, kind: str) -> None:
        self._node, self._kind = node, kind
        self._channels: dict[str, tuple[Outbox, Inbox]] = {}
        self._topic = self.meet_at(topics)
        self._started = time.monotonic()
        # Heartbeats sort in order of rank.
        self._identity = f"{time.time_ns():020} {uuid.uuid4()} {node.get_fully_qualified_name()}"
        self._others: dict[str, tuple[str, float]] = {}
        self.is_settled = False
        self.senior = ""

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def meet_at(self, topics: Topics) -> str:
        """Also look for the nodes that share these topics."""
        topic = presence_topic(self._node, topics, self._kind)
        if topic not in self._channels:
            ends = (self._node, [topic], _HEARTBEAT, BEST_EFFORT)
            self._channels[topic] = Outbox(*ends), Inbox(*ends)
        return topic

    def beat(self, is_at_work: bool) -> None:
        """Call this every `PERIOD`. It sets `senior`, the name of a node that goes before us.

        `is_settled` turns true once there has been time to hear of one.
        """
        ours, now = f"{int(not is_at_work)} {self._identity}", time.monotonic()
        builder = Builder()
        builder.string(ours)
        for outbox, inbox in self._channels.values():
            outbox.send([(0, bytes(builder.data))])
            texts, order = Cursor(inbox.take().payloads).string()
            for text in (texts[index] for index in order):
                if text and text[2:] != self._identity:
                    self._others[text[2:]] = text, now
        alive = [text for text, heard in self._others.values() if now - heard < _SECONDS_TO_SILENCE]
        first = min([ours, *alive])
        self.senior = "" if first == ours else first.rpartition(" ")[2]
        if not self.is_settled:
            is_one_unheard = self._node.count_publishers(self._topic) > 1 + len(alive)
            wait = _SECONDS_TO_SILENCE if is_one_unheard else _SECONDS_TO_DISCOVER
            self.is_settled = self.age > wait
