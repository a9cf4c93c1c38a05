"""Overdue places call the nearest robot, because its outlook can miss a small spot or a corner."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.laws.patrol.crowd import Crowd
from swarm_density_control.laws.patrol.needs import Needs
from swarm_density_control.laws.patrol.watch import Watch

# In sensor ranges: the part of a way that is steered at once, and how near a robot means to get.
_STRETCH, _WELL_IN_SIGHT = 2.0, 0.97
# A robot that has crossed the arena for a call, in vain, is deaf for this many more crossings.
_DEAF_FOR = 2.0


class Calls:
    """Remembers which place each robot last answered, and how far it has driven in vain."""

    def __init__(self, count: int, directions: Floats) -> None:
        self._directions = directions
        self._place, self._last_seen = np.zeros(count, np.intp), np.full(count, np.inf)
        self._in_vain = np.zeros(count)

    def answer(
        self,
        watch: Watch,
        needs: Needs,
        crowd: Crowd,
        rows: Integers,
        position: Floats,
        run: Floats,
        stride: Floats,
    ) -> tuple[Integers, Floats]:
        """The robots that follow a call, and the direction that soonest shows each its place.

        `run` is how far each can drive in each direction, and `stride` its way in this step.
        """
        crossing = watch.sight.grid.arena.size.sum()
        has_seen = watch.seen_at[self._place[rows]] > self._last_seen[rows]
        is_over = has_seen | (self._in_vain[rows] > (1 + _DEAF_FOR) * crossing)
        self._in_vain[rows[is_over]], self._last_seen[rows[is_over]] = 0, np.inf
        is_deaf = self._in_vain[rows] > crossing
        self._in_vain[rows] += stride * is_deaf
        if not len(needs.overdue[0]):
            return rows[:0], position[:0]

        places, robots, offset = _heard(watch, needs, crowd, rows, position)
        drive = self._drives(offset, watch.reach[rows[robots]])
        drive[(drive > run[robots]) | is_deaf[robots, None]] = np.inf
        has_way = np.flatnonzero(np.isfinite(drive).any(axis=1))
        robots, first = np.unique(robots[has_way], return_index=True)
        chosen = has_way[first]
        self._place[rows[robots]] = places[chosen]
        self._last_seen[rows[robots]] = watch.seen_at[places[chosen]]
        self._in_vain[rows[robots]] += stride[robots]
        return robots, self._directions[drive[chosen].argmin(axis=1)]

    def _drives(self, offset: Floats, reach: Floats) -> Floats:
        """The metres in each direction that bring each place, or the next stretch, into sight."""
        offset = limit_length(offset, _STRETCH * reach)
        along = offset @ self._directions.T
        spare = along**2 + ((_WELL_IN_SIGHT * reach) ** 2 - lengths(offset) ** 2)[:, None]
        return np.where((along > 0) & (spare > 0), along - np.sqrt(abs(spare)), np.inf)


def _heard(
    watch: Watch, needs: Needs, crowd: Crowd, rows: Integers, position: Floats
) -> tuple[Integers, Integers, Floats]:
    """The places that reach their nearest robot, the loudest first, with it and the way to them."""
    sight, (places, carries) = watch.sight, needs.overdue
    offsets = sight.grid.arena.shortest(sight.points[places] - position[:, None])
    robots = lengths(offsets).argmin(axis=0)
    offset, reach = offsets[robots, np.arange(len(places))], watch.reach[rows[robots]]
    ranges = lengths(offset) / reach
    heard = np.flatnonzero(ranges < carries)
    heard = heard[sight.is_clear(position[robots[heard]], sight.points[places[heard]])]
    # A body far ahead would turn the robot back only when it got there, and so on for ever.
    far = heard[ranges[heard] > _STRETCH]
    way = offset[far] * (1 - _WELL_IN_SIGHT / ranges[far, None])
    heard = np.setdiff1d(heard, far[crowd.bars(rows[robots[far]], position[robots[far]], way)])
    heard = heard[(ranges / carries)[heard].argsort(kind="stable")]
    return places[heard], robots[heard], offset[heard]
