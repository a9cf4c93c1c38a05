"""Lloyd coverage control in a walled plane: each robot drives to its Voronoi cell's centroid.

It is given every advantage: all robots are steered, each goes the whole way to its centroid in
one period if the speed limit lets it, and the cells are true polygons, which do not pin robots
as cells made of pixels would.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree, Voronoi

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid

_QUADRATURE_POINTS = 40_000
_PROBES_PER_WALL = 300


class Lloyd:
    def __init__(self, grid: Grid, weight: Floats) -> None:
        self._grid = grid
        # A cell with no mass has no centroid, and its robot would stay outside the shape for
        # good. A faint skirt, steepest near the shape, leads such robots in.
        distance = ndimage.distance_transform_edt(weight == 0)
        self._weight = weight / weight.max() + 1e-12 * (1 + distance) ** -20

    def centroids(self, position: Floats) -> Floats:
        """The weighted centroid of each robot's cell."""
        count, arena = len(position), self._grid.arena
        diagram = Voronoi(np.concatenate([position, *self._mirror_images(position)]))
        # Every edge of a cell makes a triangle with the cell's robot.
        edge, side = np.nonzero(diagram.ridge_points < count)
        robot = diagram.ridge_points[edge, side]
        ends = diagram.vertices[np.array(diagram.ridge_vertices)[edge]]
        arms = np.clip(ends, arena.lower, arena.upper) - position[robot, None]
        area = np.abs(arms[:, 0, 0] * arms[:, 1, 1] - arms[:, 0, 1] * arms[:, 1, 0])

        shares = _triangle_points(max(2, round(np.sqrt(_QUADRATURE_POINTS / len(robot)))))
        offsets = [arms[..., axis] @ shares for axis in (0, 1)]
        cells = [
            (position[robot, axis, None] + offset - arena.lower[axis]) / self._grid.spacing[axis]
            - 0.5
            for axis, offset in enumerate(offsets)
        ]
        mass = area[:, None] * ndimage.map_coordinates(self._weight, cells, order=1, mode="nearest")
        moments = [np.bincount(robot, (mass * offset).sum(axis=1), count) for offset in offsets]
        return position + (moments / np.bincount(robot, mass.sum(axis=1), count)).T

    def _mirror_images(self, position: Floats) -> list[Floats]:
        """Images of the robots whose cells touch a wall, which cut those cells off at it."""
        arena, tree, images = self._grid.arena, KDTree(position), []
        for axis in (0, 1):
            for wall in (arena.lower[axis], arena.upper[axis]):
                probes = np.linspace(arena.lower, arena.upper, _PROBES_PER_WALL)
                probes[:, axis] = wall
                image = position[np.unique(tree.query(probes)[1])]
                image[:, axis] = 2 * wall - image[:, axis]
                images.append(image)
        return images


def _triangle_points(divisions: int) -> Floats:
    """The centroids of a triangle's divisions² equal parts, as shares of its two arms."""
    steps = np.indices((divisions, divisions)).reshape(2, -1)
    upright = steps[:, steps.sum(axis=0) < divisions] + 1 / 3
    inverted = steps[:, steps.sum(axis=0) < divisions - 1] + 2 / 3
    return np.hstack([upright, inverted]) / divisions
