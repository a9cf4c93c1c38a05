"""A vehicle that steers like a car, and cannot turn tighter than some radius."""

import math

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.wheeled import Wheeled
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.robot import RobotSettings


def least_turning_radius(robot: RobotSettings) -> float:
    """A car turns fastest at full speed and full lock."""
    return robot.max_speed / robot.max_turn_rate


class Car(Wheeled):
    """Its position is the middle of its rear axle."""

    name = "car"
    steering = "car_steering:CarSteering"
    motors = "car_motors:steered_wheels"
    turns_on_the_spot = False

    def check(self, kind: Scenario) -> None:
        super().check(kind)
        robot = kind.robot
        if "robot.max_turn_rate" not in kind.written or not (
            0 < least_turning_radius(robot) < math.inf
        ):
            raise InputError(
                "robot.model is car, which needs a least turning radius. Set robot.max_speed, and "
                "set robot.max_turn_rate to that speed divided by the radius."
            )
        if not robot.can_reverse:
            raise InputError(
                "robot.can_reverse is false, but a car must back up to reach a place beside it, "
                "or to leave a wall. Set it to true."
            )
        if math.isfinite(robot.max_wheel_speed):
            raise InputError(
                "robot.max_wheel_speed is for a unicycle. Give a car's limit in robot.max_speed."
            )
        if kind.robots_leave:
            raise InputError(
                "robot.model is car, but a robot turns on the spot to dock or to park. "
                "Remove the docks and battery.retire."
            )

    def turning_time(self, robot: RobotSettings) -> float:
        """A quarter of its tightest circle, with the nearer end first."""
        return math.pi / 2 / robot.max_turn_rate
