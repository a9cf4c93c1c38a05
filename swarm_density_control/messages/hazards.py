"""`irobot_create_msgs/HazardDetectionVector` as bytes."""

from swarm_density_control.fleet.hazards import BUMPER, CLIFF_SENSORS, STALL, WHEEL_DROP
from swarm_density_control.messages.cdr import Builder, Reader

HAZARD_VECTOR = "irobot_create_msgs/msg/HazardDetectionVector"

# The message's other types say that the robot will not back up further, or that something is near.
_BUMP, _CLIFF, _STALL, _WHEEL_DROP = 1, 2, 3, 4


def decode_hazards(payload: bytes) -> frozenset[str]:
    """The sensors that feel something. Raises ValueError for a malformed message."""
    reader, sensors = Reader(payload), set()
    reader.header()
    for _ in range(reader.number()):
        frame, kind = reader.header()[1].rpartition("/")[2], reader.number("B")
        if kind == _BUMP:
            sensors.add(frame if frame in BUMPER else "bump_front_center")
        elif kind == _CLIFF:
            sensors.add(frame if frame in CLIFF_SENSORS else "cliff_front_left")
        elif kind in (_STALL, _WHEEL_DROP):
            sensors.add(STALL if kind == _STALL else WHEEL_DROP)
    return frozenset(sensors)


def encode_hazards(stamp_ns: int, sensors: frozenset[str]) -> bytes:
    """For zones of the bumper, and cliff sensors."""
    builder = Builder()
    builder.header(stamp_ns, "base_link")
    builder.number("I", len(sensors))
    for sensor in sorted(sensors):
        builder.header(stamp_ns, sensor)
        builder.number("B", _BUMP if sensor in BUMPER else _CLIFF)
    return bytes(builder.data)


def decode_names(payload: bytes) -> frozenset[str]:
    """The same as a `std_msgs/String`, for a simulation without iRobot's messages."""
    return frozenset(Reader(payload).string().split())


def encode_names(_stamp_ns: int, sensors: frozenset[str]) -> bytes:
    builder = Builder()
    builder.string(" ".join(sorted(sensors)))
    return bytes(builder.data)
