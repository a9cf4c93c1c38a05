"""From a velocity to the two controls of a vehicle that rolls along its heading."""

from abc import ABC, abstractmethod

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import lengths, limit_length, rotate
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario

# Metres from a unicycle's axle to the point that is steered.
_LEVER = 0.04
# Seconds in which a robot that cannot reverse makes up the distance that it missed.
_REPAYMENT_TIME = 2.0
# A turn that has begun is kept until the other way is better by an angle with this tangent. It
# exceeds what a robot turns before its poses show it, so late poses cannot swing it to and fro.
_RESOLVE = 0.6


class Steering(ABC):
    """The robots of one kind. `delay` is the seconds until their wheels answer."""

    def __init__(self, kind: Scenario) -> None:
        self.robot, self.delay = kind.robot, kind.reaction_time

    @abstractmethod
    def steer(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        """The forward speed and turn rate that follow a velocity in the body frame."""

    def slowed(self, speed: Floats, turn_rate: Floats) -> tuple[Floats, Floats]:
        """Slow down along the same arc, until the motors can follow."""
        return speed, turn_rate

    def turn_rate_at(self, speed: Floats, turn_rate: Floats) -> Floats:
        """The nearest turn rate that is possible at the speed that the ramp has reached."""
        return turn_rate

    def finish(self, speed: Floats, turn_rate: Floats) -> Floats:
        """Take note of the speed that is sent in the end, and give the turn rate to go with it."""
        return turn_rate


def steerings(scenario: Scenario) -> list[tuple[slice, Steering]]:
    """The rows and the steering of each kind that needs one."""
    return [
        (rows, part(__package__, name)(kind))
        for _, rows, kind in scenario.parts
        if (name := platform_of(kind).steering)
    ]


class UnicycleSteering(Steering):
    """Gives a point just ahead of the axle the wanted velocity, and lets the body trail it.

    The body stays within a lever of the wanted path, so wander keeps its diffusion, and a robot
    that is asked for little turns little.
    """

    def __init__(self, kind: Scenario) -> None:
        super().__init__(kind)
        swarm, count = kind.swarm, kind.robot_count
        # Changing ends moves the steered point, so mere wander must not cause it.
        self._reversing_speed = 4 * np.sqrt(swarm.diffusion / swarm.wander_time)
        self._leading_end = np.ones(count)
        self._last_left: Floats = np.zeros(count)
        self._wanders = swarm.diffusion > 0
        self._owed: Floats = np.zeros((count, 2))

    def steer(self, velocity: Floats, dt: float) -> tuple[Floats, Floats]:
        if not self.robot.can_reverse:
            return self._steer_forwards(velocity, dt)
        forward, left = velocity.T
        sideways = np.minimum(np.abs(left), np.abs(self._last_left))
        reversing_speed = np.maximum(self._reversing_speed, _RESOLVE * sideways)
        self._leading_end[forward * self._leading_end < -reversing_speed] *= -1
        self._last_left = left.copy()
        return forward, self._turn_rate(left * self._leading_end, lengths(velocity))

    def slowed(self, speed: Floats, turn_rate: Floats) -> tuple[Floats, Floats]:
        robot = self.robot
        if not robot.track_width or np.isinf(robot.max_wheel_speed):
            return speed, turn_rate
        faster_wheel = np.abs(speed) + np.abs(turn_rate) * robot.track_width / 2
        share = robot.max_wheel_speed / np.maximum(faster_wheel, robot.max_wheel_speed)
        return share * speed, share * turn_rate

    def turn_rate_at(self, speed: Floats, turn_rate: Floats) -> Floats:
        """A robot that is still braking cannot turn as fast as it soon will."""
        robot = self.robot
        if not robot.track_width or np.isinf(robot.max_wheel_speed):
            return turn_rate
        spare = 2 * np.maximum(robot.max_wheel_speed - np.abs(speed), 0) / robot.track_width
        return np.clip(turn_rate, -spare, spare)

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
