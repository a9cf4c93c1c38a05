"""How noisy each robot's poses are, learnt from the poses themselves."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats

# Seconds over which noise is averaged.
_MEMORY = 2.0
# The mean size of white noise's second differences, in standard deviations.
_SECOND_DIFFERENCE = np.sqrt(12 / np.pi)
# It takes the first number of poses to say anything about noise, and the second to spot outliers.
_FEWEST_POSES, _FIRST_POSES = 3, 5
# Among steps, a sample counts for at most this many times the noise, plus so many metres.
_OUTLIER, _LEAST_NOISE = 3.0, 2e-4
# A localiser's step is told from noise above so many deviations.
_STEP_SIGMAS = 5.5


class PoseNoise:
    """Steps must not pass for noise, which would widen every tolerance. Nor may noise pass for
    steps, or it would never be learnt. A localiser seldom corrects a robot that stands, so there
    the doubt goes to noise.

    level: the standard deviation along each axis of a movement, of which the last is the turn.
    """

    def __init__(self, count: int, axes: int) -> None:
        self.level: Floats = np.zeros((count, axes))
        self._poses = np.zeros((count, 1))

    @property
    def is_known(self) -> Flags:
        return self._poses[:, 0] >= _FEWEST_POSES

    def largest(self, stands: Flags) -> Floats:
        """The most that noise adds to a movement. After few poses it may be more than it seems."""
        level = self._likely(stands) * (1 + _STEP_SIGMAS / (self._poses + 1))
        return np.where(self._poses < _FEWEST_POSES, np.inf, _STEP_SIGMAS * level)

    def learn(
        self, change: Floats, dt: Floats, stands: Flags, is_step: Flags, is_doubted: Flags
    ) -> None:
        """`change` is how the newest movement differs from the last. `dt` is 0 with no news."""
        self._poses += dt > 0
        weight = (dt > 0) * np.maximum(dt / _MEMORY, 1 / np.maximum(self._poses, 1))
        sample = np.abs(change) / _SECOND_DIFFERENCE
        if (rows := is_step | (is_doubted & (self._poses[:, 0] > _FIRST_POSES))).any():
            most = (_OUTLIER * self._likely(stands) + _LEAST_NOISE) * (stands | ~is_step)[:, None]
            sample[rows] = np.minimum(sample, most)[rows]
        self.level += np.minimum(weight, 1) * (sample - self.level)

    def _likely(self, stands: Flags) -> Floats:
        """A position is about as noisy along each axis, though one level may be low by chance."""
        level = self.level.copy()
        level[stands, :-1] = level[stands, :-1].max(axis=1, keepdims=True)
        return level
