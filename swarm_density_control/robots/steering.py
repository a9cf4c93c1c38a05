"""Which way to go: a unicycle's two controls, and a way round a standoff."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.robots.encounters import Encounters
from swarm_density_control.robots.kinematics import lengths, limit_length, rotate
from swarm_density_control.scenario.sections.control import SwarmSettings
from swarm_density_control.scenario.sections.robot import RobotSettings

# Metres from a unicycle's axle to the point that is steered.
_LEVER = 0.04
# Seconds in which a robot that cannot reverse makes up the distance that it missed.
_REPAYMENT_TIME = 2.0
# A robot left with less than this share of its wanted speed is stalled.
_STALLED = 0.3
# How fast, in rad/s, and how far a stalled robot veers.
_VEER_RATE = 1.0
_MAX_VEER = 2.0
# In space, robots veer about an axis that no likely flight path lies along.
_VEER_AXIS = np.array([0.2, 0.3, np.sqrt(0.87)])


class UnicycleSteering:
    """Gives a point just ahead of the axle the wanted velocity, and lets the body trail it.

    The body stays within a lever of the wanted path, so wander keeps its diffusion, and a robot
    that is asked for little turns little.
    """

    def __init__(
        self, robot: RobotSettings, swarm: SwarmSettings, count: int, delay: float
    ) -> None:
        self._robot = robot
        # Any quicker and the heading would overshoot, or need more than the turn rate limit.
        self._turn_time = max(2 * delay, 1 / self._robot.max_turn_rate)
        # Changing ends moves the steered point, so mere wander must not cause it.
        self._reversing_speed = 4 * np.sqrt(swarm.diffusion / swarm.wander_time)
        self._leading_end = np.ones(count)
        self._wanders = swarm.diffusion > 0
        self._owed: Floats = np.zeros((count, 2))

    def steer(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        """The forward speed and turn rate that follow a velocity in the body frame."""
        if not self._robot.can_reverse:
            return self._steer_forwards(velocity, dt)
        forward, left = velocity.T
        self._leading_end[forward * self._leading_end < -self._reversing_speed] *= -1
        return forward, self._turn_rate(left * self._leading_end, lengths(velocity))

    def _steer_forwards(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        """Turn round instead of backing up.

        Wander with its backward steps left out would be a steady march, so they are made up later.
        """
        self._owed[~velocity.any(axis=1)] = 0
        aim = limit_length(velocity + self._owed / _REPAYMENT_TIME, self._robot.max_speed)
        forward, left = aim.T
        speed = lengths(aim)
        turn_rate = self._turn_rate(np.where(forward < 0, np.copysign(speed, left), left), speed)
        forward = np.maximum(forward, 0)
        if self._wanders:
            missed = velocity - np.column_stack([forward, turn_rate * self._lever(speed)])
            self._owed = limit_length(rotate(self._owed + missed * dt, -turn_rate * dt), 2 * _LEVER)
        return forward, turn_rate

    def _turn_rate(self, left: Floats, speed: Floats) -> Floats:
        limit = self._robot.max_turn_rate
        return np.clip(left / self._lever(speed), -limit, limit)

    def _lever(self, speed: Floats) -> Floats:
        return np.maximum(speed * self._turn_time, _LEVER)


class Detour:
    """Robots that stall each other veer to their right until they get moving again."""

    def __init__(self, count: int) -> None:
        self._angle = np.zeros(count)

    def veer(self, wanted: Floats) -> Floats:
        if wanted.shape[1] < 3 or not self._angle.any():
            return rotate(wanted, -self._angle)
        angle = self._angle[:, None]
        along = np.outer(wanted @ _VEER_AXIS, _VEER_AXIS)
        turned = along + np.cos(angle) * (wanted - along)
        turned += np.sin(angle) * np.cross(wanted, _VEER_AXIS)
        return np.where(angle > 0, turned, wanted)

    def straighten(self, robots: Flags) -> None:
        self._angle[robots] = 0

    def update(self, near: Encounters, wanted: Floats, allowed: Floats, dt: float) -> None:
        """Veer further where the filter allowed little of what was wanted, and elsewhere less."""
        stalled = lengths(allowed) < _STALLED * lengths(wanted)
        if stalled.any():
            stalled &= near.can_pass(wanted)
        change = np.where(stalled, _VEER_RATE * dt, -_VEER_RATE * dt)
        self._angle = np.clip(self._angle + change, 0, _MAX_VEER)
