"""What a Crazyflie's commander and supervisor make of requests and set-points.

The rules and timeouts are those of Bitcraze's firmware 2026.08, on a brushless drone.
"""

from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.drone_status import Supervisor

# Seconds without a set-point after which a drone levels out, and after which it falls and locks.
LEVEL_OUT, SHUT_DOWN = 0.5, 2.0
# Seconds that the check of the motors takes here, and after which the firmware gives it up.
_MOTOR_CHECK, _LONGEST_MOTOR_CHECK = 0.9, 2.0
# Seconds after which an idle drone disarms itself, before a flight and after one.
_PREFLIGHT_TIMEOUT, _LANDING_TIMEOUT = 30.0, 5.0
# Seconds for which a drone still says that it flies, after its motors have stopped.
_FLYING_LINGERS = 2.0
_IN_THE_AIR = 0.05  # m above the floor


class _Planner(IntEnum):
    IDLE = 0
    TAKING_OFF = 1
    LANDING = 2


class Firmware:
    """A drone follows the last streamed set-point while that outranks the planner, or else the
    planner. Each set-point makes the planner idle, and an idle planner turns the motors off.

    motor_check: the seconds from arming until each drone can fly.
    arms_itself: as a brushed drone does, which checks no motors.
    longest_lapse: the most seconds that a drone has flown on one set-point.
    cuts: how often motors have stopped in the air, for however short a time.
    """

    def __init__(self, position: Floats, floor: float) -> None:
        count = len(position)
        self._time, self._position, self._floor = 0.0, position, floor
        self._planner = np.zeros(count, np.uint8)
        self.is_locked, self.is_crashed, self.is_tumbled = np.zeros((3, count), bool)
        self.has_deck_fault, self.arms_itself = np.zeros((2, count), bool)
        self._is_outranked, self._was_flying = np.zeros((2, count), bool)
        self.motor_check = np.full(count, _MOTOR_CHECK)
        self._ready_at, self._disarms_at, self._flown_at = np.full((3, count), -np.inf)
        self._start, self._end = position.copy(), position.copy()
        self._began, self._seconds = np.zeros(count), np.ones(count)
        self._setpoint, self._streamed_at = np.zeros((2, count, 3)), np.zeros(count)
        self.longest_lapse, self.cuts = 0.0, 0

    @property
    def is_armed(self) -> Flags:
        return self._is_sound & (self.arms_itself | (self._time < self._disarms_at))

    @property
    def can_fly(self) -> Flags:
        return self.is_armed & (self.arms_itself | (self._time >= self._ready_at))

    @property
    def is_flying(self) -> Flags:
        """Whose motors give thrust."""
        return self.can_fly & (self._is_outranked | (self._planner != _Planner.IDLE.value))

    @property
    def supervisor_info(self) -> Integers:
        bits = {
            Supervisor.CAN_BE_ARMED: self._is_sound & ~self.is_armed,
            Supervisor.ARMED: self.is_armed,
            Supervisor.ARMS_ITSELF: self.arms_itself,
            Supervisor.CAN_FLY: self.can_fly,
            Supervisor.FLYING: self.can_fly & (self._time < self._flown_at + _FLYING_LINGERS),
            Supervisor.TUMBLED: self.is_tumbled,
            Supervisor.LOCKED: self.is_locked,
            Supervisor.CRASHED: self.is_crashed,
            Supervisor.DECK_FAULT: self.has_deck_fault,
        }
        return np.asarray(sum(bit.value * is_set for bit, is_set in bits.items()))

    def arm(self, drone: int, is_wanted: bool) -> None:
        """Disarming stops the motors, wherever the drone is."""
        if not is_wanted:
            self._disarms_at[drone] = self._flown_at[drone] = -np.inf
            self._planner[drone] = _Planner.IDLE
        elif self._is_sound[drone] and not self.is_armed[drone]:
            passes = self.motor_check[drone] <= _LONGEST_MOTOR_CHECK
            self._ready_at[drone] = self._time + self.motor_check[drone]
            self._disarms_at[drone] = self._time + (
                _PREFLIGHT_TIMEOUT if passes else _LONGEST_MOTOR_CHECK
            )
        self._count_cuts()

    def takeoff(self, drone: int, height: float, seconds: float) -> None:
        if self._planner[drone] == _Planner.IDLE:
            self._plan(drone, _Planner.TAKING_OFF, height, seconds)

    def land(self, drone: int, height: float, seconds: float) -> None:
        if self._planner[drone] != _Planner.LANDING:
            self._plan(drone, _Planner.LANDING, height, seconds)

    def notify_setpoints_stop(self, drone: int) -> None:
        self._is_outranked[drone] = False
        self._count_cuts()

    def emergency(self, drone: int) -> None:
        self.is_locked[drone] = True
        self._count_cuts()

    def stream(self, drones: Integers, position: Floats, velocity: Floats) -> None:
        self._planner[drones], self._is_outranked[drones] = _Planner.IDLE, True
        self._setpoint[:, drones], self._streamed_at[drones] = (position, velocity), self._time
        self._count_cuts()

    def restart(self, drones: Flags) -> None:
        """Switch them off and on, the right way up."""
        for flags in (self.is_locked, self.is_crashed, self.is_tumbled, self._was_flying):
            flags[drones] = False
        self._is_outranked[drones] = False
        for drone in np.flatnonzero(drones).tolist():
            self.arm(drone, False)

    def goals(self, time: float, position: Floats, velocity: Floats, dt: float) -> Floats:
        """The position and the velocity that each drone aims at, for the `dt` up to `time`."""
        self._time, self._position = time, position
        lapse = np.where(self._is_outranked & self.can_fly, time - self._streamed_at, 0)
        elapsed = time - self._began
        has_landed = (self._planner == _Planner.LANDING.value) & (elapsed > self._seconds + dt)
        self._planner[has_landed] = _Planner.IDLE
        self._supervise(lapse)
        share = np.minimum(elapsed / self._seconds, 1)[:, None]
        way = self._end - self._start
        goals = np.array(
            [
                self._start + way * share**3 * (10 - 15 * share + 6 * share**2),
                way * 30 * (share * (1 - share)) ** 2 / self._seconds[:, None],
            ]
        )
        goals[:, self._is_outranked] = self._setpoint[:, self._is_outranked]
        # A level drone keeps its height, and nothing brakes it.
        is_level = lapse > LEVEL_OUT
        coasting = velocity[is_level] * (1, 1, 0)
        goals[:, is_level] = position[is_level] + dt * coasting, coasting
        return goals

    @property
    def _is_sound(self) -> Flags:
        return ~(self.is_locked | self.is_crashed | self.is_tumbled | self.has_deck_fault)

    def _supervise(self, lapse: Floats) -> None:
        self.longest_lapse = float(lapse.max(initial=self.longest_lapse))
        self.is_locked |= (lapse > SHUT_DOWN) | (self.has_deck_fault & self._was_flying)
        self.is_crashed |= self.is_tumbled & self._was_flying
        self._disarms_at[~self._is_sound] = -np.inf
        self._count_cuts()
        self._flown_at[self._was_flying] = self._time
        self._disarms_at[self._was_flying] = self._time + _LANDING_TIMEOUT

    def _plan(self, drone: int, planner: _Planner, height: float, seconds: float) -> None:
        if self.can_fly[drone]:
            self._start[drone] = self._end[drone] = self._position[drone]
            self._end[drone, 2], self._planner[drone] = height, planner
            self._began[drone], self._seconds[drone] = self._time, max(seconds, 1e-3)
            self._count_cuts()

    def _count_cuts(self) -> None:
        is_flying, is_up = self.is_flying, self._position[:, 2] > self._floor + _IN_THE_AIR
        self.cuts += int((self._was_flying & ~is_flying & is_up).sum())
        self._was_flying = is_flying
