"""Pairs each reading with the place where its robot was at the time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import PoseSamples, SwarmState
from swarm_density_control.scenario.schema import Scenario

# Seconds by which a stamp may lie before its message's arrival, and after it. Beyond these, the
# sensor has another clock than the poses.
_LATEST, _EARLIEST = 5.0, 1.0
# Seconds between two poses, beyond which nobody knows where the robot was.
_LONGEST_GAP = 2.0
_POSES, _POSE_PERIOD = 64, 0.1


class Readings(NamedTuple):
    """stamp: seconds on the sender's clock, or NaN. A robot may appear any number of times."""

    robot: Integers
    value: Floats
    stamp: Floats


class ReadingPlaces:
    """A reading waits here until a pose from after it has come."""

    def __init__(self, scenario: Scenario) -> None:
        count, self._world = scenario.robot_count, world_of(scenario)
        self._time = np.full((count, _POSES), -np.inf)
        self._position = np.zeros((count, _POSES, scenario.pose_dimension))
        # Arrival minus stamp, of each robot's newest pose.
        self._lag = np.full(count, np.nan)
        self._waiting = Readings(np.zeros(0, int), np.zeros(0), np.zeros(0))

    def note_clocks(self, samples: PoseSamples, time: float | Floats) -> None:
        if samples.stamp is not None:
            self._lag[samples.robot] = time - samples.stamp

    def observe(self, readings: Readings, arrival: float | Floats) -> None:
        time = readings.stamp + self._lag[readings.robot]
        is_believed = (time > arrival - _LATEST) & (time < arrival + _EARLIEST)
        timed = readings._replace(stamp=np.where(is_believed, time, arrival))
        known = [column[np.isfinite(readings.value)] for column in timed]
        self._waiting = Readings._make(map(np.concatenate, zip(self._waiting, known, strict=True)))

    def added_to(self, state: SwarmState, now: float) -> SwarmState:
        """Each reading is given once. Of a robot's several, the median one stands for all."""
        self._extend_trails(state, now)
        robot, value, time = self._waiting
        is_due = time <= self._time[robot, -1] + 1e-6
        stays = ~is_due & (time > now - _LONGEST_GAP)
        self._waiting = Readings._make(column[stays] for column in self._waiting)
        due = np.flatnonzero(is_due)
        due = due[np.lexsort((value[due], robot[due]))]
        robots, first, count = np.unique(robot[due], return_index=True, return_counts=True)
        # Of two in the middle, neither the lower nor the higher is preferred.
        low, high = due[first + (count - 1) // 2], due[first + count // 2]
        chosen = np.maximum(low, high)
        reading, place = np.full(len(self._lag), np.nan), np.full(state.position.shape, np.nan)
        reading[robots], place[robots] = value[chosen], self._at(robots, time[chosen])
        return replace(state, reading=reading, reading_position=place)

    def _extend_trails(self, state: SwarmState, now: float) -> None:
        time = now - (np.zeros(len(self._lag)) if state.age is None else state.age)
        robot = np.flatnonzero(finite_rows(state.position) & (time > self._time[:, -1] + 1e-6))
        due = robot[~(self._time[robot, -1] < self._time[robot, -2] + _POSE_PERIOD)]
        for column in (self._time, self._position):
            column[due, :-1] = column[due, 1:]
        self._time[robot, -1], self._position[robot, -1] = time[robot], state.position[robot]

    def _at(self, robot: Integers, time: Floats) -> Floats:
        """NaN in a gap of the poses."""
        after = np.clip((self._time[robot] < time[:, None] - 1e-6).sum(axis=1), 1, _POSES - 1)
        end, position = self._time[robot, after], self._position[robot, after]
        gap = end - self._time[robot, after - 1]
        back = self._world.shortest(self._position[robot, after - 1] - position)
        place = position + np.clip((end - time) / gap, 0, 1)[:, None] * back
        place[(gap > _LONGEST_GAP) & (end - time > _POSE_PERIOD)] = np.nan
        return place
