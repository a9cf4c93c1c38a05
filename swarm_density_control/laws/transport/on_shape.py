"""Keeps places on a shape. The mean of a share may lie in a bend, or between two strokes."""

import numpy as np
from scipy.spatial import KDTree

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.routes import cell_of

# Of the usual density at the nearest points of the shape. A thinner place is off the shape.
_ON_SHAPE = 0.6
_NEIGHBOURS = 5


class OnShape:
    """`points` follow `density`, which is given on `grid`."""

    def __init__(self, grid: Grid, density: Floats, points: Floats) -> None:
        self._grid, self._density, self._points = grid, density, points
        self._tree = KDTree(points)

    def place(self, sites: Floats) -> Floats:
        """The sites, with those that are off the shape moved just inside it."""
        near = self._points[self._tree.query(sites, _NEIGHBOURS)[1]]
        # The best choice comes first. A mean of points is clear of the edge, but may be in a gap.
        choices = np.concatenate([sites[:, None], near.mean(axis=1, keepdims=True), near], axis=1)
        density = self._density[cell_of(self._grid, choices)]
        is_on: Flags = density >= _ON_SHAPE * np.median(density[:, 2:], axis=1, keepdims=True)
        return choices[np.arange(len(sites)), is_on.argmax(axis=1)]
