"""From battery readings, on either scale and however noisy, to each robot's charge."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.scenario.schema import Scenario

# A full battery on the standard scale may read a little over 1.
_MOST_ON_STANDARD_SCALE = 1.5
_SMOOTHING_TIME = 2.0
# Some robots report only every few seconds.
SILENCE = 30.0


class BatteryGauge:
    """The median of three readings removes spikes, and a low-pass filter the noise that is left.

    A TurtleBot3 reads from 0 to 100, and the message is defined from 0 to 1. A robot that has
    once read well over 1 keeps the first scale, so that its last 1% is not taken for full.
    """

    def __init__(self, count: int) -> None:
        self._recent = np.zeros((2, count))
        self._readings = np.zeros(count, int)
        self._is_percent = np.zeros(count, bool)
        self._charge = np.zeros(count)
        self._heard = np.full(count, -np.inf)

    @classmethod
    def of(cls, scenario: Scenario) -> "BatteryGauge":
        return cls(scenario.robot_count)

    def forget(self, robots: Flags) -> None:
        self._heard[robots], self._is_percent[robots] = -np.inf, False

    def observe(self, robot: Integers, reading: Floats, time: float) -> None:
        """Take in the readings of one step. A robot's last counts, and NaN is no reading."""
        known = np.isfinite(reading)
        robot, reading = robot[known], reading[known]
        elapsed = time - self._heard[robot]
        readings = np.where(elapsed > SILENCE, 1, self._readings[robot] + 1)
        old, older = np.where(readings > 2, self._recent[:, robot], reading)
        median = np.clip(reading, np.minimum(old, older), np.maximum(old, older))
        is_high, is_settled = median > _MOST_ON_STANDARD_SCALE, readings > 2
        self._is_percent[robot] |= is_high & is_settled
        level = np.clip(np.where(is_high | self._is_percent[robot], median / 100, median), 0, 1)
        # At first this is the mean so far, which a low-pass filter would be slow to reach.
        weight = np.maximum(-np.expm1(-elapsed / _SMOOTHING_TIME), 1 / np.maximum(readings - 2, 1))
        self._charge[robot] += weight * (level - self._charge[robot])
        # The filter would only ever approach 0.
        self._charge[robot[is_settled & (np.maximum(np.maximum(old, older), reading) <= 0)]] = 0
        self._recent[:, robot] = reading, self._recent[0, robot]
        self._readings[robot], self._heard[robot] = readings, time

    def charge(self, now: float) -> Floats:
        """From 0 to 1. NaN for a robot with no reading in the last `SILENCE` seconds."""
        return np.where(now - self._heard > SILENCE, np.nan, self._charge)
