"""PointCloud2 messages to and from structured arrays: the batched topic layout.

A point's `id` is the robot's index in the scenario's names.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarm_density_control.arrays import Floats, Integers, chunks
from swarm_density_control.errors import InputError
from swarm_density_control.messages.cdr import Builder, Reader

POINT_CLOUD = "sensor_msgs/msg/PointCloud2"

POSE_POINT = np.dtype([("id", "<u4"), *((name, "<f4") for name in ("x", "y", "z", "yaw"))])
_POSE_DEFAULTS = {"x": 0, "y": 0, "z": 0, "yaw": np.nan}
_CHARGED_POINT = np.dtype([*POSE_POINT.descr, ("charge", "<f4")])
COMMAND_POINT = np.dtype(
    [
        ("id", "<u4"),
        *((name, "<f4") for name in ("vx", "vy", "vz", "turn_rate", "switch_probability")),
        ("role", "u1"),
    ],
    align=True,
)

# PointField's datatype constants. The last three are newer than some ROS 2 releases.
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8", "b1"), 1))
_CODES = {kind: code for code, kind in _DATATYPES.items()}


@dataclass(frozen=True)
class Cloud:
    stamp: float  # seconds
    frame: str
    points: NDArray[np.void]  # [M], a read-only view of the payload


def encode_cloud(stamp_ns: int, frame: str, points: NDArray[np.void]) -> bytes:
    """A one-row cloud whose fields are those of the structured array."""
    points = np.ascontiguousarray(points, points.dtype.newbyteorder("<")).ravel()
    fields = points.dtype.fields
    assert fields is not None, "points must be a structured array"
    builder = Builder()
    builder.header(stamp_ns, frame)
    builder.number("I", 1, len(points), len(fields))
    for name, (kind, offset, *_) in fields.items():
        builder.string(name)
        builder.number("I", offset)
        builder.number("B", _CODES[kind.base.str[1:]])
        builder.number("I", kind.itemsize // kind.base.itemsize)
    builder.number("B", False)  # is_bigendian
    builder.number("I", points.itemsize, points.nbytes, points.nbytes)
    not_dense = b"\0"  # Points may hold NaN.
    return b"".join((builder.data, points.view(np.uint8).data, not_dense))


def decode_cloud(payload: bytes, ros1: bool = False) -> Cloud:
    """Any PointCloud2. Points are copied only where several rows are padded."""
    try:
        reader = Reader(payload, ros1)
        stamp, frame = reader.header()
        return Cloud(stamp, frame, _read_points(reader))
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"A PointCloud2 message is malformed: {error}.") from None


def pose_points(
    position: Floats, heading: Floats, charge: Floats | None = None, ids: Integers | None = None
) -> NDArray[np.void]:
    """The points of a pose cloud. Missing axes are 0, and ids are in order unless given."""
    columns: dict[str, Any] = dict(zip("xyz", position.T, strict=False), yaw=heading)
    columns["id"] = np.arange(len(position)) if ids is None else ids
    if charge is None:
        return _points(POSE_POINT, columns)
    return _points(_CHARGED_POINT, {**columns, "charge": charge})


def command_points(
    velocity: Floats, turn_rate: Floats, switch_probability: Floats, role: Integers
) -> NDArray[np.void]:
    """The points of a command cloud. Missing axes are 0, and ids are in order."""
    columns: dict[str, Any] = dict(zip(("vx", "vy", "vz"), velocity.T, strict=False))
    columns |= {"turn_rate": turn_rate, "switch_probability": switch_probability, "role": role}
    return _points(COMMAND_POINT, {**columns, "id": np.arange(len(role), dtype=np.uint32)})


def cloud_poses(cloud: Cloud) -> tuple[Integers, Floats, Floats]:
    """Ids, positions [M, 3] and headings. Without `z` it is 0; without `yaw`, NaN.

    An id that is not a whole number from 0 up comes back as -1.
    """
    points = cloud.points
    present = [name for name in points.dtype.names or () if points[name].ndim == 1]
    if not {"id", "x", "y"} <= set(present):
        raise InputError(
            f"A pose cloud needs the fields id, x and y; this one has {', '.join(present)}."
        )
    ids, values = np.empty(len(points), np.int64), np.empty((4, len(points)))
    with np.errstate(invalid="ignore"):
        for rows in chunks(len(points)):
            ids[rows] = points["id"][rows]
            for column, (name, default) in zip(values, _POSE_DEFAULTS.items(), strict=True):
                column[rows] = points[name][rows] if name in present else default
        if points["id"].dtype != POSE_POINT["id"]:
            ids[(ids < 0) | (ids != points["id"])] = -1
    return ids, values[:3].T, values[3]


def cloud_charge(cloud: Cloud) -> Floats | None:
    """Each point's battery reading, if the pose cloud has the field `charge`."""
    points = cloud.points
    if "charge" not in (points.dtype.names or ()) or points["charge"].ndim > 1:
        return None
    with np.errstate(invalid="ignore"):
        return points["charge"].astype(float)


def _points(kind: "np.dtype[np.void]", columns: dict[str, Any]) -> NDArray[np.void]:
    points = np.empty(len(columns["id"]), kind)
    for rows in chunks(len(points)):
        points[rows].view(np.uint8)[:] = 0
        for name, values in columns.items():
            points[name][rows] = values[rows]
    return points


def _read_points(reader: Reader) -> NDArray[np.void]:
    height, width = reader.number(), reader.number()
    fields: dict[str, tuple[int, int, int]] = {}
    for _ in range(reader.number()):
        name = reader.string()
        # PCL names every stretch of padding "_", so names can repeat.
        fields.setdefault(name, (reader.number(), reader.number("B"), reader.number()))
    order = ">" if reader.number("B") else "<"
    point_step, row_step = reader.number(), reader.number()
    data = reader.take(reader.number())
    reader.take(1)  # is_dense

    formats = []
    for name, (_, datatype, count) in fields.items():
        if datatype not in _DATATYPES:
            raise ValueError(f"its field {name!r} has the unknown datatype {datatype}")
        # Some publishers leave the count at 0.
        formats.append(np.dtype((order + _DATATYPES[datatype], (count,) if count > 1 else ())))
    offsets = [offset for offset, _, _ in fields.values()]
    if not height * width:
        return np.empty(0, list(zip(fields, formats, strict=True)))
    if height == 1:
        row_step = width * point_step  # Often left at 0, and not needed.
    if not 0 < width * point_step <= row_step <= len(data) // height:
        raise ValueError(f"{len(data)} bytes do not hold {height} × {width} points")
    kind = np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": point_step}
    )
    return np.ndarray((height, width), kind, data, strides=(row_step, point_step)).reshape(-1)
