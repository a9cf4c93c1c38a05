"""Whether a robot on a dock gains charge, from readings that a charger and a rest both raise."""

import math

from swarm_density_control.behaviours.docking.forecast import (
    BIAS,
    LEAST_GAIN,
    NOTICEABLE,
    SETTLING,
    Forecast,
)

# Seconds for which a reading must stay under its peak to be falling.
_FALLING_TIME = 20.0


class Stay:
    """`has_gained` says whether the dock has been seen to charge. `peak` is the highest reading."""

    def __init__(self, forecast: Forecast, robot: int) -> None:
        self._forecast, self._robot = forecast, robot
        self._first = self._least = self.peak = math.nan
        self._time = self._flat_for = self._lower_for = 0.0
        self.has_gained = False

    def observe(self, dt: float) -> None:
        if not self._forecast.is_read[self._robot]:
            return
        reading = self._reading
        self._first = reading if math.isnan(self._first) else self._first
        self._time, self._flat_for = self._time + dt, self._flat_for + dt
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
    def _reading(self) -> float:
        return float(self._forecast.reading[self._robot])
