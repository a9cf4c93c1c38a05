"""A localiser's corrections, which move a pose while the robot stays where it is."""

import math

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import rotate, wrap_angle
from swarm_density_control.fleet.state import PoseSamples

# Seconds in which a step is forgotten, by a factor of e.
_MEMORY = 60.0
# Metres. A longer leap says that the robot was lost or carried, not how well it is tracked.
_SHORTEST_STEP, _LONGEST_STEP = 0.001, 0.5
# Metres. A step up to this long is no jump, once it is known to be a localiser's.
ROUTINE_STEP = 0.15
# Two robots may have had each other's poses, so it takes three to say anything about the rest.
_FEWEST_ALIKE = 3


class Corrections:
    """A position may be off by as much as it has lately been corrected."""

    def __init__(self, count: int, dimension: int) -> None:
        self._odometry = np.full((count, dimension + 1), np.nan)
        self._size: Floats = np.zeros(count)
        self._time = self._largest = 0.0

    def wheels(self, samples: PoseSamples, step: Floats, turn: Floats) -> tuple[Floats, Floats]:
        """The part of each world step and turn that odometry shows; without odometry, all."""
        if samples.odometry is None:
            return step, turn
        change = samples.odometry - self._odometry[samples.robot]
        self._odometry[samples.robot] = samples.odometry
        driven = rotate(change[:, :-1], samples.heading - samples.odometry[:, -1])
        is_known = np.isfinite(driven).all(axis=1) & np.isfinite(turn + change[:, -1])
        turned = wrap_angle(change[:, -1])
        return np.where(is_known[:, None], driven, step), np.where(is_known, turned, turn)

    def note(self, robots: Integers, size: Floats, now: float) -> None:
        """These robots' positions were corrected by so many metres."""
        counts = (size > _SHORTEST_STEP) & (size <= _LONGEST_STEP)
        if counts.any():
            self._size, self._time = self._own(now), now
            self._largest = max(self._size.max(), size[counts].max())
            np.maximum.at(self._size, robots[counts], size[counts])

    def forget(self, robots: Flags) -> None:
        self._odometry[robots], self._size[robots] = np.nan, 0

    def doubt(self, now: float) -> Floats | None:
        """Metres by which each position may be off, or None if none was corrected of late."""
        if self._largest * self._fading(now) < _SHORTEST_STEP:
            return None
        own = self._own(now)
        # Robots that are located alike err alike, also those that have not shown it yet.
        shown = np.sort(own[own > 0])
        shared = shown[-1 - len(shown) // 4] if len(shown) >= _FEWEST_ALIKE else 0
        return np.maximum(own, min(shared, ROUTINE_STEP))

    def hidden(self, samples: PoseSamples, now: float) -> Floats | float:
        """The metres of each of these poses' steps that may be a routine correction."""
        if (doubt := self.doubt(now)) is None:
            return 0.0
        is_mixed = samples.odometry is None or np.isnan(samples.odometry[:, 0])
        return np.minimum(doubt[samples.robot], ROUTINE_STEP) * is_mixed

    def _own(self, now: float) -> Floats:
        return self._size * self._fading(now)

    def _fading(self, now: float) -> float:
        return math.exp(min(self._time - now, 0) / _MEMORY)
