"""`sensor_msgs/LaserScan` as bytes."""

import math
import struct

import numpy as np

from swarm_density_control.messages.cdr import Builder, Reader
from swarm_density_control.perception.lidar.sweeps import Scan

LASER_SCAN = "sensor_msgs/msg/LaserScan"

# In seconds. Drivers' timing fields are often wrong, and no lidar turns more slowly.
_LONGEST_SWEEP = 0.25


def decode_scan(robot: int, payload: bytes, ros1: bool = False) -> Scan:
    """Raises ValueError, with the reason, for a scan that cannot be used."""
    reader = Reader(payload, ros1)
    stamp, frame = reader.header()
    reader.align(4)
    fields = struct.unpack(reader.order + "7fI", reader.take(32))
    first, _, step, beam_time, _, nearest, farthest, count = fields
    with np.errstate(invalid="ignore"):
        ranges = np.frombuffer(reader.take(4 * count), reader.order + "f4").astype(float)
    if not (math.isfinite(first) and 1e-6 < abs(step) < math.pi):
        raise ValueError("its angle_min or angle_increment is not an angle")
    if not 0 <= nearest < farthest:
        raise ValueError("its range_max is not above its range_min")
    duration = min(abs(beam_time) * count, _LONGEST_SWEEP) if math.isfinite(beam_time) else 0.0
    return Scan(
        robot, ranges, first, step, nearest, farthest, duration, stamp or np.nan, frame.lstrip("/")
    )


def encode_scan(stamp_ns: int, scan: Scan) -> bytes:
    builder, count = Builder(), len(scan.ranges)
    builder.header(stamp_ns, scan.frame)
    builder.number("f", scan.first_angle, scan.first_angle + scan.angle_step * (count - 1))
    builder.number("f", scan.angle_step, scan.duration / count, scan.duration)
    builder.number("f", scan.range_min, scan.range_max)
    builder.number("I", count)
    builder.data += scan.ranges.astype("<f4").tobytes()
    builder.number("I", 0)  # No intensities.
    return bytes(builder.data)
