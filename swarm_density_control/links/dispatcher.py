"""Calls Crazyswarm2's services as the phases of a flight change.

`notify_setpoints_stop` hands a drone to its planner, and turns the motors off if that has no plan.
Any set-point erases the plan. Each topic and service is a channel of its own, and they overtake
each other. So a landing lets the last set-point arrive, asks for `land`, and waits for the
server's answer. Only then does it notify.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from swarm_density_control.fleet.airspace import Airspace, Phase, Setpoints, is_streamed
from swarm_density_control.scenario.schema import Scenario

# Seconds between calls of `Dispatcher.tend`.
TICK = 0.025
# Metres above the floor at which the firmware stops the motors.
_TOUCH_DOWN = 0.02
# Seconds for the last set-point to arrive. The firmware holds it for 0.5 s.
_QUIET = 0.1
# Seconds after which we notify without an answer. The drone would fall after 2 s.
_LONGEST_ANSWER = 1.0
# A set-point that comes later still undoes the landing, so we ask again at this interval, for so
# many seconds. A drone that is landing ignores that, but one that has landed would spin up.
_REPEAT_EVERY, _REPEAT_FOR = 0.25, 0.6


class Radio(Protocol):
    """The server's services for one drone, by their own names. No call waits."""

    def arm(self, drone: int, is_wanted: bool) -> None: ...

    def takeoff(self, drone: int, height: float, seconds: float) -> None: ...

    def notify_setpoints_stop(self, drone: int) -> None: ...

    def land(self, drone: int, height: float, seconds: float) -> None: ...

    def has_answered(self, drone: int) -> bool:
        """Whether the server has passed the drone's latest `land` on."""


@dataclass
class _Landing:
    seconds: float
    due_at: float
    repeats_until: float
    asked_at: float | None = None
    ends_at: float = math.inf


class Dispatcher:
    """Give `follow` the set-points that have just been sent, and call `tend` in between."""

    def __init__(self, scenario: Scenario, radio: Radio) -> None:
        self._air, self._radio, count = Airspace(scenario), radio, scenario.robot_count
        self._phase = np.zeros(count, np.uint8)
        self._is_armed, self._is_low = np.zeros((2, count), bool)
        self._streamed_at = np.full(count, -np.inf)
        self._landings: dict[int, _Landing] = {}

    @property
    def is_handing_over(self) -> bool:
        """Whether a drone would still fall if we fell silent."""
        return any(math.isinf(landing.ends_at) for landing in self._landings.values())

    def skip_to(self, setpoints: Setpoints, now: float) -> None:
        """Another has brought the drones this far. A landing is asked for again, to be sure."""
        is_landing = setpoints.phase == Phase.LANDING.value
        self._phase = np.where(is_landing, Phase.RETURNING.value, setpoints.phase)
        self._is_armed, self._streamed_at[:] = setpoints.phase > 0, now
        self._landings.clear()

    def follow(self, setpoints: Setpoints, now: float) -> None:
        air, radio, phase = self._air, self._radio, setpoints.phase
        self._streamed_at[is_streamed(phase)] = now
        for drone in np.flatnonzero((phase != self._phase) & (phase > 0)).tolist():
            self._landings.pop(drone, None)
            if phase[drone] == Phase.ARMING:
                radio.notify_setpoints_stop(drone)  # Another program may have streamed before us.
                radio.arm(drone, True)
            elif phase[drone] == Phase.TAKING_OFF:
                radio.takeoff(drone, air.hover, air.manoeuvre_time(air.hover))
            elif phase[drone] == Phase.LANDING:
                seconds = air.manoeuvre_time(float(setpoints.position[drone, 2]))
                due_at = max(now, self._streamed_at[drone] + _QUIET)
                self._landings[drone] = _Landing(seconds, due_at, due_at + _REPEAT_FOR)
        self._phase, self._is_low = phase.astype(np.uint8), air.is_low(setpoints.position)
        self._is_armed |= phase > 0
        self.tend(now)

    def tend(self, now: float) -> None:
        for drone, landing in list(self._landings.items()):
            self._land(drone, landing, now)
        # Disarming stops the motors, so both the pose and the planner's time must say "down".
        is_down = self._is_armed & (self._phase == Phase.GROUNDED.value) & self._is_low
        for drone in np.flatnonzero(is_down).tolist():
            if drone not in self._landings:
                self._radio.arm(drone, False)
                self._is_armed[drone] = False

    def _land(self, drone: int, landing: _Landing, now: float) -> None:
        radio, request = self._radio, (drone, self._air.floor + _TOUCH_DOWN, landing.seconds)
        if landing.asked_at is not None:
            if radio.has_answered(drone) or now > landing.asked_at + _LONGEST_ANSWER:
                radio.notify_setpoints_stop(drone)
                radio.land(*request)  # In case a set-point has just erased the first.
                landing.asked_at, landing.due_at = None, now + _REPEAT_EVERY
                landing.ends_at = min(landing.ends_at, now + landing.seconds)
        elif landing.due_at <= now and (now < landing.repeats_until or math.isinf(landing.ends_at)):
            radio.land(*request)
            landing.asked_at = now
        elif now > landing.ends_at:
            del self._landings[drone]
