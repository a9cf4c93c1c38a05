"""Whether each robot's localiser is alive. On `/tf`, poses go on coming without it."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers

# A localiser has stopped after so many of its usual pauses, and within these seconds.
_PAUSES, _SOONEST, _LATEST = 2.5, 1.0, 5.0
# The share of the longest pause that is still remembered after each message.
_MEMORY = 0.9


class Localisers:
    """AMCL repeats `map` → `odom` with a new stamp at every scan, also while the robot stands."""

    def __init__(self, count: int) -> None:
        self._stamp, self._heard = np.full((2, count), np.nan)
        self._patience = np.zeros(count)

    def observe(self, robot: Integers, stamp: Floats, times: Floats) -> None:
        """Take in `PoseSamples.localised`, of poses that arrived at `times`."""
        is_news = stamp != self._stamp[robot]
        robot, stamp, times = robot[is_news], stamp[is_news], times[is_news]
        pause = np.nan_to_num(times - self._heard[robot])
        remembered = _MEMORY * self._patience[robot]
        self._patience[robot] = np.maximum(_PAUSES * pause, remembered).clip(max=_LATEST)
        self._stamp[robot], self._heard[robot] = stamp, np.where(np.isnan(stamp), np.nan, times)

    def silent(self, now: float, pose_timeout: float) -> Flags:
        return now - self._heard > np.maximum(self._patience, max(_SOONEST, pose_timeout))

    def forget(self, robots: Flags) -> None:
        self._stamp[robots], self._heard[robots], self._patience[robots] = np.nan, np.nan, 0
