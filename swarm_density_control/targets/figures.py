"""The kinds of shape, with their floor and their motion, as if there were no obstacles."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.rebin import rebin
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.targets.files import read_picture, read_table
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.lettering import draw_text
from swarm_density_control.targets.mixtures import check_modes, mixture
from swarm_density_control.targets.motion import Motion

# Non-negative values of any scale, at a grid's cell centres, after a motion up to some time.
Shape = Callable[[Grid, Motion | None, float], Frame]


class Figure:
    def __init__(self, settings: TargetSettings, arena: Arena, shape: Shape) -> None:
        self.shape, self._floor = shape, settings.floor
        self.is_uniform = settings.kind == "uniform" and not settings.received
        self.motion = Motion(settings, arena) if settings.path or settings.spin else None

    @classmethod
    def load(cls, settings: TargetSettings, arena: Arena, notes: list[str]) -> "Figure":
        """Any kind but a sequence."""
        load = _received if settings.received else _KINDS[settings.kind]
        return cls(settings, arena, load(settings, arena, notes))

    def frame(self, grid: Grid, time: float) -> Frame:
        """A shape that has left the arena altogether leaves a uniform density."""
        shape, floor = self.shape(grid, self.motion, time), self._floor
        mass = grid.integrate(shape.density)
        if not mass > 0:
            return Frame(np.full(grid.shape, 1 / grid.arena.volume))
        density = (1 - floor) * shape.density / mass + floor / grid.arena.volume
        if shape.flow is None or floor == 1 or not shape.flow.any():
            return Frame(density)
        return Frame(density, shape.flow * ((1 - floor) / mass))


def _uniform(settings: TargetSettings, arena: Arena, notes: list[str]) -> Shape:
    return lambda grid, motion, time: Frame(np.ones(grid.shape))


def _modes(settings: TargetSettings, arena: Arena, notes: list[str]) -> Shape:
    """The centres move, so a mode that a wall cuts off is whole again once it leaves the wall."""
    centers = np.reshape(settings.centers or arena.center, (-1, arena.dimension))
    if not (settings.path or settings.spin):
        check_modes(arena, settings, centers)

    def shape(grid: Grid, motion: Motion | None, time: float) -> Frame:
        if not motion:
            return Frame(mixture(grid, settings, centers))
        density = mixture(grid, settings, motion.carry(centers, time))
        return Frame(density, density * motion.velocity(grid, time))

    return shape


def _image(settings: TargetSettings, arena: Arena, notes: list[str]) -> Shape:
    return _fitted(read_picture(Path(settings.file), settings.invert, notes), arena)


def _text(settings: TargetSettings, arena: Arena, notes: list[str]) -> Shape:
    ink = draw_text(settings.text)
    return _fitted(1 - ink if settings.invert else ink, arena)


def _table(settings: TargetSettings, arena: Arena, notes: list[str]) -> Shape:
    """Stretched over the arena."""
    return _pixels(read_table(Path(settings.file), arena.dimension, notes), arena.size)


def _received(settings: TargetSettings, arena: Arena, notes: list[str]) -> Shape:
    """At its own size and place. Unknown cells are empty."""
    raster = settings.received
    assert raster is not None
    values = np.maximum(raster.values, 0)
    extent, offset = np.array(raster.size), raster.center - arena.center
    if rebin(Grid(arena, (1, 1)), values, extent, offset).sum() < 1e-6:
        raise InputError(
            "The target on topics.target has no cell above 0 inside the arena, so it has no mass. "
            "Check its values, origin and resolution."
        )
    return _pixels(values, extent, offset)


def _fitted(ink: Floats, arena: Arena) -> Shape:
    """Centred, and as large as fits with its aspect kept."""
    return _pixels(ink, (arena.size / ink.shape).min() * np.array(ink.shape))


def _pixels(values: Floats | Integers, extent: Floats, offset: Floats | None = None) -> Shape:
    laid: dict[tuple[int, ...], Frame] = {}

    def still(grid: Grid, time: float) -> Frame:
        if grid.shape not in laid:
            laid[grid.shape] = Frame(rebin(grid, values, extent, offset))
        return laid[grid.shape]

    return moved(still)


def moved(unmoved: Callable[[Grid, float], Frame]) -> Shape:
    def shape(grid: Grid, motion: Motion | None, time: float) -> Frame:
        frame = unmoved(grid, time)
        return motion.apply(grid, frame, time) if motion else frame

    return shape


_KINDS: dict[str, Callable[[TargetSettings, Arena, list[str]], Shape]] = {
    "uniform": _uniform,
    "von_mises": _modes,
    "gaussian": _modes,
    "image": _image,
    "grid": _table,
    "text": _text,
}
