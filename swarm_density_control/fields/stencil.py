"""Moving values between robots and the grid, by linear weights on the nearest cell centres."""

import itertools
import math

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.grid import Grid


class Stencil:
    """Where some robots sit on a grid. A robot beyond a wall counts as on it.

    Work is done on a grid with one ghost cell at each end of every axis, so that no index
    needs wrapping; the ghosts are folded back, or filled, according to the boundary.
    """

    def __init__(self, grid: Grid, position: Floats) -> None:
        self._grid = grid
        self._padded = tuple(cells + 2 for cells in grid.shape)
        self._corner: Integers = np.zeros(len(position), np.intp)
        self._fractions: list[Floats] = []
        for axis, cells in enumerate(grid.shape):
            along = (position[:, axis] - grid.arena.lower[axis]) / grid.spacing[axis]
            if grid.arena.periodic:
                along -= cells * np.floor(along / cells)
            along = np.clip(along, 0, cells) + 0.5
            index = along.astype(np.intp)
            self._fractions.append(along - index)
            self._corner = self._corner * self._padded[axis] + index

    def deposit(self, group: Integers | None = None, groups: int = 1) -> Floats:
        """Robots per cell, one layer for each group."""
        size = math.prod(self._padded)
        corner = self._corner if group is None else self._corner + size * group.astype(np.intp)
        counts = np.zeros(groups * size)
        for offset, weight in self._weights(slice(None)):
            counts[offset:] += np.bincount(corner, weight, groups * size - offset)
        return self._fold(counts.reshape(groups, *self._padded))

    def sample(self, fields: Floats, robots: Integers | slice = slice(None)) -> Floats:
        """A stack of fields at the robots, with shape (fields, robots)."""
        widths = [(0, 0)] + [(1, 1)] * len(self._padded)
        padded = np.pad(fields, widths, "wrap" if self._grid.arena.periodic else "edge")
        flat = padded.reshape(len(fields), -1)
        corner = self._corner[robots]
        values = np.zeros((len(fields), len(corner)))
        for offset, weight in self._weights(robots):
            values += weight * flat.take(corner + offset, axis=1)
        return values

    def _weights(self, robots: Integers | slice) -> list[tuple[int, Floats]]:
        """Each surrounding cell's offset in the flat padded grid, and the robots' weights on it."""
        sides = [(1 - fraction[robots], fraction[robots]) for fraction in self._fractions]
        return [
            (
                int(np.ravel_multi_index(steps, self._padded)),
                math.prod(side[step] for side, step in zip(sides, steps, strict=True)),  # type: ignore[misc]
            )
            for steps in itertools.product((0, 1), repeat=len(sides))
        ]

    def _fold(self, counts: Floats) -> Floats:
        first, last = (-2, 1) if self._grid.arena.periodic else (1, -2)
        for axis in self._grid.axes:
            view = counts.swapaxes(axis, 0)
            view[first] += view[0]
            view[last] += view[-1]
            counts = view[1:-1].swapaxes(axis, 0)
        return counts
