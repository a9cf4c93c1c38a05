"""How robots moved beyond what they were told, over short strides of time."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.track import to_arena
from swarm_density_control.fleet.kinematics import rotate
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.scenario.schema import Scenario

# Seconds. Long beside a pose's delay, and short beside a robot's turn as leader.
_STRIDE = 0.25


class Stride(NamedTuple):
    """One row for each of the `robots` that were drivable throughout, in arena coordinates.

    unexplained: the mean velocity, less the commanded one.
    role_shares: the share of the time that was spent in each role.
    """

    duration: float
    robots: Integers
    start: Floats
    unexplained: Floats
    role_shares: Floats


class Strides:
    """At each step, call `observe` and then `commanded`."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._arena = scenario, Arena.of(scenario)
        self._heading: Floats | float = 0.0
        self._dt = 0.0
        self._begin(np.full((scenario.robot_count, scenario.pose_dimension), np.nan))

    def observe(self, state: SwarmState, dt: float) -> Stride | None:
        """The stride that these poses complete, if any. Their commands last for `dt`."""
        position = state.position
        if state.drivable is not None:
            position = np.where(state.drivable[:, None], position, np.nan)
        self._is_tracked &= np.isfinite(position).all(axis=1)
        self._heading, self._dt = 0.0 if state.heading is None else state.heading, dt
        if self._duration and self._duration < _STRIDE - dt / 2:
            return None
        stride = self._finish(position)
        self._begin(position)
        return stride

    def commanded(self, velocity: Floats, turn_rate: Floats, role: Integers) -> None:
        """The commands as they were sent. A robot with NaN for one is left out of the stride."""
        if self._scenario.needs_heading:
            velocity = rotate(velocity, self._heading + turn_rate * self._dt / 2)
        self._expected += self._dt * velocity
        self._role_time += self._dt * (role[:, None] == np.arange(len(Role)))
        self._duration += self._dt

    def _begin(self, position: Floats) -> None:
        self._start, self._expected = position.astype(float), position.astype(float)
        self._is_tracked = np.ones(len(position), bool)
        self._role_time = np.zeros((len(position), len(Role)))
        self._duration = 0.0

    def _finish(self, position: Floats) -> Stride | None:
        robots = np.flatnonzero(self._is_tracked & np.isfinite(self._expected).all(axis=1))
        if not (len(robots) and self._duration):
            return None
        start, expected, end = (
            to_arena(self._scenario, points[robots])
            for points in (self._start, self._expected, position)
        )
        unexplained = self._arena.shortest(end - expected) / self._duration
        role_shares = self._role_time[robots] / self._duration
        return Stride(self._duration, robots, start, unexplained, role_shares)
