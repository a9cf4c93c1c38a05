"""Outlines as line segments in space, with shape (segments, 2, 3), for every kind of picture."""

import itertools

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.messages.layout import in_3d
from swarm_density_control.scenario.schema import Scenario

_MOST_RINGS = 40
_ANGLES = np.linspace(0, 2 * np.pi, 21)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])


def rings(obstacles: Obstacles | None) -> Floats:
    """A level circle around each of the first obstacles."""
    if obstacles is None:
        return np.zeros((0, 2, 3))
    centre, radius = in_3d(obstacles.position[:_MOST_RINGS]), obstacles.radius[:_MOST_RINGS]
    points = centre[:, None] + radius[:, None, None] * _CIRCLE
    return np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 3)


def dock_bays(scenario: Scenario) -> Floats:
    """Three sides of a square around each dock, open towards its lane: (docks, 3, 2, 3)."""
    if not scenario.docks.listed:
        return np.zeros((0, 3, 2, 3))
    docks, reach = Docks(scenario), max(1.15 * scenario.bulkiest.radius, 0.05)
    out = reach * in_3d(docks.staging - docks.position) / docks.lane_length
    side = np.cross(out, (0, 0, 1))
    corners = in_3d(docks.position) + np.array([out + side, side - out, -side - out, out - side])
    return np.stack([corners[:-1], corners[1:]], axis=2).swapaxes(0, 1)


def box_edges(lower: Floats, upper: Floats) -> Floats:
    corners = in_3d(np.array(list(itertools.product(*zip(lower, upper, strict=True)))))
    return np.array([(a, b) for a, b in itertools.combinations(corners, 2) if np.sum(a != b) == 1])
