"""Many topics at little cost: raw bytes, and reading on our own schedule.

An executor pays for every subscription each time that it wakes. These subscriptions never wake
it. Their owner empties them once per period, which also means that it never works on a backlog.
"""

import importlib
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks

from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import SIMULATED
from swarm_density_control.messages import crazyflie
from swarm_density_control.messages.envelope import ENVELOPE, unwrap, wrap
from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.addresses import address, realm_of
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
        self,
        decode: Callable[..., T],
        batches: Iterable[list[int]],
        complain: Callable[[str], None],
    ) -> Iterator[tuple[T, list[float]]]:
        """Decode each batch of messages, and give the ages too. What is refused is skipped."""
        for batch in batches:
            part = self if len(batch) == len(self.ages) else self._part(batch)
            try:
                yield decode(part.topics, part.payloads), part.ages
            except InputError as error:
                complain(str(error))

    def _part(self, batch: list[int]) -> "Received":
        return Received._make([values[at] for at in batch] for values in self)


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


def carrier(node: Node, type_name: str) -> str:
    """The type in which a message travels. A simulation needs no package of Crazyswarm2's."""
    is_wrapped = realm_of(node) == SIMULATED and type_name in crazyflie.DEFINITIONS
    return ENVELOPE if is_wrapped else type_name


def message_class(type_name: str) -> Any:
    module, _, name = type_name.rpartition("/")
    try:
        return getattr(importlib.import_module(module.replace("/", ".")), name)
    except ModuleNotFoundError:
        if type_name.startswith(crazyflie.PACKAGE):
            raise InputError(
                f"Real Crazyflies need the package {crazyflie.PACKAGE}, which is not installed. "
                "Build Crazyswarm2 in a ROS 2 workspace, and source it. Simulated ones do not: "
                "use `swarm-density run`, or start each node with --simulated."
            ) from None
        raise InputError(
            f"The message type {type_name} is not installed. Source a ROS 2 installation that "
            f"has {module.partition('/')[0]}, or choose another topics.pose_type or topics.layout."
        ) from None


class Inbox:
    """Subscriptions to topics of one type, or of one each. An empty name has none.

    They are in the node's realm, and move with it, unless they are `for_all_realms`.
    """

    def __init__(
        self,
        node: Node,
        topics: Sequence[str],
        type_name: str | list[str],
        qos: QoSProfile,
        for_all_realms: bool = False,
    ) -> None:
        self._node, self._qos, self._depth = node, qos, qos.depth
        self._address = str if for_all_realms else partial(address, node)
        self._type_names = Topics(list(topics), type_name).types
        self._group = NeverScheduled()
        self._open: dict[tuple[int, str], Any] = {}
        self.follow(topics)
        self._delivered: deque[tuple[bytes, int]] = deque(maxlen=self._depth)
        self.received = 0

    def follow(self, topics: Sequence[str]) -> None:
        """Listen to these topics from now on. They take the places of the earlier ones."""
        check_count(topics)
        self._realm = getattr(self._node, "realm", None)
        self._types, self._wrapped = _carriers(self._node, self._type_names)
        wanted = [(at, self._address(topic)) for at, topic in enumerate(topics) if topic]
        for key in self._open.keys() - set(wanted):
            self._node.destroy_subscription(self._open.pop(key))
        for at, topic in wanted:
            if (at, topic) not in self._open:
                self._open[at, topic] = self._node.create_subscription(
                    self._types[at], topic, lambda _: None, self._qos, raw=True,
                    callback_group=self._group,
                    event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                )  # fmt: skip
        self.names, self.subscriptions = topics, [self._open[key] for key in wanted]
        self._takers = [
            (key[0], self._types[key[0]], self._open[key].handle.take_message) for key in wanted
        ]

    def call_on_arrival(self, node: Node, callback: Callable[[], None]) -> None:
        """Let an inbox of one topic wake the executor after all. `take` gives the message."""

        def on_message(payload: bytes) -> None:
            self._delivered.append((payload, time.time_ns()))
            callback()

        (subscription,) = self.subscriptions
        subscription.callback, subscription.callback_group = on_message, node.default_callback_group
        node.default_callback_group.add_entity(subscription)

    def take(self) -> Received:
        if getattr(self._node, "realm", None) is not self._realm:
            self.follow(self.names)
        topics, payloads, ages = received = Received([], [], [])
        now = time.time_ns()
        for topic, kind, take in self._takers:
            # Bounded, so that a flood on one topic cannot hold up the loop.
            for _ in range(self._depth):
                if (taken := take(kind, True)) is None:
                    break
                topics.append(topic)
                payloads.append(self._opened(topic, taken[0]))
                ages.append((now - (taken[1]["received_timestamp"] or now)) * 1e-9)
        while self._delivered:
            payload, arrived = self._delivered.pop()
            topics.append(0)
            payloads.insert(0, self._opened(0, payload))
            # The executor may have come late, but this one is older than those behind it.
            ages.insert(0, max([(now - arrived) * 1e-9, *ages[:1]]))
        self.received += len(topics)
        return received

    def _opened(self, topic: int, payload: bytes) -> bytes:
        return unwrap(payload) if topic in self._wrapped else payload


