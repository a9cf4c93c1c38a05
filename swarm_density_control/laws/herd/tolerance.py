"""When a herd stands well enough. Every correction disturbs it, so it is then left alone."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.laws.transport.wasserstein import wasserstein

# How many times as far from the target as its goals a herd may be: to be left alone, and to stay
# so. A shape is formed at 1.25.
_ENOUGH, _STILL_ENOUGH = 1.19, 1.22
# The herd's true distance is costly. It is found only for so many robots, and below this bound.
_MOST_MEASURED, _PROMISING = 100, 1.5
# Of the distance at which a robot has strayed: how near to the target's points it is on the shape.
_ON_SHAPE = 0.75


class Tolerance:
    """For some goals, and the points that stand for the target."""

    def __init__(self, arena: Arena, goals: Floats, points: Floats) -> None:
        self._arena, self._points = arena, cKDTree(points)
        self._least = np.sqrt(np.mean(cKDTree(goals).query(points)[0] ** 2))
        self._enough = _ENOUGH

    def must_move(self, herd: Floats, distance: Floats, strayed: float) -> Flags:
        """Those that have strayed from their goals. In a good shape, only if they are off it."""
        has_strayed = distance > strayed
        if self._is_good(herd, distance):
            has_strayed &= self._points.query(herd)[0] > _ON_SHAPE * strayed
        return has_strayed

    def _is_good(self, herd: Floats, distance: Floats) -> bool:
        # This is the error if each robot keeps its goal's share of the target.
        error = np.sqrt(1 + np.mean(distance**2) / self._least**2)
        if self._enough < error < _PROMISING and len(herd) <= _MOST_MEASURED:
            error = wasserstein(self._arena, herd, self._points.data)[0] / self._least
        is_good = bool(error <= self._enough)
        self._enough = _STILL_ENOUGH if is_good else _ENOUGH
        return is_good
