"""Velocity commands and roles to and from arrays, without building a message object."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.messages.cdr import LITTLE_ENDIAN, Builder, Cursor

TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
ROLE = "std_msgs/msg/UInt8"


def encode_twists(
    type_name: str, stamp_ns: int, frame: str, velocity: Floats, turn_rate: Floats
) -> list[bytes]:
    """One message per row; the turn rate is about z."""
    builder = Builder()
    if type_name == TWIST_STAMPED:
        builder.header(stamp_ns, frame)
    twist = np.zeros((len(velocity), 6))
    twist[:, :3], twist[:, 5] = velocity, turn_rate
    return builder.one_per_row(twist)


def decode_twists(
    type_name: str, payloads: Sequence[bytes], ros1: bool = False
) -> tuple[Floats, Floats]:
    """Velocity [M, 3] and turn rate [M]. A malformed payload gives a row of NaN."""
    cursor = Cursor(payloads, ros1)
    if type_name == TWIST_STAMPED:
        cursor.header()
    twist = cursor.doubles(6)
    twist[~cursor.valid] = np.nan
    return twist[:, :3], twist[:, 5]


def encode_role(role: int) -> bytes:
    return LITTLE_ENDIAN + bytes([int(role)])


def decode_roles(payloads: Sequence[bytes], ros1: bool = False) -> Integers:
    """One role per message; -1 for a malformed payload."""
    cursor = Cursor(payloads, ros1)
    roles = cursor.integer("u1")
    return np.where(cursor.valid, roles, -1)


def without_stamp(payload: bytes) -> bytes:
    """A stamped message with a stamp of zero."""
    return payload[:4] + bytes(8) + payload[12:]
