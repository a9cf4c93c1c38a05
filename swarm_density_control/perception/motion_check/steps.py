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
        self._poses_alike = np.zeros(count, int)
        self.stepped, self._suspected = np.zeros((2, count))

    def sift(
        self, excess: Floats, change: Floats, least: Floats, dt: Floats, is_wary: Flags
    ) -> Floats:
        """What to take out of the newest movement, of which `excess` is unexplained.
        `change` is how that movement differs from those before.

        A step is larger than `least` on some axis. Where `is_wary`, two steps alike are still
        taken for chance.
        """
        is_news = dt > 0
        rate = excess / np.where(is_news, dt, np.inf)
        goes_on = lengths(rate - self._rate) < _ALIKE * np.fmax(lengths(rate), lengths(self._rate))
        self._rate = np.where(is_news, rate, self._rate)
        self._poses_alike = np.where(
            goes_on, self._poses_alike + 1, self._poses_alike * ~is_news[:, 0]
        )
        is_motion = (self._poses_alike > is_wary)[:, None]
        is_sudden = np.asarray((np.abs(excess) > least).any(axis=1, keepdims=True))
        taken = np.where(is_motion, -self._aside, excess * is_sudden)
        self._aside = self._aside * (goes_on[:, None] | ~is_news) + taken
        self.stepped = self._suspected * (is_news[:, 0] & ~goes_on)
        leap = lengths(change[:, :-1]) * is_sudden[:, 0]
        suspected = np.maximum(self._suspected - self.stepped, leap)
        self._suspected = suspected * ~is_motion[:, 0]
        return np.where(is_sudden & ~is_motion, change, taken)


def unnoticed(least: Floats, doubt: Floats) -> Floats:
    """The error to allow for steps under `least`. The longer the usual step, the rarer they are."""
    return _UNNOTICED * np.minimum(least, doubt) ** 2 / np.maximum(doubt, 1e-9)
