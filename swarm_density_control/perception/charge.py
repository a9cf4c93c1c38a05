"""From battery readings, on either scale and however noisy, to each robot's charge."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.scenario.schema import Scenario

# A full battery on the standard scale may read a little over 1.
_MOST_ON_STANDARD_SCALE = 1.5
_SMOOTHING_TIME = 2.0
# Some robots report only every few seconds.
SILENCE = 30.0
# A patient gauge takes the median of this many seconds, with a reading from each.
_WINDOW = 15
# Readings well over 1 show the scale after these seconds, if they are this share of the others.
_SCALE_TIME, _SCALE_SHARE = 10.0, 0.1


class BatteryGauge:
    """The median of three readings removes spikes, and a low-pass filter the noise that is left.

    A TurtleBot3 reads from 0 to 100, and the message is defined from 0 to 1. A robot that has
    read well over 1 for long keeps the first scale, so that its last 1% is not taken for full.

    is_patient: readings that are wrong for some seconds leave no trace, and all come that late.
    """

    def __init__(self, count: int, is_patient: bool = False) -> None:
        self._recent = np.zeros((2, count))
        self._readings = np.zeros(count, int)
        self._time_high, self._time_low = np.zeros((2, count))
        self._long_median = _LongMedian(count) if is_patient else None
        self._charge = np.zeros(count)
        self._heard = np.full(count, -np.inf)

    @classmethod
    def of(cls, scenario: Scenario) -> "BatteryGauge":
        return cls(scenario.robot_count, is_patient=scenario.robots_leave)

    def forget(self, robots: Flags) -> None:
        self._heard[robots], self._time_high[robots], self._time_low[robots] = -np.inf, 0, 0
        if self._long_median:
            self._long_median.forget(robots)

    def observe(self, robot: Integers, reading: Floats, time: float) -> None:
        """Take in the readings of one step. A robot's last counts, and NaN is no reading."""
        known = np.isfinite(reading)
        robot, reading = robot[known], reading[known]
        if self._long_median:
            robot, reading = self._long_median.of(robot, reading, time)
        elapsed = time - self._heard[robot]
        readings = np.where(elapsed > SILENCE, 1, self._readings[robot] + 1)
        old, older = np.where(readings > 2, self._recent[:, robot], reading)
        median = np.clip(reading, np.minimum(old, older), np.maximum(old, older))
        is_high, is_settled = median > _MOST_ON_STANDARD_SCALE, readings > 2
        lasted = np.where(is_settled, elapsed, 0)
        self._time_high[robot] += lasted * is_high
        self._time_low[robot] += lasted * ~is_high
        needed = np.maximum(_SCALE_TIME, _SCALE_SHARE * self._time_low[robot])
        is_percent = is_high | (self._time_high[robot] > needed)
        level = np.clip(np.where(is_percent, median / 100, median), 0, 1)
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


class _LongMedian:
    """Of each robot's readings in the last `_WINDOW` seconds, and of three at least."""

    def __init__(self, count: int) -> None:
        # The newest come first.
        self._readings, self._times = np.zeros((_WINDOW, count)), np.full((_WINDOW, count), -np.inf)
        self._since, self._median = np.zeros((2, count))

    def forget(self, robots: Flags | Integers) -> None:
        self._times[:, robots] = -np.inf

    def of(self, robot: Integers, reading: Floats, time: float) -> tuple[Integers, Floats]:
        """Take in these readings. Gives the robots that were heard for long enough, with theirs."""
        silence = time - self._times[0, robot]
        self.forget(new := robot[silence > SILENCE])
        self._since[new] = time
        if len(due := robot[silence >= 1]):
            self._readings[:, due] = np.vstack([reading[silence >= 1], self._readings[:-1, due]])
            self._times[:, due] = np.vstack([np.full(len(due), time), self._times[:-1, due]])
            age = time - self._times[:, due]
            counts = (age < _WINDOW) | (np.isfinite(age) & (np.arange(_WINDOW) < 3)[:, None])
            ordered = np.sort(np.where(counts, self._readings[:, due], np.inf), axis=0)
            self._median[due] = ordered[(counts.sum(axis=0) - 1) // 2, np.arange(len(due))]
        robot = robot[(time - self._since[robot] >= _WINDOW) & np.isfinite(self._times[2, robot])]
        return robot, self._median[robot]
