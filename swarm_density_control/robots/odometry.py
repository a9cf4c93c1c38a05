"""Odometry starts at each robot's own origin; `topics.start_poses` places those in the arena."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.robots.kinematics import rotate, wrap_angle
from swarm_density_control.robots.state import PoseSamples
from swarm_density_control.scenario.schema import Scenario


def odometry_to_world(scenario: Scenario, samples: PoseSamples) -> PoseSamples:
    offset, yaw = _origins(scenario, samples)
    position = rotate(samples.position, yaw) + offset
    return replace(samples, position=position, heading=wrap_angle(samples.heading + yaw))


def world_to_odometry(scenario: Scenario, samples: PoseSamples) -> PoseSamples:
    offset, yaw = _origins(scenario, samples)
    position = rotate(samples.position - offset, -yaw)
    return replace(samples, position=position, heading=wrap_angle(samples.heading - yaw))


def _origins(scenario: Scenario, samples: PoseSamples) -> tuple[Floats, Floats]:
    assert scenario.topics.start_poses is not None
    starts = np.reshape(scenario.topics.start_poses, (-1, 3))[samples.robot]
    return (starts * (1, 1, 0))[:, : samples.position.shape[1]], starts[:, 2]
