"""The velocities nearest to the wanted ones that keep a set of limits on closing speed."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.robots.kinematics import limit_length

# Of the speed limit.
_TOLERANCE = 0.02
_ROUNDS = 16
_STEPS_PER_ROUND = 3


class Limits(NamedTuple):
    """Rows of normal · (v[first] − v[second]) ≤ bound, with unit normals.

    An index equal to the number of robots stands for anything that does not move.
    """

    first: Integers
    second: Integers
    normal: Floats
    bound: Floats


def project(wanted: Floats, limits: Limits, max_speed: float) -> Floats:
    """Minimise ‖v − wanted‖² within the limits, with every ‖vᵢ‖ ≤ max_speed like `wanted`.

    This is accelerated gradient ascent on the dual, for a bounded number of steps that each cost
    O(rows). Limits that contradict each other give a compromise, so the caller checks the result.
    A robot that no limit presses on keeps its wanted velocity.
    """
    count, bound = len(wanted), limits.bound
    matrix = _Matrix(limits, count)
    excess = matrix.times(wanted) - bound
    if excess.max(initial=0) <= 0:
        return wanted
    force = ahead = np.zeros(len(bound))
    in_play = np.zeros(len(bound), bool)
    for steps_done in range(0, _ROUNDS * _STEPS_PER_ROUND, _STEPS_PER_ROUND):
        # Most rows never bind. Leaving them out of the step size makes it several times larger.
        in_play |= excess > 0
        step = in_play / matrix.crowding(in_play)
        for age in range(steps_done, steps_done + _STEPS_PER_ROUND):
            previous, force = force, np.maximum(ahead + step * excess, 0)
            ahead = force + (age + 1) / (age + 4) * (force - previous)
            velocity = limit_length(wanted - matrix.transposed_times(ahead), max_speed)
            excess = matrix.times(velocity) - bound
        if np.where(force > 0, np.abs(excess), excess).max() < _TOLERANCE * max_speed:
            break
    return velocity


class _Matrix:
    """The limits as a sparse matrix. Building SciPy's would take longer than a small solve."""

    def __init__(self, limits: Limits, count: int) -> None:
        dimension = limits.normal.shape[1]
        ends = np.array([limits.first, limits.second])
        self._shape = (count, dimension)
        self._moves = ends < count
        self._ends = ends * self._moves
        columns = dimension * self._ends[:, None] + np.arange(dimension)[:, None]
        values = np.array([limits.normal.T, -limits.normal.T]) * self._moves[:, None]
        self._columns = columns.reshape(2 * dimension, -1)
        self._values = values.reshape(2 * dimension, -1)

    def times(self, velocity: Floats) -> Floats:
        return np.add.reduce(self._values * velocity.take(self._columns))

    def transposed_times(self, force: Floats) -> Floats:
        count, dimension = self._shape
        terms = (self._values * force).ravel()
        sums = np.bincount(self._columns.ravel(), terms, count * dimension)
        return sums.reshape(self._shape).astype(float, copy=False)

    def crowding(self, rows: Flags) -> Floats:
        """How many of the given rows share a robot with each row, which bounds the curvature."""
        per_robot = np.bincount(self._ends.ravel(), (self._moves & rows).ravel(), self._shape[0])
        return np.maximum(np.add.reduce(per_robot[self._ends] * self._moves), 1)
