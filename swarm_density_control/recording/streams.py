"""Samples as they come out of a file, before it is known which robot each belongs to."""

from collections import Counter
from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import IO, Any, NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import FARTHEST, Role
from swarm_density_control.recording.clocks import StampHealth
from swarm_density_control.recording.spool import Rows, Spool

# `source` is a stream's index at first, and a robot's once the robots are known. Likewise `time`
# begins as the time of arrival.
_SOURCE_AND_TIME = [("source", "i8"), ("time", "f8")]
# Which way is up is known only later, so a pose keeps its quaternion, where it has one.
POSE_ROW = np.dtype(
    [
        *_SOURCE_AND_TIME,
        *(("stamp", "f8"), ("position", "f8", 3), ("heading", "f8"), ("orientation", "f8", 4)),
    ]
)
COMMAND_ROW = np.dtype([*_SOURCE_AND_TIME, ("velocity", "f8", 3), ("turn_rate", "f8")])
ROLE_ROW = np.dtype([*_SOURCE_AND_TIME, ("role", "i8")])


class Kind(IntEnum):
    """Where samples come from. Of several sources of one robot's pose, the lowest is used."""

    POSE = 0
    NAMED = 1  # by name in a list, or in a table
    TRANSFORM = 2
    ESTIMATE = 3
    ODOMETRY = 4
    ODOMETRY_TRANSFORM = 5
    NUMBERED = 6  # by place in a PoseArray, or by id in a cloud
    COMMAND = 7  # and roles


ODOMETRY_KINDS = (Kind.ODOMETRY, Kind.ODOMETRY_TRANSFORM)


class Stream(NamedTuple):
    """One thing's samples on one topic, or in tables."""

    kind: Kind
    topic: str
    label: str = ""  # its name, number or frame, where the topic carries several things
    root: str = ""  # for a transform, the frame that it was traced back to


class Streams:
    """Collects rows on disk, and in memory only what is needed to make sense of them."""

    def __init__(self, poses: IO[bytes], commands: IO[bytes], roles: IO[bytes]) -> None:
        self.poses = Spool(poses, POSE_ROW)
        self.commands = Spool(commands, COMMAND_ROW)
        self.roles = Spool(roles, ROLE_ROW)
        self.health = StampHealth()
        self.frames: dict[str, str] = {}  # by topic
        self.indices: dict[Stream, int] = {}
        self.unusable: Integers = np.zeros(0, np.int64)  # poses dropped, by stream
        self.conventions: dict[str, Any] = {}  # The `tracker` settings that the input settles.
        self.has_time_unit = True

    def index(self, streams: Iterable[Stream]) -> Integers:
        indices = self.indices
        return np.array([indices.setdefault(stream, len(indices)) for stream in streams], np.int64)

    def add_poses(
        self,
        source: Integers,
        time: Floats,
        stamp: Floats,
        position: Floats,
        heading: Floats | float = np.nan,
        orientation: Floats | float = np.nan,
    ) -> None:
        """Rows whose position or stamp is not finite are counted and dropped."""
        rows = _rows(POSE_ROW, source, time, stamp, position, heading, orientation)
        usable = (np.abs(position) < FARTHEST).all(axis=1) & np.isfinite(stamp)
        self.reserve()
        np.add.at(self.unusable, source[~usable], 1)
        if usable.any():
            rows = rows.compress(usable)
            self.health.add(rows)
            self.poses.append(rows)

    def add_commands(self, source: Integers, time: Floats, velocity: Floats, turn: Floats) -> None:
        usable = np.isfinite(velocity).all(axis=1) & np.isfinite(turn)
        self.commands.append(_rows(COMMAND_ROW, source, time, velocity, turn).compress(usable))

    def add_roles(self, source: Integers, time: Floats, role: Integers) -> None:
        usable = (role >= 0) & (role < len(Role))
        self.roles.append(_rows(ROLE_ROW, source, time, role).compress(usable))

    def unlabel_lone_streams(self, topics: Collection[str]) -> None:
        """Where one of these topics turned out to carry one thing, the topic alone names it."""
        counts = Counter(stream.topic for stream in self.indices)
        self.indices = {
            s._replace(label="") if s.topic in topics and counts[s.topic] == 1 else s: at
            for s, at in self.indices.items()
        }

    def reserve(self) -> None:
        """Give the tallies a place for every stream met so far."""
        self.unusable = np.pad(self.unusable, (0, len(self.indices) - len(self.unusable)))
        self.health.reserve(len(self.indices))


def _rows(dtype: "np.dtype[np.void]", source: Integers, *rest: Floats | Integers | float) -> Rows:
    rows, columns = np.empty(len(source), dtype), (source, *rest)
    for name, column in zip(dtype.names or (), columns, strict=True):
        rows[name] = column
    return rows
