"""Crazyswarm2's messages, as of its release 1.0.5, to and from arrays."""

from collections.abc import Iterable, Sequence

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.drone_status import Supervisor
from swarm_density_control.messages.cdr import Builder, Cursor, Reader
from swarm_density_control.messages.poses import POSE_DOUBLES
from swarm_density_control.scenario.pose_types import NAMED_POSES

PACKAGE = "crazyflie_interfaces"
FULL_STATE = f"{PACKAGE}/msg/FullState"
STATUS = f"{PACKAGE}/msg/Status"

# A bag must describe the types in it, and these are not among ROS's own.
DEFINITIONS = {
    FULL_STATE: "std_msgs/Header header\ngeometry_msgs/Pose pose\ngeometry_msgs/Twist twist\n"
    "geometry_msgs/Vector3 acc",
    STATUS: "std_msgs/Header header\nuint16 supervisor_info\nfloat32 battery_voltage\n"
    "uint8 pm_state\nuint8 rssi\nuint32 num_rx_broadcast\nuint32 num_tx_broadcast\n"
    "uint32 num_rx_unicast\nuint32 num_tx_unicast\nuint16 latency_unicast",
    NAMED_POSES.removesuffix("Array"): "string name\ngeometry_msgs/Pose pose",
    NAMED_POSES: "std_msgs/Header header\nNamedPose[] poses",
}

_LOW_POWER = 3
# Volts of an empty and of a full battery. At rest, empty is Crazyswarm2's "critical". Under the
# rotors' load the voltage sags, and empty is where the firmware shuts down.
_AT_REST, _IN_FLIGHT = (3.7, 4.2), (3.0, 3.8)
_FULL_STATE_DOUBLES = POSE_DOUBLES + 9


def encode_full_states(
    stamp_ns: int, frame: str, position: Floats, yaw: Floats, velocity: Floats
) -> list[bytes]:
    builder, rows = Builder(), np.zeros((len(position), _FULL_STATE_DOUBLES))
    builder.header(stamp_ns, frame)
    rows[:, :3], rows[:, 7:10] = position, velocity
    rows[:, 5], rows[:, 6] = np.sin(yaw / 2), np.cos(yaw / 2)
    return builder.one_per_row(rows)


def decode_full_states(payloads: Sequence[bytes]) -> tuple[Floats, Floats]:
    """Positions and velocities. A malformed payload gives rows of NaN."""
    cursor = Cursor(payloads)
    cursor.header()
    rows = cursor.doubles(_FULL_STATE_DOUBLES)
    rows[~cursor.valid] = np.nan
    return rows[:, :3], rows[:, 7:10]


def encode_status(stamp_ns: int, charge: float, info: int) -> bytes:
    builder, volts = Builder(), _IN_FLIGHT if info & Supervisor.FLYING else _AT_REST
    builder.header(stamp_ns, "")
    builder.number("H", info)
    builder.number("f", float(np.interp(charge, (0, 1), volts)))
    builder.number("B", 0, 0)  # The state of the power, and the rest is about the radio.
    builder.number("I", 0, 0, 0, 0)
    builder.number("H", 0)
    return bytes(builder.data)


def decode_statuses(payloads: Sequence[bytes]) -> tuple[Floats, Integers]:
    """Each drone's charge, which is NaN if unknown, and its `Supervisor` bits."""
    cursor = Cursor(payloads)
    cursor.header()
    info: Integers = cursor.integer("u2")
    volts, power = cursor.numbers("f4", 1)[:, 0].astype(float), cursor.integer("u1")
    at_rest, in_flight = (np.interp(volts, ends, (0, 1)) for ends in (_AT_REST, _IN_FLIGHT))
    charge = np.where(info & Supervisor.FLYING.value, in_flight, at_rest)
    charge = np.where(power >= _LOW_POWER, 0, np.where(volts > 0, charge, np.nan))
    return np.where(cursor.valid, charge, np.nan), np.where(cursor.valid, info, 0)


def encode_named_poses(stamp_ns: int, frame: str, poses: Iterable[tuple[str, Floats]]) -> bytes:
    builder, rows = Builder(), list(poses)
    builder.header(stamp_ns, frame)
    builder.number("I", len(rows))
    for name, pose in rows:
        builder.string(name)
        builder.number("d", *pose)
    return bytes(builder.data)


def decode_named_poses(payload: bytes) -> tuple[float, str, dict[str, list[float]]]:
    """The stamp, the frame and each name's pose. Raises ValueError if it is malformed."""
    reader = Reader(payload)
    stamp, frame = reader.header()
    poses = {
        reader.string(): [reader.number("d") for _ in range(POSE_DOUBLES)]
        for _ in range(reader.number())
    }
    return stamp, frame, poses
