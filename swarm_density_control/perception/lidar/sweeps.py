"""Laser scans, and what they show once they are placed in the arena."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import rotate

# A hit may be off by this many metres, this many times the noise of near ranges, and this share
# of its own range. If that makes more metres than the last number, it is of no use.
_LEAST_DOUBT, _NOISES, _RANGE_DOUBT, _MAX_DOUBT = 0.015, 3, 0.04, 0.3
# The noise in metres that is assumed at least and at most, and the range up to which it is judged.
_NOISE, _NEAR = (0.007, 0.05), 1.0
# Where beams must pass a place to show that it is empty, in its doubt to either side.
_ACROSS = np.linspace(-1, 1, 9)
# Metres. Neighbouring beams that end on a surface this wide are solid, as on a leg.
_SOLID = 0.05


class Mount(NamedTuple):
    """A lidar's place in its robot's frame. One that hangs upside down has a `spin` of -1."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    spin: float = 1.0

    @classmethod
    def at(cls, x: float = 0, y: float = 0, yaw: float = 0, roll: float = 0) -> "Mount":
        """From the numbers of `robot.lidar_pose`."""
        return cls(x, y, yaw, float(np.sign(np.cos(roll))))


@dataclass(frozen=True)
class Scan:
    """One `LaserScan` of one robot. `stamp` is NaN if unknown, and `duration` is in seconds."""

    robot: int
    ranges: Floats
    first_angle: float
    angle_step: float
    range_min: float
    range_max: float
    duration: float = 0.0
    stamp: float = np.nan
    frame: str = ""
    mount: Mount = Mount()  # noqa: RUF009

    def facing_forward(self) -> "Scan":
        """The same scan, from an upright lidar in its place that faces as the robot does."""
        x, y, yaw, spin = self.mount
        first, step = yaw + spin * self.first_angle, spin * self.angle_step
        return replace(self, first_angle=first, angle_step=step, mount=Mount(x, y))

    def readings(self) -> tuple[Floats, Flags]:
        return _readings(self.ranges, self.range_min, self.range_max)


class Sightings(NamedTuple):
    """What a simulation reports in one step, besides poses. None means that nothing arrives.

    people: the list for `topics.obstacles`. walkers: where they really were.
    """

    people: Floats | None
    scans: list[Scan]
    walkers: Floats | None


class Hits(NamedTuple):
    """Points that beams ended on, each with its beam's direction, its doubt and its robot.

    is_solid: whether it is part of a surface. A speck may be a thin leg, or sunlight.
    """

    position: Floats
    direction: Floats
    doubt: Floats
    robot: Integers
    is_solid: Flags

    def part(self, rows: Integers | Flags) -> "Hits":
        return Hits._make(column[rows] for column in self)


