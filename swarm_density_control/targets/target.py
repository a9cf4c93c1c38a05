"""A target that is loaded and checked once, and can then be laid on any grid."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grids import scoring_grid
from swarm_density_control.fields.rebin import rebin
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.targets.files import read_picture, read_table
from swarm_density_control.targets.mixtures import mixture

# Non-negative values of any scale, at a grid's cell centres.
Shape = Callable[[Grid], Floats]


class Target:
    """Its file is read here, and never again. Bad settings raise InputError."""

    def __init__(self, settings: TargetSettings, arena: Arena) -> None:
        self.settings = settings
        self.moves = bool(settings.path or settings.spin or settings.kind == "sequence")
        self._shape = _KINDS[settings.kind](settings, arena)

    @classmethod
    def of(cls, scenario: Scenario) -> "Target":
        """A scenario's target, which is sure to have mass in the arena."""
        arena = Arena.of(scenario)
        target = cls(scenario.target, arena)
        target.density(scoring_grid(scenario))
        return target

    def density(self, grid: Grid, time: float = 0.0) -> Floats:
        """The target at the cell centres. It is non-negative and integrates to 1."""
        shape, floor = self._shape(grid), self.settings.floor
        density = (1 - floor) * shape / grid.integrate(shape) + floor / grid.arena.volume
        if grid.free is None:
            return density
        return density * grid.free / grid.integrate(density * grid.free)


def _uniform(settings: TargetSettings, arena: Arena) -> Shape:
    return lambda grid: np.ones(grid.shape)


def _modes(settings: TargetSettings, arena: Arena) -> Shape:
    return lambda grid: mixture(grid, settings)


def _image(settings: TargetSettings, arena: Arena) -> Shape:
    """Centred, and as large as fits with its aspect kept."""
    ink = read_picture(Path(settings.file))
    extent = (arena.size / ink.shape).min() * np.array(ink.shape)
    return lambda grid: rebin(grid, ink, extent)


def _table(settings: TargetSettings, arena: Arena) -> Shape:
    """Stretched over the arena."""
    values = read_table(Path(settings.file), arena.dimension)
    return lambda grid: rebin(grid, values, arena.size)


_KINDS: dict[str, Callable[[TargetSettings, Arena], Shape]] = {
    "uniform": _uniform,
    "von_mises": _modes,
    "gaussian": _modes,
    "image": _image,
    "grid": _table,
}
