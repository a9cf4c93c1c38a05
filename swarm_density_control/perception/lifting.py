"""Which ground robots are off the floor, by the heights in their poses."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.scenario.schema import Scenario

# Seconds over which a robot's usual height follows a floor that slopes.
_FOLLOWING = 10.0
# Markers of one kind of robot may differ in height by this many times `safety.max_lift`.
_UNEVEN = 2.0


class Lifting:
    """Markers sit at any height, so a robot is compared with itself, and at first with its kind."""

    def __init__(self, scenario: Scenario) -> None:
        self._limit = scenario.safety.max_lift
        self._kinds = [part.rows for part in scenario.parts]
        self._height, self._usual = np.full((2, scenario.robot_count), np.nan)
        self._is_vouched_for = np.zeros(scenario.robot_count, bool)
        self.is_lifted = np.zeros(scenario.robot_count, bool)

    def update(self, rows: Integers | slice, height: Floats, elapsed: Floats) -> None:
        if not (height.any() or self._height[rows].any()):
            return
        usual, self._height[rows] = self._usual[rows], height
        is_new, rise = np.isnan(usual) & np.isfinite(height), height - usual
        share = np.clip(elapsed, 0, 1) / _FOLLOWING * (rise <= self._limit)
        # A wild pose far below the floor must not take the floor with it.
        usual = usual + share * np.nan_to_num(np.clip(rise, -self._limit, self._limit))
        self._usual[rows] = np.where(is_new, height, usual)
        if is_new.any():
            self._compare_with_kinds()
        self.is_lifted = self._height - self._usual > self._limit

    def release(self) -> Flags:
        """Take the lifted robots to be on the floor. Returns which they were."""
        freed, self.is_lifted = self.is_lifted, np.zeros_like(self.is_lifted)
        self._usual[freed], self._is_vouched_for[freed] = self._height[freed], True
        return freed

    def forget(self, robots: Flags) -> None:
        self._height[robots] = self._usual[robots] = np.nan
        self.is_lifted[robots] = self._is_vouched_for[robots] = False

    def _compare_with_kinds(self) -> None:
        """A robot that is first seen far above the others may be in somebody's hand."""
        for rows in self._kinds:
            usual = self._usual[rows]
            if len(known := np.sort(usual[np.isfinite(usual)])):
                middle = known[(len(known) - 1) // 2]
                is_high = usual > middle + _UNEVEN * self._limit
                usual[is_high & ~self._is_vouched_for[rows]] = middle
