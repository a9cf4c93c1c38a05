"""What a vehicle's motors make of a velocity and a turn rate. Its platform chooses one."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import limit_length
from swarm_density_control.scenario.sections.robot import RobotSettings


def any_direction(
    robot: RobotSettings, velocity: Floats, turn_rate: Floats
) -> tuple[Floats, Floats]:
    most = robot.max_turn_rate
    return limit_length(velocity, robot.max_speed), turn_rate.clip(-most, most)


def two_wheels(robot: RobotSettings, velocity: Floats, turn_rate: Floats) -> tuple[Floats, Floats]:
    velocity, turn_rate = any_direction(robot, velocity * (1, 0), turn_rate)
    if robot.track_width and np.isfinite(robot.max_wheel_speed):
        # Each wheel saturates by itself, which bends the path.
        wheels = velocity[:, 0] + np.outer((-0.5, 0.5), turn_rate * robot.track_width)
        left, right = np.clip(wheels, -robot.max_wheel_speed, robot.max_wheel_speed)
        velocity, turn_rate = np.outer(left + right, (0.5, 0)), (right - left) / robot.track_width
    return velocity, turn_rate
