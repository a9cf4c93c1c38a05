"""A drift that most of the robots share, which is therefore no fault of any of them."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import rotate
from swarm_density_control.scenario.schema import Scenario

# Seconds over which each robot's drift is averaged.
_WINDOW = 2.0
# The weight with which a robot that may be faulty reports no drift.
_SUSPECT_WEIGHT = 0.5
# The drift that three quarters of the robots reach is less than the true one.
_HEADROOM = 1.5


class SharedCurrent:
    """It is the same everywhere, except that on a track it follows the line."""

    def __init__(self, scenario: Scenario) -> None:
        self._limit = scenario.bulkiest.max_speed / 2
        self._track_center = scenario.arena.track_center
        self._distance = np.zeros((scenario.robot_count, scenario.pose_dimension))
        self._time = np.zeros(scenario.robot_count)

    def update(
        self, position: Floats, uncommanded: Floats, elapsed: Floats, is_suspect: Flags
    ) -> Floats:
        """Take in each robot's uncommanded world step, and return the current at each robot."""
        bearing = None
        if self._track_center:
            x, y = np.nan_to_num(position - self._track_center).T
            bearing = np.arctan2(y, x)
            uncommanded = rotate(uncommanded, -bearing)
        fading = np.exp(-elapsed / _WINDOW)
        self._distance = fading[:, None] * self._distance + ~is_suspect[:, None] * uncommanded
        self._time = fading * self._time + np.where(is_suspect, _SUSPECT_WEIGHT, 1) * elapsed
        known = self._time > 0
        if (count := np.count_nonzero(known)) < 2:
            return np.zeros_like(uncommanded)
        drifts = np.sort(self._distance[known] / self._time[known, None], axis=0)
        shared = np.maximum(drifts[count // 4], 0) + np.minimum(drifts[-1 - count // 4], 0)
        current = np.minimum(np.maximum(_HEADROOM * shared, -self._limit), self._limit)
        return rotate(current[None].repeat(len(position), axis=0), bearing)