class Sweeps:
    """Scans that were taken at about one time.

    `pose` has x, y and yaw of each scan's robot, and `sway` the radians of doubt in its yaw.
    """

    def __init__(self, scans: Sequence[Scan], pose: Floats, sway: Floats) -> None:
        self._robot = np.array([scan.robot for scan in scans])
        mount = np.array([scan.mount for scan in scans])
        self._origin, spin = pose[:, :2] + rotate(mount[:, :2], pose[:, 2]), mount[:, 3]
        self._first = pose[:, 2] + mount[:, 2] + spin * [scan.first_angle for scan in scans]
        self._step = spin * [scan.angle_step for scan in scans]
        self._range_min = np.array([scan.range_min for scan in scans])
        self._spread = _RANGE_DOUBT + sway
        self._count = np.array([len(scan.ranges) for scan in scans])
        self._start = self._count.cumsum() - self._count
        limits = np.repeat([self._range_min, [scan.range_max for scan in scans]], self._count, 1)
        self._clear, self._is_hit = _readings(np.concatenate([s.ranges for s in scans]), *limits)
        self._near_doubt = _LEAST_DOUBT + _NOISES * _noise(self._clear, self._is_hit)

    def hits(self, spacing: float) -> Hits:
        """In each square of this side, the hit that is surest."""
        scan = np.repeat(np.arange(len(self._count)), self._count)
        doubt = self._near_doubt + self._spread[scan] * self._clear
        beam = np.flatnonzero(self._is_hit & (doubt <= _MAX_DOUBT))
        beam = beam[np.argsort(doubt[beam])]
        scan = scan[beam]
        angle = self._first[scan] + self._step[scan] * (beam - self._start[scan])
        # Single precision is several times as fast, and exact to a micrometre.
        direction = np.array([np.cos(angle := angle.astype(np.float32)), np.sin(angle)])
        position = self._origin.T.take(scan, axis=1) + self._clear[beam] * direction
        is_solid = self._are_solid(beam, scan)
        hits = Hits(position.T, direction.T, doubt[beam], self._robot[scan], is_solid)
        return hits.part(first_in_each_square(hits.position, spacing))

    def sees_through(self, position: Floats, robot: Integers | None = None) -> Flags:
        """Which places some scan shows to be empty, with room to spare on all sides.

        With `robot`, only the scan of that robot counts for each place.
        """
        if not len(position):
            return np.zeros(0, bool)
        distance, farthest = cdist(self._origin, position), _MAX_DOUBT - self._near_doubt
        is_in_range = distance <= (farthest / self._spread)[:, None]
        if robot is not None:
            is_in_range &= self._robot[:, None] == robot
        scan, place = np.nonzero(is_in_range & (distance > self._range_min[:, None]))
        distance = distance[scan, place]
        doubt = self._near_doubt + self._spread[scan] * distance
        x, y = position.T.take(place, axis=1) - self._origin.T.take(scan, axis=1)
        angle = np.arctan2(y, x)
        # Few places pass the first beam, so the others cost little.
        rows = np.flatnonzero(self._clear_along(scan, angle) > distance + doubt)
        angles = angle[rows, None] + _ACROSS * (doubt / distance)[rows, None]
        clear = self._clear_along(scan[rows, None], angles).min(axis=1)
        is_empty = np.zeros(len(position), bool)
        is_empty[place[rows[clear > (distance + doubt)[rows]]]] = True
        return is_empty

    def _are_solid(self, beam: Integers, scan: Integers) -> Flags:
        """Which of these beams end on a surface that their neighbours end on too."""
        goes_on = self._is_hit[:-1] & (np.abs(np.diff(self._clear)) < 3 * self._near_doubt)
        surface = np.append(0, np.cumsum(~goes_on))
        beams = np.bincount(surface, self._is_hit)[surface[beam]]
        width = beams * np.abs(self._step[scan]) * self._clear[beam]
        return np.asarray((beams > 1) & (width > _SOLID))

    def _clear_along(self, scan: Integers, angle: Floats) -> Floats:
        """How far the beams on both sides of each direction are clear. 0 outside a scan's field."""
        step, last = self._step[scan], self._count[scan] - 1
        per_turn = 2 * np.pi / np.abs(step)
        before = ((angle - self._first[scan]) / step % per_turn).astype(np.intp)
        is_inside = (before < last) | (last + 2.5 > per_turn)
        after = np.where(before < last, before + 1, 0)
        start = self._start[scan]
        clear = self._clear[start + np.minimum(before, last)], self._clear[start + after]
        return np.where(is_inside, np.minimum(*clear), 0)


def _readings(ranges: Floats, least: float | Floats, most: float | Floats) -> tuple[Floats, Flags]:
    """How far each beam is known to be clear, and which beams end on something.

    By REP 117, -inf is too near, +inf is no return, and NaN says nothing. Drivers also write 0, or
    `range_max` and more, for no return. `Lidars` translates for those that write NaN.
    """
    ranges = np.where(ranges == -np.inf, least, ranges)
    is_empty = (ranges == 0) | (ranges >= most)
    is_hit = (ranges >= least) & ~is_empty
    return np.where(is_hit, ranges, np.where(is_empty, most, 0)), is_hit


def _noise(ranges: Floats, is_hit: Flags) -> float:
    """The standard deviation of near ranges, from how rough surfaces look."""
    is_near = is_hit & (ranges < _NEAR)
    middle = 1 + np.flatnonzero(is_near[:-2] & is_near[1:-1] & is_near[2:])
    bends = np.abs(ranges[middle - 1] - 2 * ranges[middle] + ranges[middle + 1])
    return float(np.clip(np.median(bends) / (0.6745 * 6**0.5) if len(bends) else 0, *_NOISE))


def first_in_each_square(position: Floats, side: float) -> Integers:
    """The rows that remain when only the first in each square of a grid is kept."""
    column, row = np.floor(position / side).astype(np.int64).T
    return np.unique((column << 32) + row, return_index=True)[1]
