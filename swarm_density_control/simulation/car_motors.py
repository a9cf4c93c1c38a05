"""What a simulated car makes of a command."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.platforms.car import least_turning_radius
from swarm_density_control.scenario.sections.robot import RobotSettings


def steered_wheels(
    robot: RobotSettings, velocity: Floats, turn_rate: Floats
) -> tuple[Floats, Floats]:
    """It keeps the speed, and its steering stops at full lock."""
    speed = velocity[:, 0].clip(-robot.max_speed, robot.max_speed)
    at_full_lock = np.abs(speed) / least_turning_radius(robot)
    return np.outer(speed, (1, 0)), turn_rate.clip(-at_full_lock, at_full_lock)
