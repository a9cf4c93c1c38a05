"""Fits that follow a stream of data, and let old data fade."""

import math

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid

# An estimate is believed once it is this many standard errors from zero.
_SIGNIFICANCE = 3.0


class LinearFit:
    """Least squares. `prior` is how many rows' worth of evidence pulls a coefficient to zero."""

    def __init__(self, features: int, prior: float) -> None:
        self._normal, self._moment = np.zeros((features, features)), np.zeros(features)
        self._prior = prior * np.eye(features)

    def add(self, features: Floats, values: Floats, keep: float) -> tuple[Floats, Floats]:
        """The new coefficients, and their variances if the values have a variance of 1."""
        self._normal = keep * self._normal + features.T @ features
        self._moment = keep * self._moment + values @ features
        inverse = np.linalg.inv(self._normal + self._prior)
        return inverse @ self._moment, inverse.diagonal()


class KernelFit:
    """A vector field as the local mean of samples, under a Gaussian kernel."""

    def __init__(self, grid: Grid, width: float) -> None:
        dimension = len(grid.shape)
        self._grid, self._kernel = grid, grid.gaussian(np.full(dimension, width))
        self._cells = max((4 * math.pi * width**2) ** (dimension / 2) / grid.cell_volume, 1)
        self._sums = np.zeros((1 + dimension, *grid.shape))

    def add(self, position: Floats, vectors: Floats, keep: float) -> tuple[Floats, Floats]:
        """The new field, components first, and its variance for samples of variance 1."""
        grid = self._grid
        place = (grid.arena.confine(position) - grid.arena.lower) / grid.spacing
        cells = np.ravel_multi_index(tuple(place.astype(np.intp).T), grid.shape, "clip")
        self._sums *= keep
        for sums, weights in zip(self._sums, [None, *vectors.T], strict=True):
            sums += np.bincount(cells, weights, sums.size).reshape(grid.shape)
        local = grid.filter(self._sums, self._kernel) * self._cells
        samples = np.maximum(local[0], 0) + 1
        return local[1:] / samples, 1 / samples


def believable(estimate: Floats, variance: Floats) -> Floats:
    """Zero where noise could explain the estimate, and nearly all of it where it could not."""
    doubt = _SIGNIFICANCE**2 * variance / np.maximum(estimate**2, 1e-30)
    return estimate * np.maximum(1 - doubt, 0)
