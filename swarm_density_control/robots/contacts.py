"""Which robots are near each other, and which touch."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena


def neighbour_tree(world: Arena, position: Floats) -> cKDTree:
    """A search tree over finite positions that sees across a periodic boundary."""
    if not world.periodic:
        return cKDTree(position, balanced_tree=False)
    # The first remainder can round up to the size itself.
    inside = (position - world.lower) % world.size % world.size
    return cKDTree(inside, boxsize=world.size, balanced_tree=False)


def pairs_within(world: Arena, position: Floats, distance: float) -> Integers:
    """Rows (i, j) with i < j of the robots at most `distance` apart."""
    return neighbour_tree(world, position).query_pairs(distance, output_type="ndarray")


class ContactCounter:
    """Counts the times that a body starts to touch another, or a wall."""

    def __init__(self, world: Arena, radius: float) -> None:
        self._world = world
        self._radius = radius
        self._touching: Integers = np.zeros(0, np.intp)
        self.count = 0

    def update(self, position: Floats) -> None:
        if not self._radius:
            return
        world = self._world
        first, second = pairs_within(world, position, 2 * self._radius).T
        touching = first * len(position) + second
        if not world.periodic:
            is_at_wall = np.abs(position - world.center) >= world.size / 2 - self._radius
            touching = np.concatenate([touching, -1 - np.flatnonzero(is_at_wall)])
        self.count += int(np.isin(touching, self._touching, invert=True).sum())
        self._touching = touching
