"""Whether a robot on a dock gains charge, from readings that a charger and a rest both raise."""

import math
from collections import deque

import numpy as np

from swarm_density_control.behaviours.docking.forecast import (
    BIAS,
    LEAST_GAIN,
    NOTICEABLE,
    SETTLING,
    Forecast,
)

# Seconds for which a reading must stay under its peak to be falling.
_FALLING_TIME = 20.0
# That time is also looked at in this many parts. In a steady fall, none falls this many times more
# than another, which noise and the steps of a coarse gauge do not bring about.
_PARTS, _UNEVEN = 10, 2.5
# While a gauge settles on a charger that works, it rises by more than this in `_FALLING_TIME`.
_LEAST_SETTLING = 0.018
# Seconds by which a reading may be late.
_LATENESS = 8.0


class Stay:
    """`has_gained` says whether the dock has been seen to charge. `peak` is the highest reading."""

    def __init__(self, forecast: Forecast, robot: int) -> None:
        self._forecast, self._robot = forecast, robot
        self._first = self._least = self.peak = math.nan
        self._time = self._flat_for = self._lower_for = 0.0
        self._recent: deque[float] = deque(maxlen=_PARTS + 1)
        self._noted_at = -math.inf
        self.has_gained = False

    def observe(self, dt: float) -> None:
        if not self._forecast.is_read[self._robot]:
            return
        reading = self._reading
        self._first = reading if math.isnan(self._first) else self._first
        self._time, self._flat_for = self._time + dt, self._flat_for + dt
        if self._time >= self._noted_at + _FALLING_TIME / _PARTS - dt / 2:
            self._recent.append(reading)
            self._noted_at = self._time
        if self._time < SETTLING or math.isnan(self.peak):
            self._least = self.peak = reading
        elif reading >= self.peak + LEAST_GAIN:
            self.peak, self._flat_for = reading, 0.0
        self._least = min(self._least, reading)
        self._lower_for = self._lower_for + dt if reading < self.peak - NOTICEABLE else 0.0
        self.has_gained |= reading > min(self._least, self._first + 2 * BIAS) + NOTICEABLE

    @property
    def is_falling(self) -> bool:
        return self._lower_for > _FALLING_TIME or self._reading < self._first - BIAS - NOTICEABLE

    @property
    def has_stalled(self) -> bool:
        return self.is_falling or self._flat_for > self._forecast.patience(self._robot)

    @property
    def seems_loose(self) -> bool:
        """An early sign of lost contact: enough to dock again, but not to blame a dock."""
        return len(self._recent) > _PARTS and (
            self._sinks_steadily or self._has_levelled_off or self._has_settled_too_soon
        )

    @property
    def is_unproven(self) -> bool:
        """Whether the gauge has had time to settle, and has shown no gain."""
        return self._time > SETTLING and not self.has_gained

    @property
    def _sinks_steadily(self) -> bool:
        falls = -np.diff(self._recent)
        return bool(0 < falls.max() < _UNEVEN * falls.min())

    @property
    def _has_levelled_off(self) -> bool:
        """A battery that fills within minutes has risen by more than any bias, and then stopped."""
        if self._time > SETTLING + _FALLING_TIME:
            return False
        sure_gain = self._recent[0] - self._first - 2 * BIAS
        expected = sure_gain * _FALLING_TIME / max(self._time - _FALLING_TIME, _FALLING_TIME)
        return sure_gain > NOTICEABLE and self._recent[-1] - self._recent[0] < expected / 2

    @property
    def _has_settled_too_soon(self) -> bool:
        """A rest, or a few seconds of charge, raised the reading. Then nothing kept it rising.

        A slow charger and a gauge with no lag look the same, so that is only suspected until
        batteries are known to fill slowly.
        """
        if self._time > SETTLING + _LATENESS:
            return False
        has_risen = self._recent[0] > self._first + NOTICEABLE
        is_level = self._recent[-1] < self._recent[0] + _LEAST_SETTLING
        return has_risen and is_level and not self._forecast.fills_slowly

    @property
    def _reading(self) -> float:
        return float(self._forecast.reading[self._robot])
