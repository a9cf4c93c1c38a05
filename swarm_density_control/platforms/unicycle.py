"""A robot with two driven wheels, which can turn on the spot."""

import math
from typing import ClassVar

from swarm_density_control.platforms.wheeled import Wheeled
from swarm_density_control.scenario.sections.robot import RobotSettings


class Unicycle(Wheeled):
    name = "unicycle"
    steering = "steering:UnicycleSteering"
    plants: ClassVar = {**Wheeled.plants, "mujoco": "physics:PhysicsPlant"}
    motors = "motors:two_wheels"
    body = "bodies:two_wheeler"
    has_two_wheels = True

    def turning_time(self, robot: RobotSettings) -> float:
        return math.pi / (2 if robot.can_reverse else 1) / robot.max_turn_rate
