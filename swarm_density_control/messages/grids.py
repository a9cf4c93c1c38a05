"""OccupancyGrid messages, which carry maps and targets, to and from rasters."""

import math

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.messages.cdr import Builder, Reader
from swarm_density_control.messages.poses import POSE_DOUBLES
from swarm_density_control.scenario.raster import Raster

OCCUPANCY_GRID = "nav_msgs/msg/OccupancyGrid"


def decode_grid(payload: bytes, ros1: bool = False) -> tuple[str, Raster]:
    """The grid's frame and its cells. Raises InputError if it is malformed."""
    try:
        reader = Reader(payload, ros1)
        _, frame = reader.header()
        reader.number("i"), reader.number()  # When the map was loaded.
        resolution, width, height = reader.number("f"), reader.number(), reader.number()
        x, y, _, *axis, scalar = (reader.number("d") for _ in range(POSE_DOUBLES))
        values = np.frombuffer(reader.take(reader.number()), np.int8)
    except ValueError as error:
        raise InputError(f"The OccupancyGrid is malformed: {error}.") from None
    if len(values) != width * height:
        raise InputError(
            f"The OccupancyGrid has {len(values):,} values for {width:,} × {height:,} cells. "
            "Send one value for each cell."
        )
    # Single precision has turned 0.05 into 0.05000000075.
    resolution = float(str(np.float32(resolution)))
    # A tilt is no less a rotation than a yaw is.
    angle = math.copysign(2 * math.atan2(math.hypot(*axis), scalar), axis[2])
    return frame.lstrip("/"), Raster(values.reshape(height, width).T, (x, y), resolution, angle)


def encode_grid(stamp_ns: int, frame: str, raster: Raster) -> bytes:
    builder = Builder()
    builder.header(stamp_ns, frame)
    builder.time(stamp_ns)
    builder.number("f", raster.resolution)
    builder.number("I", *raster.values.shape)
    builder.number("d", *raster.lower, 0, 0, 0, math.sin(raster.yaw / 2), math.cos(raster.yaw / 2))
    builder.number("I", raster.values.size)
    return bytes(builder.data) + raster.values.T.astype(np.int8).tobytes()
