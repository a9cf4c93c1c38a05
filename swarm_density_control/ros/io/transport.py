"""Many topics at little cost: raw bytes, and reading on our own schedule.

An executor pays for every subscription each time that it wakes. These subscriptions never wake
it. Their owner empties them once per period, which also means that it never works on a backlog.
"""

import importlib
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks

from swarm_density_control.errors import InputError
from swarm_density_control.messages.layout import Topics
from swarm_density_control.scenario.sections.topics import MAX_ROBOTS_WITH_OWN_TOPICS

BEST_EFFORT = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=2)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

T = TypeVar("T")


class Received(NamedTuple):
    """Messages, oldest first for each topic, and the seconds since each arrived."""

    topics: list[int]
    payloads: list[bytes]
    ages: list[float]

    def decoded(
        self, decode: Callable[..., T], singly: bool, complain: Callable[[str], None]
    ) -> Iterator[tuple[T, list[float]]]:
        """Decode all at once or one by one, and give the ages too. What is refused is skipped."""
        count = len(self.topics)
        size = 1 if singly else max(count, 1)
        for part in (slice(at, at + size) for at in range(0, count, size)):
            try:
                yield decode(self.topics[part], self.payloads[part]), self.ages[part]
            except InputError as error:
                complain(str(error))


class NeverScheduled(ReentrantCallbackGroup):
    """For subscriptions and services that their owner reads by itself."""

    def can_execute(self, entity: Any) -> bool:
        return False


def listening_qos(topics: Topics, depth: int) -> QoSProfile:
    reliable, latched = topics.is_reliable, topics.is_latched
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def message_class(type_name: str) -> Any:
    module, _, name = type_name.rpartition("/")
    try:
        return getattr(importlib.import_module(module.replace("/", ".")), name)
    except ModuleNotFoundError:
        raise InputError(
            f"The message type {type_name} is not installed. Source a ROS 2 installation that "
            f"has {module.partition('/')[0]}, or choose another topics.pose_type."
        ) from None


class Inbox:
    """Subscriptions to topics of one type."""

    def __init__(self, node: Node, topics: Sequence[str], type_name: str, qos: QoSProfile) -> None:
        check_count(topics)
        self._type = message_class(type_name) if topics else None
        self._depth = qos.depth
        self._group = NeverScheduled()
        self.subscriptions = [
            node.create_subscription(
                self._type, topic, lambda _: None, qos, raw=True, callback_group=self._group,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )
            for topic in topics
        ]  # fmt: skip
        self._takers = [subscription.handle.take_message for subscription in self.subscriptions]
        self._delivered: deque[tuple[bytes, int]] = deque(maxlen=self._depth)
        self.received = 0

    def call_on_arrival(self, node: Node, callback: Callable[[], None]) -> None:
        """Let an inbox of one topic wake the executor after all. `take` gives the message."""

        def on_message(payload: bytes) -> None:
            self._delivered.append((payload, time.time_ns()))
            callback()

        (subscription,) = self.subscriptions
        subscription.callback, subscription.callback_group = on_message, node.default_callback_group
        node.default_callback_group.add_entity(subscription)

    def take(self) -> Received:
        topics, payloads, ages = received = Received([], [], [])
        now = time.time_ns()
        for topic, take in enumerate(self._takers):
            # Bounded, so that a flood on one topic cannot hold up the loop.
            for _ in range(self._depth):
                if (taken := take(self._type, True)) is None:
                    break
                topics.append(topic)
                payloads.append(taken[0])
                ages.append((now - (taken[1]["received_timestamp"] or now)) * 1e-9)
        while self._delivered:
            payload, arrived = self._delivered.pop()
            topics.append(0)
            payloads.insert(0, payload)
            # The executor may have come late, but this one is older than those behind it.
            ages.insert(0, max([(now - arrived) * 1e-9, *ages[:1]]))
        self.received += len(topics)
        return received


class Outbox:
    """Publishers on topics of one type."""

    def __init__(self, node: Node, topics: Sequence[str], type_name: str, qos: QoSProfile) -> None:
        check_count(topics)
        events = PublisherEventCallbacks(use_default_callbacks=False)
        self.publishers = [
            node.create_publisher(message_class(type_name), topic, qos, event_callbacks=events)
            for topic in topics
        ]
        self._senders = [publisher.handle.publish_raw for publisher in self.publishers]
        self.sent = 0

    def send(self, messages: Iterable[tuple[int, bytes]]) -> None:
        for topic, payload in messages:
            self._senders[topic](payload)
            self.sent += 1

    def flush(self, seconds: float) -> None:
        """Wait until reliable subscribers have everything, for at most this long."""
        deadline = time.monotonic() + seconds
        for publisher in self.publishers:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0)))


def scan_period(topics: Sequence[str]) -> float:
    """Seconds between looks at these topics in the ROS graph, which is slow to search."""
    return max(0.5, len(topics) / 100)


def check_count(topics: Sequence[str]) -> None:
    if len(topics) > MAX_ROBOTS_WITH_OWN_TOPICS:
        raise InputError(
            f"topics.layout is per_robot, which takes at most {MAX_ROBOTS_WITH_OWN_TOPICS:,} "
            f"robots, not {len(topics):,}. Set it to batched."
        )
