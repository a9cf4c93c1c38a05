"""What robots say of whether they are docked."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers

_SILENCE = 5.0  # s


class DockStatus:
    def __init__(self, count: int) -> None:
        self._is_docked, self._heard = np.zeros(count), np.full(count, -np.inf)

    def observe(self, robots: Integers, is_docked: Flags, time: float) -> None:
        self._is_docked[robots], self._heard[robots] = is_docked, time

    def docked(self, now: float) -> Floats:
        """1 or 0, and NaN for a robot that has not said so lately."""
        return np.where(now - self._heard > _SILENCE, np.nan, self._is_docked)
