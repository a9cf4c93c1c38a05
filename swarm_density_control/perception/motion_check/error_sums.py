"""Adds up each robot's motion beyond what its commands could explain (a CUSUM test)."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.bodies import column

# The error that is let pass, besides noise: metres of stray and of shortfall, and radians.
STRAY, _SHORTFALL, _TURN = 0.01, 0.03, 0.3
# Errors are smoothed over this many seconds, so that one noisy pose decides nothing.
_SMOOTHING = 0.12


class ErrorSums:
    """Each robot has a sum for straying along each axis, one for each negative axis, and a last
    one for falling short along its command.

    share: each robot's worst sum, as a share of its tolerance. Over 1, the robot is off course.
    """

    def __init__(
        self, count: int, axes: int, radius: float | Floats, margin: float, wander: float
    ) -> None:
        """A wide safety `margin` leaves more room to stray, and so does a robot's own `wander`."""
        is_turn = np.arange(axes) == axes - 1
        stray = max(STRAY, min(margin / 4, _SHORTFALL))
        self.stray_tolerance = np.where(is_turn, _TURN * column(radius), stray + wander)
        both_ways = np.tile(self.stray_tolerance, 2)
        self._tolerance = np.insert(both_ways, 2 * axes, _SHORTFALL + wander, axis=-1)
        # Errors wait in the first of these, and flow smoothly into the second.
        self._pending, self._sums = np.zeros((2, count, 2 * axes + 1))
        self.share = np.zeros(count)

    def add(self, strays: Sequence[Floats], shortfall: Floats, credit: Floats, dt: Floats) -> None:
        """A robot that moves less than it may saves up to `credit` for straying later."""
        self._pending += np.concatenate([*strays, shortfall[:, None]], axis=1)
        smoothed = self._pending * -np.expm1(-dt / _SMOOTHING)
        self._pending -= smoothed
        lowest = -np.concatenate([*credit, 0 * dt], axis=1)
        self._sums = np.maximum(self._sums + smoothed, lowest)

    def weigh(self, blur: Floats, is_blur_known: Flags) -> None:
        """Work out `share`. Noise may `blur` each axis, and excuses anything until it is known."""
        blur = np.concatenate([blur, blur, blur.max(axis=1, keepdims=True)], axis=1)
        blur[~is_blur_known] = np.inf
        self.share = (self._sums / (self._tolerance + blur)).max(axis=1)

    def clear(self, robots: Integers | Flags) -> None:
        self._pending[robots] = self._sums[robots] = self.share[robots] = 0
