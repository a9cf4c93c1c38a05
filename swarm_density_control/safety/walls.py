"""A floor plan's obstacles, as something for the collision filter to keep off."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.safety.encounters import Gaps

# Long boxes are searched for in pieces, of which about this many would fill the arena.
_PIECES = 4096
# Metres of rounding error.
_ROUNDING = 1e-9


class PlanWalls:
    """A robot whose centre is in an obstacle is led out, unless it is over `max_depth` deep."""

    def __init__(self, plan: FloorPlan, max_depth: float) -> None:
        self._plan, self._max_depth = plan, max_depth
        side = (plan.arena.volume / _PIECES) ** (1 / plan.arena.dimension)
        self._lower, self._upper = _cut_up(plan.boxes(), side)
        self._piece_radius = lengths(self._upper - self._lower).max(initial=0) / 2
        self._pieces = cKDTree((self._lower + self._upper) / 2)

    def near(self, position: Floats, radius: float, reach: float) -> Gaps:
        pairs = cKDTree(position, balanced_tree=False).sparse_distance_matrix(
            self._pieces, radius + reach + self._piece_radius, output_type="ndarray"
        )
        robot, piece = pairs["i"], pairs["j"]
        centre = position.take(robot, axis=0)
        lower, upper = self._lower.take(piece, axis=0), self._upper.take(piece, axis=0)
        offset = np.minimum(np.maximum(centre, lower), upper) - centre
        distance = lengths(offset)
        rows = _unhidden(robot, offset, distance, radius + reach)
        outside, inside = rows[distance[rows] > _ROUNDING], rows[distance[rows] <= _ROUNDING]
        normal = offset[outside] / distance[outside, None]
        gaps = Gaps.to_walls(robot[outside], normal, distance[outside] - radius)
        return Gaps.joined([gaps, *(self._way_out(i, position[i], radius) for i in robot[inside])])

    def _way_out(self, robot: int, position: Floats, radius: float) -> Gaps:
        """Towards the nearest free cell. With none in reach, the robot is shut in on all sides."""
        plan, axes = self._plan, np.eye(len(position))
        window = (position - plan.lower + [[-self._max_depth], [self._max_depth]]) / plan.resolution
        first, last = np.clip(window + np.array([[0], [1]]), 0, plan.blocked.shape).astype(int)
        free = first + np.argwhere(~plan.blocked[tuple(map(slice, first, last))])
        inward = position - plan.lower - (free + 0.5) * plan.resolution
        depth = lengths(inward)
        if len(free) and depth.min() <= self._max_depth:
            normal = inward[[depth.argmin()]] / depth.min()
        else:
            normal = np.concatenate([axes, -axes])
        return Gaps.to_walls(np.full(len(normal), robot), normal, np.full(len(normal), -radius))


def _cut_up(boxes: Floats, side: float) -> tuple[Floats, Floats]:
    """The lower and upper corners of pieces that make up the boxes, and are at most `side` long."""
    lower, size = boxes[:, 0], boxes[:, 1] - boxes[:, 0]
    for axis in range(boxes.shape[2]):
        parts = np.ceil(size[:, axis] / side).astype(int)
        box = np.repeat(np.arange(len(parts)), parts)
        lower, size = lower[box], size[box]
        size[:, axis] /= parts[box]
        lower[:, axis] += size[:, axis] * (np.arange(len(box)) - (parts.cumsum() - parts)[box])
    return lower, lower + size


def _unhidden(robot: Integers, offset: Floats, distance: Floats, reach: float) -> Integers:
    """The rows within reach whose point is not behind the tangent plane at a nearer one.

    A flat wall thus gives one row, however many pieces make it up, and its seams slow nobody.
    """
    rows = np.flatnonzero(distance < reach)
    rows = rows[np.argsort(robot[rows] + distance[rows] / (2 * reach))]
    kept = [rows[:0]]
    while len(rows):
        is_nearest = np.append(True, robot[rows[1:]] != robot[rows[:-1]])
        kept.append(rows[is_nearest])
        nearest = kept[-1][is_nearest.cumsum() - 1]
        along = np.einsum("ij,ij->i", offset.take(rows, axis=0), offset.take(nearest, axis=0))
        rows = rows[~is_nearest & (along < distance[nearest] * (distance[nearest] - _ROUNDING))]
    return np.concatenate(kept)
