"""Closest approach and contacts, from poses that may come and go."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.robots.contacts import neighbour_tree


class Proximity:
    """Looks at every step, since a near miss can fall between two samples of the scores."""

    def __init__(self, world: Arena, radius: float) -> None:
        self._world = world
        self._radius = radius
        self._touching: set[tuple[int, int]] = set()
        self._times: list[float] = []
        self._closest: list[float] = []
        self.contacts = 0

    def add(self, time: float, position: Floats) -> None:
        """Robots at NaN are left out."""
        world, radius = self._world, self._radius
        robots = np.flatnonzero(np.isfinite(position[:, 0]))
        position = position[robots]
        touching: set[tuple[int, int]] = set()
        if len(robots) > 1:
            tree = neighbour_tree(world, position)
            closest = tree.query(tree.data, k=[2])[0].min()
            self._times.append(time)
            self._closest.append(closest)
            if radius and closest <= 2 * radius:
                pairs = robots[tree.query_pairs(2 * radius, output_type="ndarray")]
                touching.update(map(tuple, pairs.tolist()))
        if radius and not world.periodic:
            rows, axes = np.nonzero(np.abs(position - world.center) >= world.size / 2 - radius)
            touching.update(zip(robots[rows].tolist(), (-1 - axes).tolist(), strict=True))
        self.contacts += len(touching - self._touching)
        self._touching = touching

    def closest_until(self, times: Floats) -> Floats:
        """For each of `times`, the least distance since the one before; NaN with no pair."""
        least = np.full(len(times), np.nan)
        np.fmin.at(least, np.searchsorted(times, self._times), self._closest)
        return least
