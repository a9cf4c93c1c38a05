"""Wheel odometry, which drifts away from the truth as a robot drives."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import wrap_angle
from swarm_density_control.perception.odometry import BEND, SCALE_ERROR, on_floor
from swarm_density_control.scenario.schema import Scenario


class Odometry:
    """Each robot measures distances and turns 1% to 2% wrong, and bends by 1° for each metre.

    It starts right wherever the robot is put down. Robots with other poses get the truth.
    """

    def __init__(self, scenario: Scenario) -> None:
        count, random = scenario.robot_count, np.random.default_rng([scenario.seed, 30])
        factor = Fleet(scenario).each(_drift_of)
        self._is_exact, self._world = not np.any(factor), world_of(scenario)
        if self._is_exact:
            return
        signs = factor * random.choice([-1, 1], (3, count))
        self._stretch, self._overturn = signs[:2] * SCALE_ERROR * random.uniform(0.5, 1, (2, count))
        self._bend = signs[2] * BEND
        nowhere = np.full((count, scenario.pose_dimension), np.nan)
        self._last: tuple[Floats, Floats] = nowhere, np.zeros(count)
        self._error, self._heading_error = np.zeros(count, complex), np.zeros(count)

    def read(self, position: Floats, heading: Floats) -> tuple[Floats, Floats]:
        """Where the robots believe that they are. Call it at every step, with the truth."""
        if self._is_exact:
            return position, heading
        step = on_floor(self._world.shortest(position - self._last[0]))
        turn = wrap_angle(heading - self._last[1])
        self._last = position.copy(), heading.copy()
        forward = (step * np.exp(-1j * (heading - turn / 2))).real
        veer = self._bend * forward + self._overturn * turn
        measured = step * (1 + self._stretch) * np.exp(1j * (self._heading_error + veer / 2))
        # A robot that was off the floor has a step of NaN.
        self._error = np.nan_to_num(self._error + measured - step)
        self._heading_error = np.nan_to_num(self._heading_error + veer)
        error = np.column_stack([self._error.real, self._error.imag, np.zeros(len(step))])
        return position + error[:, : position.shape[1]], heading + self._heading_error


def _drift_of(kind: Scenario) -> float:
    drift = kind.simulator.odometry_drift
    drift = kind.topics.odometry_drift if drift is None else drift
    return drift * kind.topics.pose_kind.has_own_origin
