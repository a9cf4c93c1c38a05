"""Moving values between robots and the grid, by linear weights on the nearest cell centres."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.grid import Grid

# Robots handled at a time, so that every temporary stays in the processor's cache.
_CHUNK = 12_000
# Farther from a periodic box than this, wrapping would be all rounding error.
_MOST_LAPS = 1e6


class Stencil:
    """Where some robots sit on a grid. A robot beyond a wall counts as on it.

    Work is done on a grid with one ghost cell at each end of every axis, so that no index
    needs wrapping; the ghosts are folded back, or filled, according to the boundary.
    """

    def __init__(self, grid: Grid, position: Floats) -> None:
        self._grid = grid
        self._padded = tuple(cells + 2 for cells in grid.shape)
        self._size = math.prod(self._padded)
        # The cells that the first and the last ghost stand for.
        self._ghost_sources = (-2, 1) if grid.arena.periodic else (1, -2)
        # In the flat padded grid: the lowest cell around each robot, and the steps to the others.
        self._corner: Integers = np.zeros(len(position), np.intp)
        self._offsets = [0]
        for cells in self._padded:
            self._offsets = [offset * cells + step for offset in self._offsets for step in (0, 1)]
        self._fractions: Floats = np.empty((len(grid.shape), len(position)))
        for chunk in _chunks(len(position)):
            self._locate(position[chunk], self._corner[chunk], self._fractions[:, chunk])

    def __len__(self) -> int:
        return len(self._corner)

    def deposit(self, layer: Integers | None = None, layers: int = 1) -> Floats:
        """Robots per cell, each counted in its own layer of a stack."""
        counts = np.zeros(layers * self._size)
        for chunk in _chunks(len(self)):
            corner = self._corner_in(layer, chunk)
            for offset, weight in self._weights(self._fractions[:, chunk]):
                np.add.at(counts[offset:], corner, weight)
        return self._fold(counts.reshape(layers, *self._padded))

    def sample(self, fields: Sequence[Floats] | Floats, robots: Integers | None = None) -> Floats:
        """A stack of fields at all robots or some, with shape (fields, robots)."""
        flat = self._pad(fields)
        corner, fractions = self._corner, self._fractions
        if robots is not None:
            corner, fractions = corner.take(robots), fractions.take(robots, axis=1)
        values = np.zeros((len(fields), len(corner)))
        for chunk in _chunks(len(corner)):
            weights = self._weights(fractions[:, chunk])
            for field, total in zip(flat, values[:, chunk], strict=True):
                _gather(field, corner[chunk], weights, total)
        return values

    def sample_layer(self, fields: Sequence[Floats] | Floats, layer: Integers) -> Floats:
        """For each robot, its own layer of a stack."""
        flat = self._pad(fields).ravel()
        values = np.zeros(len(layer))
        for chunk in _chunks(len(layer)):
            weights = self._weights(self._fractions[:, chunk])
            _gather(flat, self._corner_in(layer, chunk), weights, values[chunk])
        return values

    def _locate(self, position: Floats, corner: Integers, fractions: Floats) -> None:
        grid, arena = self._grid, self._grid.arena
        for axis, cells in enumerate(grid.shape):
            reach = _MOST_LAPS * arena.size[axis] if arena.periodic else 0
            lower, upper = arena.lower[axis], arena.upper[axis]
            along = position[:, axis].clip(lower - reach, upper + reach, out=fractions[axis])
            along -= lower
            along *= 1 / grid.spacing[axis]
            if arena.periodic:
                along -= cells * np.floor(along / cells)
            along += 0.5
            index = along.astype(np.intp)
            along -= index
            corner *= self._padded[axis]
            corner += index

    def _corner_in(self, layer: Integers | None, chunk: slice) -> Integers:
        corner = self._corner[chunk]
        return corner if layer is None else corner + self._size * layer[chunk].astype(np.intp)

    def _weights(self, fractions: Floats) -> list[tuple[int, Floats]]:
        """Each surrounding cell's offset, and the robots' weights on it."""
        weights = [1 - fractions[0], fractions[0]]
        for fraction in fractions[1:]:
            sides = (1 - fraction, fraction)
            weights = [weight * side for weight in weights for side in sides]
        return list(zip(self._offsets, weights, strict=True))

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


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]


def _gather(
    field: Floats, corner: Integers, weights: list[tuple[int, Floats]], total: Floats
) -> None:
    for offset, weight in weights:
        # No index is out of range; "clip" only spares the check.
        values = field[offset:].take(corner, mode="clip")
        values *= weight
        total += values
