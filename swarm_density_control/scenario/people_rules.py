"""Rules for lidars and simulated people."""

import math

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import check_length

_MOST_TILT = 0.3


def check_lidar(kind: Scenario) -> None:
    pose = kind.robot.lidar_pose or ()
    if len(pose) != 4:
        check_length("robot.lidar_pose", kind.robot.lidar_pose, 3, "x, y and yaw")
    elif abs(math.sin(pose[3])) > _MOST_TILT:
        raise InputError(
            f"robot.lidar_pose has a roll of {pose[3]:g}, but a lidar must be level. Give 0, or "
            "3.14 for one that hangs upside down."
        )
    if not kind.topics.scan:
        return
    if kind.dimension != 2 or kind.arena.boundary != "walls":
        raise InputError(
            "topics.scan needs robots on a floor: two numbers in arena.size, and arena.boundary "
            "set to walls. Otherwise clear it."
        )
    if not (kind.robot.radius and kind.safety.collision_filter):
        raise InputError(
            "topics.scan is set, but only the collision filter avoids what a lidar sees. Give "
            "robot.radius a value, and leave safety.collision_filter on."
        )


def check_walkers(scenario: Scenario) -> None:
    if scenario.simulator.walkers and scenario.pose_dimension < 2:
        raise InputError("simulator.walkers need a floor. Give arena.size two or three numbers.")
