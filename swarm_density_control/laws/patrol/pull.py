"""What draws robots to places that are out of their sight."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.routes import cell_of
from swarm_density_control.fields.stencil import Stencil


class Pull:
    """The flux that would carry the robots to where the work is, through doors and round walls."""

    def __init__(self, grid: Grid, places: Floats) -> None:
        grid.prepare()
        self._grid = grid
        self._homes = np.ravel_multi_index(cell_of(grid, grid.settle(places)), grid.shape)
        self._flux: Floats = np.zeros((len(grid.shape), *grid.shape))

    def update(self, work: Floats, position: Floats) -> None:
        """`work` is each place's share of all that there is to do."""
        grid = self._grid
        robots = Stencil(grid, position).deposit()[0] / (len(position) * grid.cell_volume)
        wanted = np.bincount(self._homes, work, robots.size).reshape(grid.shape) / grid.cell_volume
        source = (robots - grid.share_out(wanted, robots)) * len(position)
        self._flux = grid.at_centres(grid.curl_free_flux(source))

    def at(self, position: Floats) -> Floats:
        """In robots for each unit of a cross-section."""
        return Stencil(self._grid, position).sample(self._flux).T
