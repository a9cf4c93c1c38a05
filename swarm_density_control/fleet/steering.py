"""A unicycle's two controls."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import lengths, limit_length, rotate
from swarm_density_control.scenario.sections.control import SwarmSettings
from swarm_density_control.scenario.sections.robot import RobotSettings

# Metres from a unicycle's axle to the point that is steered.
_LEVER = 0.04
# Seconds in which a robot that cannot reverse makes up the distance that it missed.
_REPAYMENT_TIME = 2.0
# A turn that has begun is kept until the other way is better by an angle with this tangent. It
# exceeds what a robot turns before its poses show it, so late poses cannot swing it to and fro.
_RESOLVE = 0.6


class UnicycleSteering:
    """Gives a point just ahead of the axle the wanted velocity, and lets the body trail it.

    The body stays within a lever of the wanted path, so wander keeps its diffusion, and a robot
    that is asked for little turns little.
    """

    def __init__(
        self, robot: RobotSettings, swarm: SwarmSettings, count: int, delay: float
    ) -> None:
        self.robot, self.delay = robot, delay
        # Changing ends moves the steered point, so mere wander must not cause it.
        self._reversing_speed = 4 * np.sqrt(swarm.diffusion / swarm.wander_time)
        self._leading_end = np.ones(count)
        self._last_left: Floats = np.zeros(count)
        self._wanders = swarm.diffusion > 0
        self._owed: Floats = np.zeros((count, 2))

    def steer(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        """The forward speed and turn rate that follow a velocity in the body frame."""
        if not self.robot.can_reverse:
            return self._steer_forwards(velocity, dt)
        forward, left = velocity.T
        sideways = np.minimum(np.abs(left), np.abs(self._last_left))
        reversing_speed = np.maximum(self._reversing_speed, _RESOLVE * sideways)
        self._leading_end[forward * self._leading_end < -reversing_speed] *= -1
        self._last_left = left.copy()
        return forward, self._turn_rate(left * self._leading_end, lengths(velocity))

    def _steer_forwards(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        """Turn round instead of backing up.

        Wander with its backward steps left out would be a steady march, so they are made up later.
        """
        self._owed[~velocity.any(axis=1)] = 0
        aim = limit_length(velocity + self._owed / _REPAYMENT_TIME, self.robot.max_speed)
        forward, left = aim.T
        speed = lengths(aim)
        resolve = _RESOLVE * np.minimum(np.abs(forward), np.abs(self._last_left))
        side = left + np.copysign(resolve, self._last_left)
        self._last_left = np.where(forward < 0, np.copysign(speed, side), left)
        turn_rate = self._turn_rate(self._last_left, speed)
        forward = np.maximum(forward, 0)
        if self._wanders:
            missed = velocity - np.column_stack([forward, turn_rate * self._lever(speed)])
            self._owed = limit_length(rotate(self._owed + missed * dt, -turn_rate * dt), 2 * _LEVER)
        return forward, turn_rate

    def _turn_rate(self, left: Floats, speed: Floats) -> Floats:
        limit = self.robot.max_turn_rate
        return np.clip(left / self._lever(speed), -limit, limit)

    def _lever(self, speed: Floats) -> Floats:
        # Any quicker and the heading would overshoot, or need more than the turn rate limit.
        turn_time = max(2 * self.delay, 1 / self.robot.max_turn_rate)
        return np.maximum(speed * turn_time, _LEVER)
