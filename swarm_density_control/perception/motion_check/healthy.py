"""The most and the least that a healthy robot does, given its recent commands."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.bodies import column
from swarm_density_control.fleet.kinematics import lengths

# A healthy robot does between these shares of its command.
LEAST_GAIN, MOST_GAIN = 0.45, 1.3
# It spills this share of the command onto its other axes.
_SPILL = 0.25
# It may creep by this many m/s with no command at all.
_CREEP = 0.002
# A marker this share of the radius off centre travels when the robot turns.
_OFF_CENTRE = 0.12
# The wheels may lag this many seconds more than `safety.latency` says.
_EXTRA_LAG = 0.25
# They may ignore commands under this share of the speed limit, or else under this many m/s.
_DEAD_SHARE, _DEAD_SPEED = 0.2, 0.025
# Seconds by which poses without true stamps may fall behind on a network, and then catch up.
_BUNCHING = 0.2


def dead_band(max_speed: float | Floats) -> float | Floats:
    """The speed under which a robot's wheels may not turn."""
    limit = np.nan_to_num(max_speed, posinf=0)
    return np.maximum(_DEAD_SHARE * limit, _DEAD_SPEED)


class HealthyMotion:
    """A robot follows its commands late, so it may still be doing any of the recent ones."""

    def __init__(
        self,
        count: int,
        axes: int,
        dead_band: float | Floats,
        reaction_time: float,
        own_speed: float,
    ) -> None:
        """The robots may move at `own_speed` by themselves."""
        self._dead_band, self._own_speed = dead_band, own_speed
        self._lag = reaction_time + _EXTRA_LAG
        # The most that recent commands asked for, along each axis and each negative axis.
        self._envelope = np.zeros((2, count, axes))

    def commanded(self, command: Floats, elapsed: float, delay: Floats) -> None:
        """The envelope widens at once for a new command, and then shrinks to it slowly."""
        sides = np.array([command, -command])
        memory = np.exp(-elapsed / (self._lag + delay))
        self._envelope = sides + memory[:, None] * np.maximum(self._envelope - sides, 0)

    def fastest(self) -> Floats:
        """The highest speed along each axis and each negative axis."""
        ahead = np.maximum(self._envelope, 0)
        size = ahead.max(axis=0)
        speed, turning = size[:, :-1].sum(axis=1, keepdims=True), size[:, -1:]
        slack = _CREEP + self._own_speed + _SPILL * (speed - size) + _OFF_CENTRE * turning
        # When only one wheel leaves its dead band, the robot turns.
        slack[:, -1:] = _CREEP + _SPILL * speed + np.minimum(speed, column(self._dead_band))
        return MOST_GAIN * ahead + slack

    def shortfall(self, moved: Floats, current: Floats, elapsed: Floats) -> Floats:
        """How much less than a healthy one each robot did of what every recent command asked."""
        forwards, backwards = np.maximum(-self._envelope[::-1], 0)
        sustained = forwards - backwards
        speed = lengths(sustained)
        direction = sustained / np.maximum(speed, self._dead_band)[:, None]
        beyond_dead_band = np.minimum(np.maximum(2 * speed / self._dead_band - 2, 0), 1)
        least = LEAST_GAIN * speed * beyond_dead_band - _CREEP - self._own_speed - lengths(current)
        return least * elapsed - np.einsum("ij,ij->i", moved, direction)

    def longest_leap(self) -> Floats:
        """How far late poses may seem to leap along each axis and each negative axis."""
        return _BUNCHING * np.maximum(self._envelope, 0)
