"""What a Crazyflie's commander and supervisor make of requests and set-points.

The rules and timeouts are those of Bitcraze's firmware 2025.02.
"""

from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers

# Seconds without a set-point after which a drone levels out, and after which it falls and locks.
LEVEL_OUT, SHUT_DOWN = 0.5, 2.0


class _Mode(IntEnum):
    OFF = 0
    TAKING_OFF = 1
    LANDING = 2
    STREAMED = 3


class Firmware:
    """A `Radio` with the drones right behind it. `longest_lapse` is between two set-points."""

    def __init__(self, position: Floats) -> None:
        count = len(position)
        self._time, self._position = 0.0, position
        self._mode = np.zeros(count, np.uint8)
        self.is_locked, self._is_outranked = np.zeros((2, count), bool)
        self._start, self._end, self._velocity = position.copy(), position.copy(), 0 * position
        self._began, self._seconds = np.zeros(count), np.ones(count)
        self.longest_lapse = 0.0

    @property
    def is_flying(self) -> Flags:
        return (self._mode != _Mode.OFF.value) & ~self.is_locked

    def arm(self, drone: int) -> None:
        """These drones arm themselves, as brushed ones do."""

    def takeoff(self, drone: int, height: float, seconds: float) -> None:
        if self._mode[drone] == _Mode.OFF:
            self._plan(drone, _Mode.TAKING_OFF, height, seconds)

    def land(self, drone: int, height: float, seconds: float) -> None:
        if self._mode[drone] in (_Mode.TAKING_OFF, _Mode.STREAMED):
            self._plan(drone, _Mode.LANDING, height, seconds)

    def notify_setpoints_stop(self, drone: int) -> None:
        self._is_outranked[drone] = False

    def emergency(self, drone: int) -> None:
        self.is_locked[drone] = True

    def stream(self, drones: Integers, position: Floats, velocity: Floats) -> None:
        self._mode[drones], self._is_outranked[drones] = _Mode.STREAMED, True
        self._end[drones], self._velocity[drones] = position, velocity
        self._began[drones] = self._time

    def goals(self, time: float, position: Floats, velocity: Floats, dt: float) -> Floats:
        """The position and the velocity that each drone aims at, for the `dt` up to `time`."""
        elapsed = time - self._began
        self._time, self._position = time, position
        is_streamed = (self._mode == _Mode.STREAMED.value) & ~self.is_locked
        self.longest_lapse = float(elapsed.max(where=is_streamed, initial=self.longest_lapse))
        self.is_locked |= is_streamed & (elapsed > SHUT_DOWN)
        share = np.minimum(elapsed / self._seconds, 1)[:, None]
        self._mode[(self._mode == _Mode.LANDING.value) & (elapsed > self._seconds + dt)] = _Mode.OFF
        way = self._end - self._start
        goals = np.array(
            [
                self._start + way * share**3 * (10 - 15 * share + 6 * share**2),
                way * 30 * (share * (1 - share)) ** 2 / self._seconds[:, None],
            ]
        )
        goals[:, is_streamed] = self._end[is_streamed], self._velocity[is_streamed]
        # A level drone keeps its height, and nothing brakes it.
        is_level = is_streamed & (elapsed > LEVEL_OUT)
        coasting = velocity[is_level] * (1, 1, 0)
        goals[:, is_level] = position[is_level] + dt * coasting, coasting
        return goals

    def _plan(self, drone: int, mode: _Mode, height: float, seconds: float) -> None:
        if not self._is_outranked[drone]:
            self._start[drone] = self._end[drone] = self._position[drone]
            self._end[drone, 2], self._mode[drone] = height, mode
            self._began[drone], self._seconds[drone] = self._time, max(seconds, 1e-3)
