"""The wanted motion of one robot that has somewhere to be."""

import math

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.platforms.table import PLATFORMS
from swarm_density_control.scenario.sections.robot import RobotSettings

# m/s in a lane, and the least that wheels are asked for.
CREEP, _LEAST_SPEED = 0.08, 0.03
# rad/s of a turn on the spot: at most, and at least.
_FASTEST_TURN, _SLOWEST_TURN = 1.0, 0.4
# Metres ahead on the lane that a robot aims at, and radians off that at which it only turns.
_LOOK_AHEAD, _ASKEW = 0.15, 0.3
_MOST_GAIN = 2.0
# A robot drives at a waypoint as fast as at a goal that is this many times as far.
_AHEAD = 3.0


class Driving:
    """A heading of NaN stands for a robot that is moved without regard to it."""

    def __init__(self, robot: RobotSettings, delay: float) -> None:
        self._robot = robot
        # Any more, and a delayed loop overshoots.
        self._gain = min(1 / (math.e * delay), _MOST_GAIN)

    def towards(self, offset: Floats, is_goal: bool) -> Floats:
        """The velocity to a point this far off. It slows down only for a goal."""
        distance = math.hypot(*offset)
        speed = min(self._speed(distance if is_goal else _AHEAD * distance), self._robot.max_speed)
        return offset * (speed / max(distance, 1e-9))

    def creep(
        self, position: Floats, heading: float, start: Floats, end: Floats, yaw: float
    ) -> tuple[Floats, float]:
        """The velocity and turn rate along a lane. It faces `yaw`, if it can drive that way."""
        along = (end - start) / math.dist(start, end)
        left = float((end - position) @ along)
        aim = end - position + along * (_LOOK_AHEAD - left)
        speed = min(self._speed(left), CREEP, self._robot.max_speed)
        if math.isnan(heading):
            return aim * (speed / math.hypot(*aim)), 0.0
        can_reverse = PLATFORMS[self._robot.model].can_back_up(self._robot)
        sign = -1 if can_reverse and along @ (math.cos(yaw), math.sin(yaw)) < 0 else 1
        error = math.remainder(math.atan2(*(sign * aim)[::-1]) - heading, math.tau)
        if abs(error) > _ASKEW:
            return np.zeros(2), self.turn(error)
        velocity = sign * speed * np.array([math.cos(heading), math.sin(heading)])
        return velocity, self._gain * error

    def turn(self, angle: float) -> float:
        """The rate of a turn on the spot."""
        rate = min(max(self._gain * abs(angle), _SLOWEST_TURN), _FASTEST_TURN)
        return math.copysign(min(rate, self._robot.max_turn_rate), angle)

    def _speed(self, distance: float) -> float:
        braking = math.sqrt(self._robot.max_acceleration * max(distance, 1e-9))
        return max(min(self._gain * distance, braking), _LEAST_SPEED)
