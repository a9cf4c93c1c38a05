"""Tells a localiser's steps from a robot's motion, where the poses do not keep the two apart."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import lengths

# Two velocities are alike if they differ by less than this share of the larger.
_ALIKE = 0.5
# The usual size of a step that is not noticed, as a share of the least that is.
_UNNOTICED = 0.5


class StepSieve:
    """Wheels that go wrong do so pose after pose, and a localiser's step comes alone.

    So sudden motion that no command explains is set aside, and given back if it goes on. In its
    place the robot is taken to have moved as before, so that steps do not hide a fault.

    stepped: the metres of each robot's step, if its newest pose has shown that it was one.
    """

    def __init__(self, count: int, axes: int) -> None:
        self._aside, self._rate = np.zeros((2, count, axes))
        self._poses_alike, self._goes_on = np.zeros(count, int), np.zeros(count, bool)
        self.stepped, self._suspected = np.zeros((2, count))

    def follow(self, excess: Floats, is_sudden: Flags, dt: Floats) -> bool:
        """Take in the unexplained part of the newest movement. Returns whether to `sift` it."""
        is_news = dt > 0
        rate = excess / np.where(is_news, dt, np.inf)
        larger = np.fmax(lengths(rate), lengths(self._rate))
        self._goes_on = lengths(rate - self._rate) < _ALIKE * larger
        self._rate = np.where(is_news, rate, self._rate)
        self._poses_alike = np.where(
            self._goes_on, self._poses_alike + 1, self._poses_alike * ~is_news[:, 0]
        )
        self.stepped = self._suspected * (is_news[:, 0] & ~self._goes_on)
        return bool(is_sudden.any() or self._aside.any() or self._suspected.any())

    def sift(
        self, excess: Floats, change: Floats, is_sudden: Flags, dt: Floats, is_wary: Flags
    ) -> Floats:
        """What to take out of that movement. `change` is how it differs from those before.

        Where `is_wary`, two steps alike are still taken for chance.
        """
        is_motion = (self._poses_alike > is_wary)[:, None]
        taken = np.where(is_motion, -self._aside, excess * is_sudden)
        self._aside = self._aside * (self._goes_on[:, None] | ~(dt > 0)) + taken
        leap = lengths(change[:, :-1]) * is_sudden[:, 0]
        suspected = np.maximum(self._suspected - self.stepped, leap)
        self._suspected = suspected * ~is_motion[:, 0]
        return np.where(is_sudden & ~is_motion, change, taken)


def unnoticed(least: Floats, doubt: Floats) -> Floats:
    """The error to allow for steps under `least`. The longer the usual step, the rarer they are."""
    return _UNNOTICED * np.minimum(least, doubt) ** 2 / np.maximum(doubt, 1e-9)
