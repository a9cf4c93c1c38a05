"""Binned kernel density estimation, in O(robots + cells)."""

from functools import cached_property

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid


class DensityEstimator:
    """Turns robots per cell into a density, with a Gaussian kernel of width `bandwidth`."""

    def __init__(self, grid: Grid, bandwidth: float) -> None:
        self._grid = grid
        # Linear binning has already blurred the robots, with a variance of h²/6.
        sigmas = np.sqrt(np.maximum(bandwidth**2 - grid.spacing**2 / 6, 0))
        self._response = grid.gaussian(sigmas) / grid.cell_volume

    @cached_property
    def peak(self) -> float:
        """The greatest height of a kernel of mass 1, away from the walls."""
        counts = np.zeros(self._grid.shape)
        counts[self._grid.roomiest_cell] = 1
        return float(self(counts, 1).max())

    def __call__(self, counts: Floats, robots: int) -> Floats:
        """The densities of a stack of counts, in which each robot has a mass of 1/robots."""
        # Most swarms leave a role empty, and its transform would cost as much as any other.
        densities, is_used = np.zeros(counts.shape), counts.any(axis=self._grid.axes)
        if is_used.any():
            densities[is_used] = self._grid.filter(counts[is_used], self._response / robots)
        return np.maximum(densities, 0, out=densities)
