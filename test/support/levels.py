"""Small swarms of drones and ground robots."""

from swarm_density_control.scenario.files import scenario_from

SMALL = {
    "arena.size": [3, 2, 2],
    "arena.center": [0, 0, 1],
    "arena.cells": [12, 8, 8],
    "control.rate": 10,
    "control.bandwidth": 0.3,
    "topics.pose": "{name}/pose",
    "topics.pose_type": "geometry_msgs/msg/PoseStamped",
    "kinds.a.preset": "crazyflie",
    "kinds.a.names": ["cf"],
    "kinds.b.preset": "turtlebot3",
    "kinds.b.names": ["tb"],
}
TEAMS = {"teams.air.names": ["cf*"], "teams.ground.names": ["tb*"]}


def small(keys=()):
    values = {key: value for key, value in (SMALL | dict(keys)).items() if value is not None}
    return scenario_from(values)
