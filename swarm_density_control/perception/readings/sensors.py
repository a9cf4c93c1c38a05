"""Which readings to believe: no spike, and none from a sensor that is stuck."""

from collections.abc import Iterator

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.perception.readings.mesh import Mesh
from swarm_density_control.perception.readings.visits import Visits

# A spike is so many deviations from the median of the readings around it.
_WINDOW, _SPIKE = 7, 6.0
_MIDDLE, _DEVIATIONS_PER_MEDIAN = _WINDOW // 2, 1.48
# The readings over which a sensor's habits are averaged.
_HABIT = 50
# A sensor is silent after so many seconds, and so many of its usual intervals.
_SILENCE, _MISSED = 10.0, 5
# One value is suspect after so many readings, and so many cells from where it began.
_SUSPECT_READINGS, _SUSPECT_CELLS = 10, 6
# Sensors that repeat a value more often than this are coarse, so that a repeat says nothing.
_MOST_REPEATS = 0.3
# Shares of the readings' range: those that count as the same value, and as leading up to one.
_SAME, _LEADING_UP = 0.1, 0.25
# So many visits of others, and this share of those nearby, must disagree with a sensor.
_FEWEST_WITNESSES, _DISAGREEING = 6, 0.2


class Sensors:
    """One for each robot. Times are seconds on any one clock.

    is_stuck: it lasts until the sensor gives another value.
    """

    def __init__(self, count: int, dimension: int) -> None:
        self._value, self._time = np.zeros((2, count, _WINDOW))
        self._position = np.zeros((count, _WINDOW, dimension))
        self._count, self._run = np.zeros((2, count), int)
        self._jitter, self._repeats, self._interval, self._due_since = np.zeros((4, count))
        self._run_time, self._run_place = np.zeros(count), np.zeros((count, dimension))
        self.is_stuck: Flags = np.zeros(count, bool)

    @property
    def has_spoken(self) -> Flags:
        return self._count > 0

    @property
    def is_repeating(self) -> Flags:
        """Which sensors have just given one value twice, and so may have stuck."""
        return (self._run > 2) & (self._repeats < _MOST_REPEATS)

    def forget(self, robots: Flags | list[int], time: float) -> None:
        """These robots are away, and others may take their rows."""
        self._count[robots], self._interval[robots], self._due_since[robots] = 0, 0, time
        self.is_stuck[robots] = False

    def is_silent(self, time: float) -> Flags:
        return time - self._due_since > np.maximum(_SILENCE, _MISSED * self._interval)

    def believed(self, robot: Integers, value: Floats, position: Floats, time: float) -> Visits:
        """Take in one reading from each of these robots. Gives earlier ones that are sound."""
        count = self._count[robot] = self._count[robot] + 1
        is_same = (value == self._value[robot, -1]) & (count > 1)
        run = self._run[robot] = np.where(is_same, self._run[robot] + 1, 1)
        moved_on = robot[~is_same]
        self._run_time[moved_on], self._run_place[moved_on] = time, position[~is_same]
        self.is_stuck[moved_on] = False
        share = 1 / np.minimum(count, _HABIT)
        self._repeats[robot] += share * (is_same - self._repeats[robot]) * (run <= 2)
        waited = time - self._due_since[robot]
        self._interval[robot] += share * (waited - self._interval[robot])
        self._due_since[robot] = time
        for column, new in ((self._value, value), (self._time, time), (self._position, position)):
            column[robot, :-1] = column[robot, 1:]
            column[robot, -1] = new

        robot = robot[(count >= _WINDOW) & ~self.is_stuck[robot]]
        window = self._value[robot]
        distance = np.abs(window - np.sort(window)[:, _MIDDLE, None])
        spread = _DEVIATIONS_PER_MEDIAN * np.sort(distance)[:, _MIDDLE]
        share = 1 / np.minimum(self._count[robot] - _WINDOW + 1, _HABIT)
        self._jitter[robot] += share * (spread - self._jitter[robot])
        is_sound = distance <= _SPIKE * np.maximum(spread, self._jitter[robot])[:, None]
        # The middle one is judged. So are a sensor's first, which never come to the middle.
        is_sound[:, _MIDDLE + 1 :] = False
        is_sound[self._count[robot] > _WINDOW, :_MIDDLE] = False
        row, age = np.nonzero(is_sound)
        at = robot[row], age
        return Visits(at[0], self._time[at], self._position[at], self._value[at], np.ones(len(row)))

    def without_stuck(self, visits: Visits, mesh: Mesh) -> Visits:
        """Find the sensors that are stuck, and take back what they have said since."""
        is_doubted = (self._run >= _SUSPECT_READINGS)[visits.robot]
        is_doubted &= visits.value == self._value[visits.robot, -1]
        is_doubted &= visits.time >= self._run_time[visits.robot] - 1e-6
        if not is_doubted.any():
            return visits
        lively = visits.part(~is_doubted)
        if len(lively.value) >= _FEWEST_WITNESSES:
            for robot, own in self._suspects(visits.part(is_doubted), mesh):
                others = visits.part(visits.robot != robot)
                self.is_stuck[robot] = self._is_too_steady(own, lively) or _is_contradicted(
                    own, others, mesh
                )
        return visits.part(~(is_doubted & self.is_stuck[visits.robot]))

    def _suspects(self, doubted: Visits, mesh: Mesh) -> Iterator[tuple[int, Visits]]:
        """A robot that stands still may well read one value."""
        grid = mesh.grid
        way = lengths(grid.arena.shortest(doubted.position - self._run_place[doubted.robot]))
        for robot in np.unique(doubted.robot[way > _SUSPECT_CELLS * grid.spacing.min()]).tolist():
            if not self.is_stuck[robot]:
                yield robot, doubted.part(doubted.robot == robot)

    def _is_too_steady(self, own: Visits, lively: Visits) -> bool:
        """Noise repeats no value, unless it is the end of the sensors' range, such as darkness."""
        value, least, most = own.value[0], lively.value.min(), lively.value.max()
        beyond = max(least - value, value - most)
        is_end_of_range = 0 <= beyond <= _LEADING_UP * (most - least)
        is_noisy = self._repeats[np.unique(lively.robot)].mean() < _MOST_REPEATS
        return bool(is_noisy and most > least and not is_end_of_range)


def _is_contradicted(own: Visits, others: Visits, mesh: Mesh) -> bool:
    """Whether others have since read something else along the same way."""
    is_witness = mesh.near(mesh.cell_at(own.position), 1)[mesh.cell_at(others.position)]
    seen = others.value[is_witness & (others.time >= own.time.min())]
    span = np.ptp(np.append(others.value, own.value[0]))
    disagree = np.count_nonzero(np.abs(seen - own.value[0]) > _SAME * span)
    return bool(disagree >= max(_FEWEST_WITNESSES, _DISAGREEING * len(seen)))
