"""The two ends of `topics.reading`, and of `swarm/field`."""

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.readings import (
    FIELD_TOPIC,
    decode_field,
    decode_readings,
    encode_field,
    encode_readings,
    reading_topics,
)
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.places import Readings
from swarm_density_control.ros.io.transport import BEST_EFFORT, LATCHED, RELIABLE, Inbox, Outbox
from swarm_density_control.scenario.schema import Scenario


class ReadingReader:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        topics = reading_topics(scenario)
        self._types, self._inbox = (
            topics.types,
            Inbox(node, topics.names, topics.types, BEST_EFFORT),
        )

    def follow(self, scenario: Scenario) -> None:
        self._inbox.follow(reading_topics(scenario).names)

    def read(self) -> tuple[Readings, Floats] | None:
        """With the seconds since each arrived."""
        if not self._types:
            return None
        robots, payloads, ages = self._inbox.take()
        return decode_readings(self._types, robots, payloads), np.maximum(ages, 0)


class ReadingWriter:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        topics = reading_topics(scenario)
        self._types, self._outbox = topics.types, Outbox(node, topics.names, topics.types, RELIABLE)

    def send(self, stamp_ns: int, readings: Readings | None) -> None:
        if readings and self._types:
            self._outbox.send(encode_readings(self._types, stamp_ns, readings))


class FieldWriter:
    """The topic appears with the first map, and holds the newest."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._outbox: Outbox | None = None
        self._sent: Field | None = None

    def send(self, field: Field | None, scenario: Scenario, frame: str) -> None:
        if field and field is not self._sent and (self._sent or field.is_known):
            self._outbox = self._outbox or Outbox(
                self._node, [FIELD_TOPIC], POINT_CLOUD, LATCHED, for_all_realms=True
            )
            self._sent, now = field, self._node.get_clock().now().nanoseconds
            self._outbox.send([(0, encode_field(now, frame, scenario, field))])


class FieldReader:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._inbox: Inbox | None = None
        self._field: Field | None = None

    def newest(self, scenario: Scenario) -> Field | None:
        """The controller's map, if it has one."""
        if scenario.has_readings:
            self._inbox = self._inbox or Inbox(
                self._node, [FIELD_TOPIC], POINT_CLOUD, LATCHED, for_all_realms=True
            )
            for payload in self._inbox.take().payloads:
                self._field = decode_field(payload, scenario)
        return self._field
