"""Poses that stay exactly the same, under commands that are known to change them."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import lengths

# A change of pose, in metres, that is more than the last trace of wheels coming to rest.
_CHANGE = 2e-5
# Seconds for which a pose must keep changing, to show that the commands of that time change it.
_WINDOW = 2.0


class FrozenPoses:
    """Exact odometry also stands still in a dead band, so small commands count only for a robot
    whose pose has changed under such commands before.

    distance: the metres that each robot was sent since its pose last changed.
    """

    def __init__(self, count: int, dead_band: float | Floats) -> None:
        self.distance = np.zeros(count)
        self._recent_peak, self._changing_for = np.zeros((2, count))
        self._least_effective = np.full(count, dead_band)

    def commanded(self, command: Floats, elapsed: float) -> None:
        faded = self._recent_peak * np.exp(-elapsed / _WINDOW)
        self._recent_peak = np.maximum(np.abs(command).sum(axis=1), faded)

    def update(self, moved: Floats, command: Floats, elapsed: Floats) -> None:
        change = np.abs(moved).max(axis=1)
        keeps_changing = (change > _CHANGE) | (elapsed == 0)
        self._changing_for = keeps_changing * (self._changing_for + elapsed)
        least = self._least_effective
        np.minimum(least, self._recent_peak, out=least, where=self._changing_for > _WINDOW)
        counts = np.abs(command).sum(axis=1) > least
        self.distance = (change == 0) * (
            self.distance + counts * lengths(command[:, :-1]) * elapsed
        )
