"""Laying an array of any size on a grid, with its mass kept."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid


def rebin(grid: Grid, values: Floats, extent: Floats) -> Floats:
    """Share out values, which cover a centred box of `extent`, among the cells they overlap."""
    for axis, cells in enumerate(grid.shape):
        values = values.swapaxes(axis, 0)
        count = len(values)
        edges = np.linspace(-0.5, 0.5, cells + 1) * grid.arena.size[axis] / extent[axis]
        place = np.clip(edges + 0.5, 0, 1) * count
        whole = np.minimum(place.astype(int), count - 1)
        remainder = (whole + 1 - place).reshape(-1, *[1] * (values.ndim - 1))
        mass_below = values.cumsum(axis=0)[whole] - remainder * values[whole]
        values = np.maximum(np.diff(mass_below, axis=0), 0).swapaxes(axis, 0)
    return values
