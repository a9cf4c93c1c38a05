"""A target at one moment."""

from typing import NamedTuple

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid


class Frame(NamedTuple):
    """Fields at a grid's cell centres.

    flow: the density times its velocity, components first. None while the shape stands still.
    """

    density: Floats
    flow: Floats | None = None

    def scaled(self, factor: float | Floats) -> "Frame":
        return Frame(self.density * factor, None if self.flow is None else self.flow * factor)

    def blurred(self, grid: Grid, sigma: float) -> "Frame":
        flow = None if self.flow is None else grid.blur(self.flow, sigma)
        return Frame(grid.smooth(self.density, sigma), flow)
