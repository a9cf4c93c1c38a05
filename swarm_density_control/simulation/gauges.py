"""What simulated robots say of their batteries, and when they switch themselves off."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.scenario.schema import Scenario

# Of a battery: how much a charger raises a reading and driving lowers it, and the noise.
_BIAS, _NOISE = 0.1, 0.01
# Seconds in which the voltage follows, and for which a reading is wrong after an event.
_LAG, _WRONG_TIME = 15.0, 4.0
# At the start. A Create's driver has reported 2430%.
_FIRST_READINGS = (0.01, 24.3)
# Seconds from `battery.cut_off` to the end, as in a TurtleBot4.
_POWER_OFF_TIME = 60.0


class Gauges:
    """A gauge that follows the voltage reads full when contacts close, as a Kobuki's did."""

    def __init__(self, scenario: Scenario) -> None:
        fleet, count = Fleet(scenario), scenario.robot_count
        self._is_voltage = fleet.each(lambda kind: kind.simulator.gauge != "exact")
        self._scale = fleet.each(lambda kind: 100 if kind.simulator.gauge == "percent" else 1)
        self._cut_off = fleet.each(lambda kind: kind.battery.cut_off)
        self.are_exact = not np.any(self._is_voltage)
        self.have_habits = bool(np.any(self._is_voltage) or np.any(self._cut_off))
        self._random = np.random.default_rng([scenario.seed, 21])
        self._time = 0.0
        self._bias: Floats = np.zeros(count)
        self._wrong: Floats = self._random.choice(_FIRST_READINGS, count)
        self._wrong_until = np.full(count, _WRONG_TIME)
        self._off_at = np.full(count, np.inf)
        self._was_docked: Flags = np.zeros(count, bool)

    def advance(self, dt: float, is_driving: Flags, is_docked: Flags, is_charging: Flags) -> None:
        self._time += dt
        aim = _BIAS * np.where(is_charging, 1.0, -1.0 * is_driving) * self._is_voltage
        self._bias -= np.expm1(-dt / _LAG) * (aim - self._bias)
        has_closed = is_docked & ~self._was_docked
        self._wrong[has_closed], self._wrong_until[has_closed] = 1, self._time + _WRONG_TIME
        self._was_docked = is_docked

    def switched_off(self, charge: Floats) -> Flags:
        """Call it at every step. Once the countdown has begun, only a dock ends it."""
        is_low = (charge + self._bias <= self._cut_off) & (self._cut_off > 0)
        self._off_at[is_low & np.isinf(self._off_at)] = self._time + _POWER_OFF_TIME
        self._off_at[self._was_docked] = np.inf
        is_off = self._off_at <= self._time
        self._off_at[is_off] = np.inf
        return is_off

    def read(self, charge: Floats) -> Floats:
        if self.are_exact:
            return charge
        reading = np.clip(self._random.normal(charge + self._bias, _NOISE), 0, 1) * (charge > 0)
        reading = np.where(self._time < self._wrong_until, self._wrong, reading)
        return np.where(self._is_voltage, reading * self._scale, charge)
