"""Which lidars to believe. A dead or covered one goes on sending scans that show a clear floor."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.perception.lidar.sweeps import Scan

# A scan is blank if it has under one return for this many that its lidar has just had.
_COLLAPSE = 20
# A thing was seen if this many returns were, in so many scans in a row, this many metres apart.
_FEWEST, _SCANS, _SAME_PLACE = 3, 3, 0.1
# A thing may fade from view within these metres of `range_max`, and these radians of a field's end.
_LAST_METRES, _LAST_RADIANS = 0.4, 0.6
# So may a dark one beyond this many metres, unless it fills this share of the beams.
_FAR, _LARGE = 4.0, 0.1
# Metres within which no working lidar misses what the others see.
_OBVIOUS = 1.5
# The directions in which a wall of the map is looked for.
_AROUND = rotate(np.tile([1.0, 0], (24, 1)), np.linspace(0, 2 * np.pi, 24, endpoint=False))
# Metres beyond a robot's radius within which a return is on that robot: its own, or another.
_OWN_BODY, _OTHER_BODY = 0.02, 0.2
# As the owner of a return that is on no robot.
_NOBODY = -1


class _Look(NamedTuple):
    """A scan, its robot's pose, the beams that end beyond that robot, and where all robots were."""

    scan: Scan
    pose: Floats
    beams: Integers
    robots: Floats

    def returns(self) -> Floats:
        scan = self.scan.facing_forward()
        angle, ranges = scan.first_angle + scan.angle_step * self.beams, scan.ranges[self.beams]
        ends = scan.mount[:2] + ranges[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        return self.pose[:2] + rotate(ends, np.full(len(ends), self.pose[2]))

    def faces(self, position: Floats) -> Flags:
        """Which places are well inside the scan's field."""
        scan = self.scan.facing_forward()
        half = len(scan.ranges) * scan.angle_step / 2
        x, y = (position - self.pose[:2]).T
        bearing = np.arctan2(y, x) - self.pose[2] - scan.first_angle - half
        is_all_round = abs(half) > np.pi - _LAST_RADIANS / 2
        return np.asarray(is_all_round | (np.cos(bearing) > np.cos(abs(half) - _LAST_RADIANS)))


class Witnesses:
    """`doubted_since` is the time of each lidar's first scan in a row that was not believed."""

    def __init__(self, radius: Floats) -> None:
        self._radius = radius
        self.doubted_since = np.full(len(radius), np.inf)
        self._believed: list[deque[_Look]] = [deque(maxlen=_SCANS) for _ in radius]
        self._has_seen = np.zeros(len(radius), bool)
        # For each lidar that has gone blank, the owners of what it has lost.
        self._lost: dict[int, Integers] = {}

    def believe(
        self,
        scan: Scan,
        pose: Floats,
        robots: Floats,
        in_view: Floats,
        plan: FloorPlan | None,
        time: float,
    ) -> bool:
        """`robots` are NaN unless they are located. `in_view` is what lidars see just now."""
        robot, ranges = scan.robot, scan.ranges
        body = self._radius[robot] + np.hypot(scan.mount.x, scan.mount.y) + _OWN_BODY
        is_return = (ranges >= max(body, scan.range_min)) & (ranges < scan.range_max)
        look = _Look(scan, pose, np.flatnonzero(is_return), robots)
        # Most beams end on its own robot or measure nothing, and hardly any shows the room.
        is_covered = len(look.beams) * _COLLAPSE < len(ranges) and (
            np.count_nonzero((ranges >= body) | (ranges == 0)) < len(ranges) / 2
        )
        if is_covered or self._has_lost_all(look) or self._misses_the_obvious(look, in_view, plan):
            self.doubted_since[robot] = min(self.doubted_since[robot], time)
            return False
        self.doubted_since[robot] = np.inf
        self._believed[robot].append(look)
        self._has_seen[robot] |= len(look.beams) > 0
        return True

    def trust(self, robots: Integers) -> None:
        """Take these lidars' next scans as they come."""
        for robot in robots.tolist():
            self._believed[robot].clear()
            self._lost.pop(robot, None)
        self.doubted_since[robots], self._has_seen[robots] = np.inf, True

    def _has_lost_all(self, look: _Look) -> bool:
        robot, earlier = look.scan.robot, self._believed[look.scan.robot]
        if len(earlier) < _SCANS or len(look.beams) * _COLLAPSE >= len(earlier[0].beams):
            self._lost.pop(robot, None)
            return False
        if robot not in self._lost:
            self._lost[robot] = self._owners_of_lost(look)
        # A robot that has been carried off is rightly missed.
        is_there = np.append(np.isfinite(look.robots[:, 0]), True)
        if np.count_nonzero(is_there[self._lost[robot]]) >= _FEWEST:
            return True
        del self._lost[robot]
        return False

    def _owners_of_lost(self, look: _Look) -> Integers:
        """The robot, or nobody, under each steady return that should still be there."""
        first, *others = self._believed[look.scan.robot]
        position, ranges = first.returns(), first.scan.ranges[first.beams]
        is_steady = look.faces(position) & (ranges < first.scan.range_max - _LAST_METRES)
        for other in others:
            is_steady &= cKDTree(other.returns()).query(position)[0] < _SAME_PLACE
        if is_steady.sum() < _LARGE * len(first.scan.ranges):
            is_steady &= ranges < _FAR
        gaps = lengths(position[is_steady, None] - first.robots) - self._radius
        gaps = np.nan_to_num(gaps, nan=np.inf)
        gaps[:, look.scan.robot] = np.inf
        owner = np.where(gaps.min(axis=1) < _OTHER_BODY, gaps.argmin(axis=1), _NOBODY)
        # After a pause, as on a dock, robots are elsewhere.
        has_left = np.append(lengths(look.robots - first.robots) > _OTHER_BODY, False)
        return np.asarray(owner[~has_left[owner]])

    def _misses_the_obvious(self, look: _Look, in_view: Floats, plan: FloorPlan | None) -> bool:
        """For a lidar that was dead from the start, and so had nothing to lose."""
        if self._has_seen[look.scan.robot] or len(look.beams):
            return False
        reach = min(_OBVIOUS, look.scan.range_max - _LAST_METRES)
        obvious = in_view[lengths(in_view - look.pose[:2]) < reach]
        if plan:  # Its boxes do not count, since they may stand for stairs.
            around = look.pose[:2] + reach * _AROUND
            obvious = np.vstack([obvious, around[plan.is_behind_wall(around, look.pose[:2])]])
        misses_things = np.count_nonzero(look.faces(obvious)) >= _FEWEST
        return bool(misses_things) or self._misses_a_twin(look, reach)

    def _misses_a_twin(self, look: _Look, reach: float) -> bool:
        """Many lidars look over other robots. But robots of one size see each other, or neither."""
        robot, robots = look.scan.robot, look.robots
        is_twin = (self._radius == self._radius[robot]) & self._has_seen & look.faces(robots)
        for twin in np.flatnonzero(is_twin & (lengths(robots - look.pose[:2]) < reach)).tolist():
            if looks := self._believed[twin]:
                distance = lengths(looks[-1].returns() - looks[-1].robots[robot])
                if np.count_nonzero(distance < self._radius[robot] + _OWN_BODY) >= _FEWEST:
                    return True
        return False
