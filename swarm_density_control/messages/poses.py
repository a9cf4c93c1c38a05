"""Pose messages to and from arrays, without building a message object."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.messages.cdr import Builder, Cursor, Reader
from swarm_density_control.scenario.pose_types import (
    ODOMETRY,
    POSE_STAMPED,
    POSE_WITH_COVARIANCE,
    TRANSFORM_STAMPED,
)

POSE_DOUBLES = 7


class _Layout(NamedTuple):
    """What surrounds the pose in a message that holds one."""

    has_child_frame: bool = False
    trailing_doubles: int = 0  # Covariances and the twist.


_LAYOUTS = {
    POSE_STAMPED: _Layout(),
    POSE_WITH_COVARIANCE: _Layout(trailing_doubles=36),
    ODOMETRY: _Layout(has_child_frame=True, trailing_doubles=36 + 6 + 36),
    TRANSFORM_STAMPED: _Layout(has_child_frame=True),
}
SINGLE_POSE_TYPES = tuple(_LAYOUTS)


@dataclass(frozen=True)
class PoseBatch:
    """M poses."""

    stamp: Floats  # [M], seconds
    frames: list[str]  # the distinct frame ids
    frame: Integers  # [M], index into frames
    position: Floats  # [M, 3]
    orientation: Floats  # [M, 4], xyzw


def decode_poses(type_name: str, payloads: Sequence[bytes], ros1: bool = False) -> PoseBatch:
    """One row per message. A malformed payload gives a row of NaN in the frame ''."""
    cursor = Cursor(payloads, ros1)
    stamp, frames, frame = cursor.header()
    if _LAYOUTS[type_name].has_child_frame:
        cursor.skip(cursor.integer())
    pose = cursor.doubles(POSE_DOUBLES)
    cursor.skip(8 * _LAYOUTS[type_name].trailing_doubles)
    if not cursor.valid.all():
        stamp[~cursor.valid] = pose[~cursor.valid] = np.nan
        names = np.where(cursor.valid, np.array(frames, object)[frame], np.array("", object))
        distinct, frame = np.unique(names, return_inverse=True)
        frames = distinct.tolist()
    return PoseBatch(stamp, frames, frame, pose[:, :3], pose[:, 3:])


def read_pose_array(payload: bytes, ros1: bool = False) -> tuple[float, str, Floats]:
    """A PoseArray's stamp, frame and poses [M, 7]. Raises ValueError if it is malformed."""
    reader = Reader(payload, ros1)
    stamp, frame = reader.header()
    count = reader.number()
    if count:
        reader.align(8)
    values = np.frombuffer(reader.take(8 * POSE_DOUBLES * count), reader.order + "f8")
    return stamp, frame, values.astype(float).reshape(-1, POSE_DOUBLES)


def decode_pose_array(payload: bytes, ros1: bool = False) -> PoseBatch:
    """One row per pose of a PoseArray. A malformed payload gives no rows."""
    try:
        stamp, frame, pose = read_pose_array(payload, ros1)
    except ValueError:
        stamp, frame, pose = np.nan, "", np.empty((0, POSE_DOUBLES))
    rows = len(pose)
    return PoseBatch(np.full(rows, stamp), [frame], np.zeros(rows, int), pose[:, :3], pose[:, 3:])


def encode_poses(
    type_name: str, stamp_ns: int, frame: str, position: Floats, facing: Floats
) -> list[bytes]:
    """One message per row, facing as yaws [M] or quaternions [M, 4] say. The rest is zero."""
    builder = Builder()
    builder.header(stamp_ns, frame)
    if _LAYOUTS[type_name].has_child_frame:
        builder.string("base_link")
    return builder.one_per_row(_poses(position, facing), _LAYOUTS[type_name].trailing_doubles)


def encode_pose_array(stamp_ns: int, frame: str, position: Floats, facing: Floats) -> bytes:
    """All rows in one PoseArray."""
    builder = Builder()
    builder.header(stamp_ns, frame)
    builder.number("I", len(position))
    if len(position):
        builder.align(8)
    return bytes(builder.data) + _poses(position, facing).tobytes()


def is_at_origin(position: Floats) -> Flags:
    """Exactly there, which is how Vicon and others say "not seen". No measurement is so exact."""
    found = position[:, 0] == 0
    found[found] = ~position[found, 1:3].any(axis=1)
    return found


def is_occluded(batch: PoseBatch, may_start_there: bool = False) -> Flags:
    """Odometry may start at the origin, but then it has an orientation."""
    return is_at_origin(batch.position) & ~(may_start_there & batch.orientation.any(axis=1))


def _poses(position: Floats, facing: Floats) -> Floats:
    pose = np.zeros((len(position), POSE_DOUBLES), "<f8")
    pose[:, :3] = position
    if np.ndim(facing) == 2:
        pose[:, 3:] = facing
    else:
        half = np.asarray(facing, float) / 2
        with np.errstate(invalid="ignore"):
            pose[:, 5], pose[:, 6] = np.sin(half), np.cos(half)
    return pose
