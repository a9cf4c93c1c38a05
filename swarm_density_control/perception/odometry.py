"""Odometry starts at each robot's own origin; `topics.start_poses` places those in the arena."""

import math
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.bodies import start_poses
from swarm_density_control.fleet.kinematics import lengths, rotate, wrap_angle
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.scenario.schema import Scenario

# What wheel odometry gets wrong at most: the share of each distance and turn, and radians a metre.
SCALE_ERROR, BEND = 0.02, math.radians(1)
# A reading this near to zero, in metres or radians, is no coincidence after one this far from it.
_ZERO, _NOT_ZERO = 1e-6, 0.01
# Radians that a robot may have turned between a restart and its next pose.
_SAME_HEADING = 0.25


def odometry_to_world(scenario: Scenario, samples: PoseSamples) -> PoseSamples:
    offset, yaw = _origins(scenario, samples)
    position = rotate(samples.position, yaw) + offset
    return replace(samples, position=position, heading=wrap_angle(samples.heading + yaw))


def world_to_odometry(scenario: Scenario, samples: PoseSamples) -> PoseSamples:
    offset, yaw = _origins(scenario, samples)
    position = rotate(samples.position - offset, -yaw)
    return replace(samples, position=position, heading=wrap_angle(samples.heading - yaw))


def on_floor(position: Floats) -> Floats:
    """Each position as x + iy."""
    return position[:, :2] @ np.array([1, 1j])[: position.shape[1]]


def restarts(
    scenario: Scenario, samples: PoseSamples, before: Floats, turn: Floats, turned: Flags
) -> Flags:
    """Which world poses have leapt to their odometry's origin.

    `before` is each robot's last good position, `turn` the change of its heading since, and
    `turned` whether that is a jump.
    """
    offset, yaw = _origins(scenario, samples)
    from_origin, leap = lengths(samples.position - offset), lengths(samples.position - before)
    jump = scenario.safety.max_jump
    landed = np.where(leap > jump, from_origin < leap / 4, turned & (from_origin < jump))
    off_yaw = np.abs(wrap_angle(samples.heading - yaw))
    zeroed = (leap > _NOT_ZERO) | ((off_yaw < _ZERO) & (np.abs(wrap_angle(turn)) > _NOT_ZERO))
    return (landed & (off_yaw < _SAME_HEADING)) | (zeroed & (from_origin < _ZERO))


def _origins(scenario: Scenario, samples: PoseSamples) -> tuple[Floats, Floats]:
    starts = start_poses(scenario)[samples.robot]
    return (starts * (1, 1, 0))[:, : samples.position.shape[1]], starts[:, 2]
