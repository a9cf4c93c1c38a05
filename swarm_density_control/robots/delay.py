"""How late poses are, judged without trusting the clock that stamped them."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers

# Seconds per second by which a sender's clock may lose on ours.
_DRIFT = 0.025
# A stamp must go back by this many seconds to show that its clock was set.
_JITTER = 0.02


class Delays:
    """Arrival minus stamp is skew plus delay, and the least ever seen stands for the skew.

    seconds: the delay of each robot's newest pose.
    is_repeat: whether that pose is the previous message again.
    """

    def __init__(self, count: int, timeout: float) -> None:
        self._timeout = timeout
        self._stamp = np.full(count, np.nan)
        self.seconds = np.zeros(count)
        self.is_repeat = np.zeros(count, bool)

    def update(
        self, rows: Integers | slice, stamp: Floats, elapsed: Floats, moved: Flags
    ) -> Floats:
        """Take in stamps that arrived `elapsed` seconds after those robots' previous ones.

        Returns how much each delay has grown.
        """
        before, advance = self.seconds[rows], stamp - self._stamp[rows]
        # Drift is forgiven as it comes. A queue that has stopped a robot never is.
        growth = np.where(before < self._timeout, 1 - _DRIFT, 1) * elapsed - advance
        # No queue reorders stamps, or gives one stamp to two poses: those are faults of the clock.
        is_same = advance == 0
        growth[(advance < -_JITTER) | (is_same & moved)] = 0
        # Without a stamp the sum is NaN, which counts as no delay.
        delay = np.fmax(before + growth, 0)
        growth = delay - before
        self.seconds[rows] = delay
        self.is_repeat[rows] = is_same & ~moved
        self._stamp[rows] = np.where(stamp == 0, np.nan, stamp)
        return growth
