"""rclpy's own serialisation, as the oracle for the raw codecs."""

from functools import cache

import pytest
from hypothesis import settings
from hypothesis import strategies as st

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)
frames = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=17)
stamps = st.integers(0, 2**31 * 10**9 - 1)
numbers = st.floats(allow_nan=False, allow_infinity=False)

serialization = pytest.importorskip("rclpy.serialization")
stores = pytest.importorskip("rosbags.typesys")


@cache
def typestore():
    return stores.get_typestore(stores.Stores.ROS2_JAZZY)


def message_class(type_name):
    package, _, name = type_name.split("/")
    return getattr(pytest.importorskip(f"{package}.msg"), name)


def deserialize(type_name, payload):
    return serialization.deserialize_message(payload, message_class(type_name))


def serialize(type_name, message, big_endian=False):
    """rclpy only writes this machine's byte order, so it vouches for the other by reading it."""
    payload = serialization.serialize_message(message)
    if big_endian:
        plain = typestore().deserialize_cdr(payload, type_name)
        payload = bytes(typestore().serialize_cdr(plain, type_name, little_endian=False))
        assert payload[:2] == b"\0\0"
        assert deserialize(type_name, payload) == message
    return payload


def set_header(message, stamp_ns, frame):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
    message.header.frame_id = frame


def header_of(message):
    stamp = message.header.stamp
    return stamp.sec * 10**9 + stamp.nanosec, message.header.frame_id


def xyz(vector):
    return [vector.x, vector.y, vector.z]
