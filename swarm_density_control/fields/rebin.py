"""Laying an array of any size on a grid, with its mass kept."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.grid import Grid


def rebin(
    grid: Grid, values: Floats | Integers, extent: Floats, offset: Floats | None = None
) -> Floats:
    """Share out values among the cells they overlap.

    They cover a box of `extent`, whose centre is the arena's, or is `offset` from it.
    """
    for axis, cells in enumerate(grid.shape):
        values = values.swapaxes(axis, 0)
        count = len(values)
        edges = np.linspace(-0.5, 0.5, cells + 1) * grid.arena.size[axis] / extent[axis]
        if offset is not None:
            edges -= offset[axis] / extent[axis]
        place = np.clip(edges + 0.5, 0, 1) * count
        whole = np.minimum(place.astype(int), count - 1)
        remainder = (whole + 1 - place).reshape(-1, *[1] * (values.ndim - 1))
        mass_below = values.cumsum(axis=0)[whole] - remainder * values[whole]
        values = np.maximum(np.diff(mass_below, axis=0), 0).swapaxes(axis, 0)
    return np.asarray(values, float)
