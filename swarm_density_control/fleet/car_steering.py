"""A car's two controls, and the strokes to and fro that take it to a place beside it."""

import math

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.steering import Steering
from swarm_density_control.platforms.car import least_turning_radius
from swarm_density_control.scenario.schema import Scenario

# The share of the wanted speed that a car keeps when its way is abeam, since it must roll to turn.
_ROLLING = 0.7
# A car that has passed its goal drives on until the way is this close to its trailing end.
_ASTERN = math.cos(math.radians(25))
# A way that swings by more than this in one step is a new way, and no goal that is being passed.
_JUMP = math.cos(math.radians(45))
# A car that the collision filter leaves less than this share of its speed is blocked.
_BLOCKED = 0.3
# Seconds for which a blocked car backs off, besides those that a change of gear takes.
_BACKING_OFF = 0.5


class CarSteering(Steering):
    """Turns the nearer end towards the wanted velocity, in whichever gear the car is.

    A goal inside the turning circle cannot be driven to. The car passes it, drives on until it
    lies nearly astern, and comes back. Each stroke brings the goal closer to the car's own line,
    as in parallel parking. A car that the collision filter blocks also changes gear.
    """

    def __init__(self, kind: Scenario) -> None:
        super().__init__(kind)
        count = kind.robot_count
        self._radius = least_turning_radius(kind.robot)
        self._gear = np.ones(count)  # 1 is forwards, and -1 is backwards.
        self._last_way: Floats = np.zeros((count, 2))
        self._asked, self._blocked_for, self._keeps_gear_for = np.zeros((3, count))
        self._is_blocked: Flags = np.zeros(count, bool)

    def steer(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        speed = lengths(velocity)
        way = velocity / np.where(speed > 0, speed, 1)[:, None]
        self._choose_gear(way, speed, dt)
        forward, left = way.T
        self._asked = speed * np.maximum(self._gear * forward, _ROLLING)
        nearer_end = np.where(forward == 0, self._gear, np.sign(forward))
        off_course = np.arctan2(nearer_end * left, np.abs(forward))
        # Any quicker and the heading would overshoot.
        return self._gear * self._asked, off_course / (2 * self.delay)

    def finish(self, speed: Floats, turn_rate: Floats) -> Floats:
        self._is_blocked = self._gear * speed < _BLOCKED * self._asked
        at_full_lock = np.abs(speed) / self._radius
        return np.clip(turn_rate, -at_full_lock, at_full_lock)

    def _choose_gear(self, way: Floats, speed: Floats, dt: float) -> None:
        gear_change = self.delay + 2 * speed / self.robot.max_acceleration
        self._blocked_for = np.where(self._is_blocked, self._blocked_for + dt, 0.0)
        backs_off = self._blocked_for > gear_change
        self._keeps_gear_for = np.where(
            backs_off, gear_change + _BACKING_OFF, self._keeps_gear_for - dt
        )

        is_new = (way * self._last_way).sum(axis=1) < _JUMP
        self._last_way = way
        behind = -self._gear * way[:, 0]
        comes_back = (behind > np.where(is_new, 0, _ASTERN)) & (self._keeps_gear_for <= 0)

        self._gear[backs_off | comes_back] *= -1
        self._blocked_for[backs_off | comes_back] = 0
