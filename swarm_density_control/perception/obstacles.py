"""People and other things that we do not command, from lists of bare positions."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.perception.delay import Delays
from swarm_density_control.scenario.schema import Scenario

# In m/s. Anything that seems faster is another thing, which has just come into view.
_FASTEST = 4.0
_SMOOTHING_TIME = 0.2


class MovingObstacles:
    """Each list replaces the last. It has no names, so a thing's velocity is by the nearest one."""

    def __init__(self, scenario: Scenario) -> None:
        self._safety = scenario.safety
        self._position: Floats = np.empty((0, scenario.pose_dimension))
        self._velocity: Floats = self._position
        self._delay = Delays(1, scenario.safety.pose_timeout)
        self._heard, self._stamp = -np.inf, np.nan

    def observe(self, position: Floats, time: float, stamp: float = np.nan) -> None:
        """Take in a list that arrived at `time`. Rows that are not finite are left out."""
        position = position[np.isfinite(position).all(axis=1)]
        step = float(not np.array_equal(position, self._position))
        waited = np.array([time - self._heard])
        self._delay.update(slice(None), np.array([stamp]), waited, np.array([step]))
        # Messages bunch up on a network, so their stamps give the better interval.
        elapsed = stamp - self._stamp if stamp > self._stamp else time - self._heard
        velocity = np.zeros_like(position)
        if len(position) and len(self._position) and 0 < elapsed <= self._safety.pose_timeout:
            distance, nearest = KDTree(self._position).query(position)
            known = distance <= _FASTEST * elapsed
            measured = (position - self._position[nearest]) / elapsed
            memory = np.exp(-elapsed / _SMOOTHING_TIME)
            velocity[known] = (measured + memory * (self._velocity[nearest] - measured))[known]
        self._position, self._velocity = position, velocity
        self._heard, self._stamp = time, stamp

    def is_stale(self, now: float) -> bool:
        """Also before the first list: an empty room takes an empty list, not silence."""
        return self._age(now) > self._safety.pose_timeout

    def added_to(self, state: SwarmState, now: float) -> SwarmState:
        """The state with these obstacles in it, or with no robot drivable if they are stale."""
        if self.is_stale(now):
            return replace(state, drivable=np.zeros(len(state.position), bool))
        radius = np.full(len(self._position), self._safety.obstacle_radius)
        columns = [self._position + self._age(now) * self._velocity, radius, self._velocity]
        if others := state.obstacles:
            earlier = (others.position, others.radius, others.velocity)
            columns = [np.concatenate(pair) for pair in zip(earlier, columns, strict=True)]
        return replace(state, obstacles=Obstacles(*columns)) if len(radius) else state

    def _age(self, now: float) -> float:
        return now - self._heard + float(self._delay.seconds[0])
