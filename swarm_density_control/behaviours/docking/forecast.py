"""How fast batteries drain and fill, and so when a robot must leave for a dock."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.scenario.sections.control import BatterySettings

# Of a battery: a change that is more than a gauge's noise, and the least that is a gain.
NOTICEABLE, LEAST_GAIN = 0.03, 0.005
# A gauge that follows the voltage reads this much high on a charger, and low under load.
BIAS = 0.1
# Seconds that getting on a dock and off it take, and that a gauge then takes to settle.
CHANGEOVER, SETTLING = 40.0, 45.0
# Seconds after a visit in which the reading falls by what the charger had added.
_AFTERMATH = 120.0
# A smaller fall than the bias shows the drain only after these seconds.
_LONG_ENOUGH = 300.0
# The least and the most seconds that a dock is given to show a gain.
_PATIENCE = (60.0, 300.0)
# Until a battery is seen to drain, it is taken to last this many seconds.
_LONG_LIFE = 1e5
# A gauge that reads this can show no more.
_FULL = 0.99


class _Rate:
    """How fast each robot's value rises, over whole spells, so that a bias at an end is small."""

    def __init__(self, count: int) -> None:
        self.rate, self._start, self._started_at = np.full((3, count), np.nan)
        # Rises and seconds: in this spell, and in the earlier ones.
        self._spell, self._earlier = np.zeros((2, 2, count))

    def observe(self, value: Floats, time: float, sure_rise: float) -> None:
        """NaN ends a robot's spell."""
        has_ended = np.isnan(value) & (self._spell[1] > 0)
        self._earlier[:, has_ended] = self._earlier[:, has_ended] / 2 + self._spell[:, has_ended]
        is_lowest = ~(value > self._start)
        self._start[is_lowest], self._started_at[is_lowest] = value[is_lowest], time
        self._spell[:, is_lowest] = 0
        rise, seconds = value - self._start, time - self._started_at
        shows = rise >= np.where(seconds < _LONG_ENOUGH, sure_rise, NOTICEABLE)
        self._spell[:, shows] = rise[shows], seconds[shows]
        self.rate[shows] = np.divide(*(self._earlier + self._spell)[:, shows])

    def interrupt(self) -> None:
        self.observe(np.full(len(self.rate), np.nan), 0, 0)

    def forget(self, robots: Flags) -> None:
        self.rate[robots] = self._start[robots] = np.nan
        self._spell[:, robots] = self._earlier[:, robots] = 0


class Forecast:
    """Learns from the readings alone.

    reading: the last known, and `is_read` if it is new.
    charge: the same, less what a charger adds to it.
    floor: what each robot should still have on reaching a dock.
    """

    def __init__(self, settings: BatterySettings, floor: Floats, docks: int) -> None:
        self._settings, self.floor, self._docks, count = settings, floor, docks, len(floor)
        self.reading, self.charge, self._surge, self._left_with = np.full((4, count), np.nan)
        self._drain, self._fill = _Rate(count), _Rate(count)
        self.is_read = self._was_docked = np.zeros(count, bool)
        self._changed_at = np.full(count, -np.inf)
        self._trip_cost = 0.0

    def observe(self, reading: Floats, is_docked: Flags, time: float) -> None:
        self.is_read = np.isfinite(reading)
        has_changed, self._was_docked = is_docked != self._was_docked, is_docked
        self._changed_at[has_changed], self._left_with[has_changed] = (
            time,
            self.reading[has_changed],
        )
        self.reading = np.where(self.is_read, reading, self.reading)
        since = time - self._changed_at
        settled = np.where(since > SETTLING, self.reading, np.nan)
        self._drain.observe(np.where(is_docked, np.nan, -settled), time, 1.5 * BIAS)
        is_filling = is_docked & (settled < _FULL)
        self._fill.observe(np.where(is_filling, settled, np.nan), time, NOTICEABLE)
        shows_surge = ~is_docked & (since > SETTLING) & (since < _AFTERMATH)
        surge = np.clip(self._left_with - self.reading - since * self.drain, 0, 2 * BIAS)
        self._surge[shows_surge] = surge[shows_surge]
        usual = np.where(np.isnan(self._surge), _mean(self._surge, 0), self._surge)
        self.charge = self.reading - usual * is_docked

    def interrupt(self) -> None:
        """The controller's time stands still, but the batteries do not."""
        self._drain.interrupt()
        self._fill.interrupt()
        self._left_with[:] = np.nan

    def forget(self, robots: Flags) -> None:
        for values in (self.reading, self.charge, self._surge, self._left_with):
            values[robots] = np.nan
        self._drain.forget(robots)
        self._fill.forget(robots)

    def is_charged(self, robot: int) -> bool:
        resume = self._settings.resume
        return bool(self.charge[robot] >= resume or self.reading[robot] >= max(resume, _FULL))

    def note_trip(self, cost: float) -> None:
        """The way to a dock took this much charge, which may be mostly for driving."""
        self._trip_cost = float(np.fmax(cost, self._trip_cost / 2))

    @property
    def drain(self) -> Floats:
        """For each robot. One that has had it easy may be the next to lead."""
        return np.fmax(self._drain.rate, _mean(self._drain.rate, 1 / _LONG_LIFE))

    @property
    def fill(self) -> Floats:
        """For each robot. Until one has charged, the docks are taken to be just enough."""
        others = max(np.isfinite(self.charge).sum() / max(self._docks, 1) - 1, 1)
        usual = _mean(self._fill.rate, float(self.drain.mean() * others))
        return np.where(np.isnan(self._fill.rate), usual, self._fill.rate)

    @property
    def fills_slowly(self) -> bool:
        """Whether the batteries are known to show no clear gain while their gauges settle."""
        return _mean(self._fill.rate, np.inf) * SETTLING < NOTICEABLE

    def patience(self, robot: int) -> float:
        """Seconds on a dock after which a gain must show. Slow batteries also fill slowly."""
        return float(np.clip(BIAS / self.drain[robot], *_PATIENCE))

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
