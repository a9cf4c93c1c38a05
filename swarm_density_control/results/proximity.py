"""Closest approach and contacts, from poses that may come and go."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import largest, pick
from swarm_density_control.fleet.contacts import ContactCounter, neighbour_tree
from swarm_density_control.fleet.kinematics import lengths

# Pairs are watched out to this many times the distance that matters.
_REACH = 1.5


class Proximity:
    """Looks at every step, since a near miss can fall between two samples of the scores.

    It watches a list of near pairs, and renews it before any other pair could be the closest.
    """

    def __init__(
        self, world: Arena, radius: float | Floats, floor_plan: FloorPlan | None = None
    ) -> None:
        self._world = world
        self._radius, self._width = radius, 2 * largest(radius)
        self._listed_at: Floats | None = None
        self._pairs: Integers = np.zeros((0, 2), np.intp)
        self._reach = 0.0
        self._times: list[float] = []
        self._closest: list[float] = []
        self.contacts = ContactCounter(world, radius, floor_plan)

    @property
    def closest(self) -> float | None:
        """The least distance between two centres so far."""
        return min(self._closest, default=None)

    def add(self, time: float, position: Floats) -> None:
        """Robots at NaN are left out. The array must not change afterwards."""
        distance = self._distances(position)
        closest = float(np.fmin.reduce(distance, initial=np.inf))
        if not max(closest, self._width) < self._reach - 2 * self._moved(position):
            self._list_pairs(position)
            distance = self._distances(position)
            closest = float(distance.min(initial=np.inf))
        if closest < np.inf:
            self._times.append(time)
            self._closest.append(closest)
        touching = sum(pick(self._radius, robots) for robots in self._pairs.T)
        self.contacts.update(position, self._pairs[distance <= touching])

    def closest_until(self, times: Floats) -> Floats:
        """For each of `times`, the least distance since the one before; NaN with no pair."""
        least = np.full(len(times), np.nan)
        np.fmin.at(least, np.searchsorted(times[:-1], self._times), self._closest)
        return least

    def _distances(self, position: Floats) -> Floats:
        first, second = self._pairs.T
        return lengths(self._world.shortest(position[first] - position[second]))

    def _moved(self, position: Floats) -> float:
        """The farthest that a robot is from where it was listed; NaN if one has arrived since."""
        if self._listed_at is None:
            return np.nan
        moved = lengths(self._world.shortest(position - self._listed_at))
        return float(moved.max(initial=0, where=np.isfinite(position[:, 0])))

    def _list_pairs(self, position: Floats) -> None:
        robots = np.flatnonzero(np.isfinite(position[:, 0]))
        self._listed_at, self._pairs, self._reach = position, self._pairs[:0], 0.0
        if len(robots) > 1:
            tree = neighbour_tree(self._world, position[robots])
            self._reach = _REACH * max(tree.query(tree.data, k=[2])[0].min(), self._width)
            self._pairs = robots[tree.query_pairs(self._reach, output_type="ndarray")]
