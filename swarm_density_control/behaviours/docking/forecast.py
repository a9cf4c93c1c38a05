"""How fast batteries drain and fill, and so when a robot must leave for a dock."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.scenario.sections.control import BatterySettings

# Of a battery: a change that is more than a gauge's noise, and the least that is a gain.
NOTICEABLE, LEAST_GAIN = 0.03, 0.005
# Seconds that getting on a dock and off it take.
CHANGEOVER = 40.0
# The least and the most seconds that a dock is given to show a gain.
_PATIENCE = (20.0, 300.0)
# Until a battery is seen to drain, it is taken to last this many seconds.
_LONG_LIFE = 1e5


class Forecast:
    """Learns from the readings alone. `charge` is the last known, and `is_read` if it is new."""

    def __init__(self, settings: BatterySettings, floor: Floats, docks: int) -> None:
        self._settings, self.floor, self._docks, count = settings, floor, docks, len(floor)
        self.charge = np.full(count, np.nan)
        self._mark, self._marked_at, self._drain, self._fill = np.full((4, count), np.nan)
        self.is_read = self._was_docked = np.zeros(count, bool)
        self._trip_cost = 0.0

    def observe(self, reading: Floats, is_docked: Flags, time: float) -> None:
        self.is_read = np.isfinite(reading)
        self.charge = np.where(self.is_read, reading, self.charge)
        change = self.charge - self._mark
        is_fresh = np.isnan(change) | (is_docked != self._was_docked)
        is_measured = ~is_fresh & (np.abs(change) >= NOTICEABLE)
        for robot in np.flatnonzero(is_measured & ((change > 0) == is_docked)).tolist():
            rates = self._fill if is_docked[robot] else self._drain
            rate = abs(change[robot]) / (time - self._marked_at[robot])
            rates[robot] = np.nanmean([rates[robot], rate])
        marked = is_fresh | is_measured
        self._mark[marked], self._marked_at[marked] = self.charge[marked], time
        self._was_docked = is_docked

    def interrupt(self) -> None:
        """The controller's time stands still, but the batteries do not."""
        self._mark[:] = np.nan

    def forget(self, robots: Flags) -> None:
        for values in (self.charge, self._mark, self._drain, self._fill):
            values[robots] = np.nan

    def note_trip(self, cost: float) -> None:
        """The way to a dock took this much charge, which may be mostly for driving."""
        self._trip_cost = float(np.fmax(cost, self._trip_cost / 2))

    @property
    def drain(self) -> Floats:
        """For each robot. One that has had it easy may be the next to lead."""
        return np.fmax(self._drain, _mean(self._drain, 1 / _LONG_LIFE))

    @property
    def fill(self) -> Floats:
        """For each robot. Until one has charged, the docks are taken to be just enough."""
        others = max(np.isfinite(self.charge).sum() / max(self._docks, 1) - 1, 1)
        usual = _mean(self._fill, float(self.drain.mean() * others))
        return np.where(np.isnan(self._fill), usual, self._fill)

    def patience(self, robot: int) -> float:
        """Seconds on a dock after which a gain must show. Slow batteries also fill slowly."""
        return float(np.clip(NOTICEABLE / self.drain[robot], *_PATIENCE))

    def time_to_fill(self, charge: float | Floats) -> Floats:
        """For each robot, the seconds for which it would keep a dock from this charge on."""
        return np.fmax(self._settings.resume - charge, 0) / self.fill + CHANGEOVER

    def time_to_spare(self, travel: Floats) -> Floats:
        """The seconds until each robot must leave, if it has `travel` seconds to drive."""
        usable = self.charge - self.floor - NOTICEABLE
        return (usable - np.maximum(self._trip_cost, travel * self.drain)) / self.drain


def is_pressing(spare: Floats, stay: Floats, free_in: Floats) -> bool:
    """Whether some robot would get its turn too late, unless the queue starts now.

    The robots have `spare` seconds, in rising order, and each then keeps a dock for `stay`.
    """
    free_in = free_in.copy()
    for seconds, length in zip(spare.tolist(), stay.tolist(), strict=True):
        dock = free_in.argmin()
        if seconds <= free_in[dock]:
            return True
        free_in[dock] += length
    return False


def _mean(rates: Floats, otherwise: float) -> float:
    known = rates[np.isfinite(rates)]
    return float(known.mean()) if len(known) else otherwise
