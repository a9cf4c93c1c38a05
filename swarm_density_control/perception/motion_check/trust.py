"""How far each robot has shown that it follows its commands."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import lengths

# A robot is confirmed once it has driven this many metres as it was told.
_CONFIRMING = 0.04
# After this many, an earlier pause is forgiven.
_PROBATION = 0.5


class Trust:
    """on_probation: the robots that had to pause, and have not driven far since."""

    def __init__(self, count: int, dead_band: float | Floats) -> None:
        # Commands under this speed count for little, or noise would confirm a robot.
        self._tiny_speed = dead_band / 4
        self._driven_as_told = np.zeros(count)
        self.on_probation = np.zeros(count, bool)

    @property
    def unconfirmed(self) -> Flags:
        return self._driven_as_told < _CONFIRMING

    @property
    def is_lacking(self) -> Flags:
        """The robots whose next error is not taken for a one-off."""
        return self.on_probation | self.unconfirmed

    def follow(self, travel: Floats, sent: Floats) -> None:
        """Count the part of each robot's `travel` that is along the velocity it was `sent`."""
        along = np.einsum("ij,ij->i", travel, sent) / np.maximum(lengths(sent), self._tiny_speed)
        self._driven_as_told = np.maximum(self._driven_as_told + along, 0)
        self.on_probation &= self._driven_as_told < _PROBATION

    def unconfirm(self, robots: Integers | Flags) -> None:
        self._driven_as_told[robots] = 0
