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
        self._has_ticked = np.zeros(count, bool)
        self.seconds = np.zeros(count)
        self.is_repeat = np.zeros(count, bool)

    def forget(self, robots: Flags) -> None:
        self._stamp[robots], self.seconds[robots] = np.nan, 0
        self._has_ticked[robots] = self.is_repeat[robots] = False

    def update(self, rows: Integers | slice, stamp: Floats, elapsed: Floats, step: Floats) -> None:
        """Take in stamps that came `elapsed` seconds and `step` metres after the previous ones."""
        before, advance = self.seconds[rows], stamp - self._stamp[rows]
        self._stamp[rows], self.is_repeat[rows] = stamp, False
        self._has_ticked[rows] |= advance > 0
        # Drift is forgiven as it comes. A queue that has stopped a robot never is.
        delay = (1 - _DRIFT) * elapsed
        np.copyto(delay, elapsed, where=before >= self._timeout)
        delay -= advance
        if (advance <= 0).any():
            # No queue reorders stamps, or gives one stamp to two poses: the clock is at fault.
            is_repeat = (advance == 0) & (step == 0) & self._has_ticked[rows]
            delay[(advance < -_JITTER) | ((advance == 0) & ~is_repeat)] = 0
            self.is_repeat[rows] = is_repeat
        delay += before
        # Without a stamp the sum is NaN, which counts as no delay.
        self.seconds[rows] = np.fmax(delay, 0, out=delay)
