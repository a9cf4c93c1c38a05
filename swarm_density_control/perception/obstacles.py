"""People and other things that we do not command, from lists of bare positions."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.state import FARTHEST, Obstacles
from swarm_density_control.perception.delay import Delays
from swarm_density_control.perception.tracks import Tracks
from swarm_density_control.scenario.schema import Scenario


class MovingObstacles:
    """Follows the lists on `topics.obstacles`, and knows when they have stopped."""

    def __init__(self, scenario: Scenario) -> None:
        self._safety = scenario.safety
        self._tracks = Tracks(scenario.pose_dimension)
        self._position: Floats = np.empty((0, scenario.pose_dimension))
        self._delay = Delays(1, scenario.safety.pose_timeout)
        self._heard, self._stamp = -np.inf, np.nan

    def observe(self, position: Floats, time: float, stamp: float = np.nan) -> None:
        """Take in a list that arrived at `time`. Rows that are not finite are left out."""
        position = position[(np.abs(position) < FARTHEST).all(axis=1)]
        step = float(not np.array_equal(position, self._position))
        waited = np.array([time - self._heard])
        self._delay.update(slice(None), np.array([stamp]), waited, np.array([step]))
        # Messages bunch up on a network, so their stamps give the better interval.
        elapsed = stamp - self._stamp if stamp > self._stamp else time - self._heard
        self._tracks.update(position, max(elapsed, 0))
        self._position, self._heard, self._stamp = position, time, stamp

    def is_stale(self, now: float) -> bool:
        """Also before the first list: an empty room takes an empty list, not silence."""
        return self._age(now) > self._safety.pose_timeout

    def obstacles(self, now: float) -> Obstacles | None:
        if self.is_stale(now):
            return None
        return self._tracks.obstacles(self._age(now), self._safety.obstacle_radius)

    def _age(self, now: float) -> float:
        return now - self._heard + float(self._delay.seconds[0])
