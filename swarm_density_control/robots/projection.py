"""The velocities nearest to the wanted ones that keep a set of sparse linear limits."""

import numpy as np
from scipy.sparse import csr_array

from swarm_density_control.arrays import Floats
from swarm_density_control.robots.kinematics import limit_length

# Of the speed limit.
_TOLERANCE = 0.01
_ROUNDS = 12
_STEPS_PER_ROUND = 5


def project(wanted: Floats, matrix: csr_array, bound: Floats, max_speed: float) -> Floats:
    """Minimise ‖v − wanted‖² subject to matrix · v ≤ bound and every ‖vᵢ‖ ≤ max_speed.

    This is accelerated gradient ascent on the dual, for a bounded number of steps that each cost
    O(rows). Limits that contradict each other give a compromise, so the caller checks the result.
    A robot in no violated row keeps its wanted velocity exactly.
    """
    velocity = limit_length(wanted, max_speed)
    excess = matrix @ velocity.ravel() - bound
    if excess.max(initial=0) <= 0:
        return velocity
    transpose, magnitude = matrix.T, abs(matrix)
    step = 1 / np.maximum(magnitude @ (magnitude.T @ np.ones(len(bound))), 1e-9)
    force = ahead = np.zeros(len(bound))
    for count in range(1, _ROUNDS * _STEPS_PER_ROUND + 1):
        previous, force = force, np.maximum(ahead + step * excess, 0)
        ahead = force + count / (count + 3) * (force - previous)
        velocity = limit_length(wanted - (transpose @ ahead).reshape(wanted.shape), max_speed)
        excess = matrix @ velocity.ravel() - bound
        if count % _STEPS_PER_ROUND == 0:
            error = np.where(force > 0, np.abs(excess), excess).max()
            if error < _TOLERANCE * max_speed:
                break
    return velocity
