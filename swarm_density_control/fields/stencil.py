"""Moving values between robots and the grid, by linear weights on the nearest cell centres."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Floats, Integers, chunks
from swarm_density_control.fields.grid import Grid

# Farther from a periodic box than this, wrapping would be all rounding error.
_MOST_LAPS = 1e6


class Stencil:
    """Where some robots sit on a grid. A robot beyond a wall counts as on it.

    Work is done on a grid with one ghost cell at each end of every axis, so that no index
    needs wrapping; the ghosts are folded back, or filled, according to the boundary.
    """

    def __init__(self, grid: Grid, position: Floats) -> None:
        self._grid = grid
        self._position, self._settled = position, grid.settle(position)
        position = self._settled
        self._padded = tuple(cells + 2 for cells in grid.shape)
        self._size = math.prod(self._padded)
        # The cells that the first and the last ghost stand for.
        self._ghost_sources = (-2, 1) if grid.arena.periodic else (1, -2)
        # In the flat padded grid: the lowest cell around each robot, and the steps to the others.
        self._corner: Integers = np.empty(len(position), np.intp)
        self._offsets = [0]
        for cells in self._padded:
            self._offsets = [offset * cells + step for offset in self._offsets for step in (0, 1)]
        self._fractions: Floats = np.empty((len(grid.shape), len(position)))
        self._places = (self._corner, self._fractions, self._padded[-1])
        self._kernels = compiled.for_points(*position.shape)
        axes = self._axes()
        if self._kernels:
            self._kernels.locate(position, axes, self._corner, self._fractions)
            return
        for chunk in chunks(len(position)):
            self._corner[chunk] = _locate(position[chunk], axes, self._fractions[:, chunk])

    def __len__(self) -> int:
        return len(self._corner)

    def off_course(self, robots: Integers) -> Floats:
        """The way from some robots to where they count as standing, in cells, components first."""
        return ((self._settled[robots] - self._position[robots]) / self._grid.spacing).T

    def deposit(self, layer: Integers | None = None, layers: int = 1) -> Floats:
        """Robots per cell, each counted in its own layer of a stack."""
        if self._kernels:
            layer = np.zeros(len(self), np.uint8) if layer is None else layer
            counts = self._kernels.deposit(self._places, layer, self._size, layers)
            return self._fold(counts.reshape(layers, *self._padded))
        counts = np.zeros(layers * self._size)
        for chunk in chunks(len(self)):
            corner = self._corner_in(layer, chunk)
            weights = _weights(self._fractions[:, chunk])
            for offset, weight in zip(self._offsets, weights, strict=True):
                np.add.at(counts[offset:], corner, weight)
        return self._fold(counts.reshape(layers, *self._padded))

    def spread(self, amounts: Floats) -> Floats:
        """The sum in each cell of what the robots carry, for a stack of shape (layers, robots)."""
        cells = np.add.outer(self._offsets, self._corner).ravel()
        weights = np.array(_weights(self._fractions))
        sums = [np.bincount(cells, (weights * row).ravel(), self._size) for row in amounts]
        return self._fold(np.reshape(sums, (len(amounts), *self._padded)))

    def sample(self, fields: Sequence[Floats] | Floats, robots: Integers | None = None) -> Floats:
        """A stack of fields at all robots or some, with shape (fields, robots)."""
        flat = self._pad(fields)
        if self._kernels:
            robots = np.arange(len(self)) if robots is None else robots
            return self._kernels.sample(self._places, flat, robots)
        values = np.empty((len(flat), len(self if robots is None else robots)))
        for chunk in chunks(values.shape[1]):
            chosen = chunk if robots is None else robots[chunk]
            corner, fractions = self._corner[chosen], [row[chosen] for row in self._fractions]
            values[:, chunk] = self._interpolate(flat, corner, fractions)
        return values

    def sample_layer(self, fields: Sequence[Floats] | Floats, layer: Integers) -> Floats:
        """For each robot, its own layer of a stack."""
        if self._kernels:
            return self._kernels.sample_layer(self._places, self._pad(fields), layer)
        flat = self._pad(fields).ravel()
        values = np.empty(len(self))
        for chunk in chunks(len(self)):
            corner = self._corner_in(layer, chunk)
            values[chunk] = self._interpolate(flat, corner, list(self._fractions[:, chunk]))
        return values

    def _axes(self) -> Floats:
        """A row for each axis: an origin, the bounds from it, a scale, cells, and cells per lap."""
        grid, arena, rows = self._grid, self._grid.arena, []
        for lower, size, spacing, cells in zip(
            arena.lower.tolist(),
            arena.size.tolist(),
            grid.spacing.tolist(),
            grid.shape,
            strict=True,
        ):
            reach, period = (_MOST_LAPS * size, cells) if arena.periodic else (0, 0)
            bounds = (spacing / 2 - reach, spacing / 2 + size + reach)
            rows.append((lower - spacing / 2, *bounds, 1 / spacing, cells + 2, period))
        return np.array(rows)

    def _corner_in(self, layer: Integers | None, chunk: slice) -> Integers:
        corner = self._corner[chunk]
        return corner if layer is None else corner + self._size * layer[chunk].astype(np.intp)

    def _interpolate(self, flat: Floats, corner: Integers, fractions: list[Floats]) -> Floats:
        # No index is out of range; "clip" only spares the check.
        cells = np.add.outer(self._offsets, corner)
        values = flat.take(cells, axis=-1, mode="clip")
        for fraction in reversed(fractions):
            low, values = values[..., ::2, :], values[..., 1::2, :]
            values -= low
            values *= fraction
            values += low
        return values[..., 0, :]

    def _pad(self, fields: Sequence[Floats] | Floats) -> Floats:
        """The fields with their ghosts filled, one flat row each."""
        padded = np.empty((len(fields), *self._padded))
        for layer, field in zip(padded, fields, strict=True):
            layer[(slice(1, -1),) * field.ndim] = field
        first, last = self._ghost_sources
        for axis in self._grid.axes:
            view = padded.swapaxes(axis, 0)
            view[0], view[-1] = view[first], view[last]
        return padded.reshape(len(fields), -1)

    def _fold(self, counts: Floats) -> Floats:
        first, last = self._ghost_sources
        for axis in self._grid.axes:
            view = counts.swapaxes(axis, 0)
            view[first] += view[0]
            view[last] += view[-1]
            counts = view[1:-1].swapaxes(axis, 0)
        return counts


def _locate(position: Floats, axes: Floats, fractions: Floats) -> Floats:
    """Each robot's corner. How far beyond it the robot is goes into `fractions`."""
    corner = np.zeros(len(position))
    for coordinate, axis, along in zip(position.T, axes.tolist(), fractions, strict=True):
        origin, least, most, scale, padded_cells, period = axis
        np.subtract(coordinate, origin, out=along)
        along.clip(least, most, out=along)
        along *= scale
        if period:
            along -= period * np.floor(along / period)
        index = np.trunc(along)
        along -= index
        corner *= padded_cells
        corner += index
    return corner


def _weights(fractions: Floats) -> list[Floats]:
    """The robots' weights on each of their surrounding cells."""
    weights = [1 - fractions[0], fractions[0]]
    for fraction in fractions[1:]:
        beyond = [weight * fraction for weight in weights]
        weights = [part for a, b in zip(weights, beyond, strict=True) for part in (a - b, b)]
    return weights