class Outbox:
    """Publishers on topics of one type, or of one each. What is sent to an empty name is lost.

    They are in the node's realm, unless they are `for_all_realms`.
    """

    def __init__(
        self,
        node: Node,
        topics: Sequence[str],
        type_name: str | list[str],
        qos: QoSProfile,
        for_all_realms: bool = False,
    ) -> None:
        self._node, self._qos = node, qos
        self._address = str if for_all_realms else partial(address, node)
        self._types, self._wrapped = _carriers(node, Topics(list(topics), type_name).types)
        self._open: dict[str, Any] = {}
        self.follow(topics)
        self.sent = 0

    def follow(self, topics: Sequence[str]) -> None:
        """Publish on these topics from now on. They take the places of the earlier ones."""
        check_count(topics)
        for topic in self._open.keys() - set(topics):
            self._node.destroy_publisher(self._open.pop(topic))
        events = PublisherEventCallbacks(use_default_callbacks=False)
        for topic, kind in zip(topics, self._types, strict=True):
            if topic and topic not in self._open:
                create = self._node.create_publisher
                self._open[topic] = create(
                    kind, self._address(topic), self._qos, event_callbacks=events
                )
        self.publishers = list(self._open.values())
        self.by_index = {at: self._open[topic] for at, topic in enumerate(topics) if topic}
        self._senders = {at: each.handle.publish_raw for at, each in self.by_index.items()}

    def send(self, messages: Iterable[tuple[int, bytes]]) -> None:
        for topic, payload in messages:
            if send := self._senders.get(topic):
                send(wrap(payload) if topic in self._wrapped else payload)
                self.sent += 1

    def flush(self, seconds: float) -> None:
        """Wait until reliable subscribers have everything, for at most this long."""
        deadline = time.monotonic() + seconds
        for publisher in self.publishers:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0)))


def _carriers(node: Node, type_names: list[str]) -> tuple[list[Any], set[int]]:
    """Each topic's message class, and the topics whose messages are wrapped."""
    names = [carrier(node, name) for name in type_names]
    wrapped = {at for at, name in enumerate(names) if name != type_names[at]}
    return [message_class(name) for name in names], wrapped


def scan_period(topics: Sequence[str]) -> float:
    """Seconds between looks at these topics in the ROS graph, which is slow to search."""
    return max(0.5, sum(map(bool, topics)) / 100)


def check_count(topics: Sequence[str]) -> None:
    if (count := sum(map(bool, topics))) > MAX_ROBOTS_WITH_OWN_TOPICS:
        raise InputError(
            f"topics.layout is per_robot, which takes at most {MAX_ROBOTS_WITH_OWN_TOPICS:,} "
            f"robots, not {count:,}. Set it to batched."
        )
