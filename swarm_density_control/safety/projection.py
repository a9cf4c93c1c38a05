"""The velocities nearest to the wanted ones that keep a set of limits on closing speed."""

from typing import NamedTuple

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.kinematics import limit_length

# Of the speed limit.
_TOLERANCE = 0.02
# Of that. A velocity that is this near to a limit is on it, however the sum was rounded.
_ROUNDING = 1e-9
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


def project(wanted: Floats, limits: Limits, max_speed: Floats) -> Floats:
    """Minimise ‖v − wanted‖² within the limits, with every ‖vᵢ‖ ≤ max_speedᵢ like `wanted`.

    This is accelerated gradient ascent on the dual, for a bounded number of steps that each cost
    O(rows). Limits that contradict each other give a compromise, so the caller checks the result.
    A robot that no limit presses on keeps its wanted velocity.
    """
    velocity, tolerance = wanted, _TOLERANCE * max_speed.max()
    if kernels := compiled.for_bodies(*wanted.shape):
        wanted = np.asarray(wanted, float)
        return kernels.project(wanted, *limits, max_speed, tolerance, _ROUNDS, _STEPS_PER_ROUND)
    matrix = _Matrix.of(limits, len(wanted))
    force, ahead = np.zeros((2, len(limits.bound)))
    in_play = np.zeros(len(limits.bound), bool)
    for steps_done in range(0, _ROUNDS * _STEPS_PER_ROUND, _STEPS_PER_ROUND):
        excess = matrix.times(velocity) - limits.bound
        error = np.where(force > 0, np.abs(excess), excess).max(initial=0)
        if error <= tolerance * (1 if steps_done else _ROUNDING):
            break
        # Most rows never bind. Without them the steps are cheaper, and can be longer.
        in_play |= excess > _ROUNDING * tolerance
        rows = in_play.nonzero()[0]
        part, bound, excess = matrix.rows(rows), limits.bound[rows], excess[rows]
        step, now, guess = 1 / part.crowding(), force[rows], ahead[rows]
        for age in range(steps_done, steps_done + _STEPS_PER_ROUND):
            if age > steps_done:
                excess = part.times(velocity) - bound
            previous, now = now, np.maximum(guess + step * excess, 0)
            guess = now + (age + 1) / (age + 4) * (now - previous)
            velocity = limit_length(wanted - part.transposed_times(guess), max_speed)
        force[rows], ahead[rows] = now, guess
    return velocity


class _Matrix(NamedTuple):
    """The limits as a sparse matrix. Building SciPy's would take longer than a small solve.

    Each row has 2 × dimension entries, which run along the first axis of `columns` and `values`.
    """

    columns: Integers
    values: Floats
    robots: int
    dimension: int

    @classmethod
    def of(cls, limits: Limits, robots: int) -> "_Matrix":
        dimension = limits.normal.shape[1]
        ends = np.array([limits.first, limits.second])[:, None]
        moves = ends < robots
        columns = dimension * ends * moves + np.arange(dimension)[:, None]
        values = np.array([limits.normal.T, -limits.normal.T]) * moves
        shape = (2 * dimension, len(limits.bound))
        return cls(columns.reshape(shape), values.reshape(shape), robots, dimension)

    def rows(self, rows: Integers) -> "_Matrix":
        columns, values = self.columns.take(rows, axis=1), self.values.take(rows, axis=1)
        return _Matrix(columns, values, self.robots, self.dimension)

    def times(self, velocity: Floats) -> Floats:
        return np.einsum("ij,ij->j", self.values, velocity.take(self.columns))

    def transposed_times(self, force: Floats) -> Floats:
        terms = (self.values * force).ravel()
        sums = np.bincount(self.columns.ravel(), terms, self.robots * self.dimension)
        return sums.reshape(self.robots, self.dimension).astype(float, copy=False)

    def crowding(self) -> Floats:
        """How many rows share a robot with each row, which bounds the dual's curvature."""
        robot, weight = self.columns // self.dimension, self.values**2
        rows_per_robot = np.bincount(robot.ravel(), weight.ravel())
        return np.einsum("ij,ij->j", weight, rows_per_robot.take(robot))
