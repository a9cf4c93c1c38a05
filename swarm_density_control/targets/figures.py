"""The kinds of shape, with their floor and their motion, as if there were no obstacles."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.rebin import rebin
from swarm_density_control.fields.resolution import cells_totalling
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.targets.conversion import converted, read_svg
from swarm_density_control.targets.files import read_picture, read_table
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.geometry import MESH_ENDINGS, read_mesh
from swarm_density_control.targets.layout import Patch, box_of, laid_out, page_of, unplaced
from swarm_density_control.targets.lettering import Writers, draw_text, draw_text_for
from swarm_density_control.targets.mixtures import check_modes, mixture
from swarm_density_control.targets.motion import Motion
from swarm_density_control.targets.point_list import read_points

# Non-negative values of any scale, at a grid's cell centres, after a motion up to some time.
Shape = Callable[[Grid, Motion | None, float], Frame]

_SVG_ENDINGS, _LIST_ENDINGS = (".svg", ".svgz"), (".csv", ".tsv", ".xyz", ".pts", ".npy")
ENDINGS = (*_SVG_ENDINGS, *_LIST_ENDINGS, *MESH_ENDINGS)  # of files other than Pillow's pictures
# These are exact on every grid, unless a box or an outline needs them as so many cells.
_FORMULAS, _FORMULA_CELLS = ("uniform", "von_mises", "gaussian"), 250_000
# These send each robot to a place of its own. They have no shape, so their density is uniform.
ERRANDS = ("home", "charge")


class Figure:
    """`errand` is the kind if that is one of `ERRANDS`, and otherwise empty."""

    def __init__(self, settings: TargetSettings, arena: Arena, shape: Shape) -> None:
        self.shape, self.settings = shape, settings
        is_changed = settings.received or settings.box or settings.outline
        self.is_uniform = settings.kind == "uniform" and not is_changed
        self.errand = settings.kind if settings.kind in ERRANDS and not settings.received else ""
        moves = (settings.path or settings.spin) and not self.errand
        self.motion = Motion(settings, arena) if moves else None

    @classmethod
    def load(
        cls, settings: TargetSettings, arena: Arena, notes: list[str], writers: Writers | None
    ) -> "Figure":
        """Any kind but a sequence."""
        if settings.received:
            return cls(settings, arena, _received(settings, arena))
        if settings.kind in ERRANDS:
            return cls(settings, arena, _formula(TargetSettings(), arena))
        if settings.kind in _FORMULAS and not (settings.box or settings.outline):
            return cls(settings, arena, _formula(settings, arena))
        patch, is_placed = _KINDS[settings.kind](_Request(settings, arena, notes, writers))
        return cls(settings, arena, _pixels(*laid_out(patch, settings, arena, is_placed)))

    def frame(self, grid: Grid, time: float) -> Frame:
        """A shape that has left the arena altogether leaves a uniform density."""
        shape, floor = self.shape(grid, self.motion, time), self.settings.floor
        mass = grid.integrate(shape.density)
        if not mass > 0:
            return Frame(np.full(grid.shape, 1 / grid.arena.volume))
        density = (1 - floor) * shape.density / mass + floor / grid.arena.volume
        if shape.flow is None or floor == 1 or not shape.flow.any():
            return Frame(density)
        return Frame(density, shape.flow * ((1 - floor) / mass))


def kind_of(path: Path) -> str:
    """The kind of target that a file's ending suggests."""
    ending = path.suffix.lower()
    if ending == ".ply":
        return "mesh" if len(converted(path, "ply")["faces"]) else "points"
    if ending in MESH_ENDINGS:
        return "mesh"
    return "points" if ending in _LIST_ENDINGS else "image"


class _Request(NamedTuple):
    settings: TargetSettings
    arena: Arena
    notes: list[str]
    writers: Writers | None


# Each kind gives its cells, and whether they have a place in the arena already.
_Cells = tuple[Patch, bool]


def _uniform(request: _Request) -> _Cells:
    box = box_of(request.settings, request.arena)
    return Patch(np.ones(cells_totalling(box, _FORMULA_CELLS)), box.size, 0 * box.size), True


def _modes(request: _Request) -> _Cells:
    settings, arena = request.settings, request.arena
    check_modes(arena, settings, centers := _centers(settings, arena))
    density = mixture(Grid(arena, cells_totalling(arena, _FORMULA_CELLS)), settings, centers)
    return Patch(density, arena.size, 0 * arena.size), True


def _image(request: _Request) -> _Cells:
    path = Path(request.settings.file)
    read = read_svg if path.suffix.lower() in _SVG_ENDINGS else read_picture
    return unplaced(read(path, request.settings.invert, request.notes)), False


def _text(request: _Request) -> _Cells:
    settings, arena, _, writers = request
    is_fitted = settings.stroke == "fitted" or (
        settings.stroke == "auto" and writers and writers.are_exact
    )
    if writers and is_fitted and not (settings.invert or settings.outline):
        ink = draw_text_for(settings.text, writers, page_of(box_of(settings, arena)))
    else:
        ink = draw_text(settings.text, bool(writers and writers.is_for_show))
    return unplaced(1 - ink if settings.invert else ink), False


def _table(request: _Request) -> _Cells:
    """Stretched over the arena. In a box, its cells are square."""
    settings, arena, notes, _ = request
    if settings.array:
        values = settings.array.values
    else:
        values = read_table(Path(settings.file), arena.size, notes)
    return unplaced(values) if settings.box else Patch(values, arena.size, 0 * arena.size), True


def _points(request: _Request) -> _Cells:
    return read_points(request.settings, request.arena, request.notes)


def _mesh(request: _Request) -> _Cells:
    settings, dimension = request.settings, request.arena.dimension
    return unplaced(read_mesh(Path(settings.file), settings.up_axis, dimension)), False


def _formula(settings: TargetSettings, arena: Arena) -> Shape:
    """The centres move, so a mode that a wall cuts off is whole again once it leaves the wall."""
    if settings.kind == "uniform":
        return lambda grid, motion, time: Frame(np.ones(grid.shape))
    centers = _centers(settings, arena)
    if not (settings.path or settings.spin):
        check_modes(arena, settings, centers)
    still = _laid_once(lambda grid: mixture(grid, settings, centers))

    def shape(grid: Grid, motion: Motion | None, time: float) -> Frame:
        if not motion:
            return still(grid, time)
        density = mixture(grid, settings, motion.carry(centers, time))
        return Frame(density, density * motion.velocity(grid, time))

    return shape


def _centers(settings: TargetSettings, arena: Arena) -> Floats:
    return np.reshape(settings.centers or arena.center, (-1, arena.dimension))


def _received(settings: TargetSettings, arena: Arena) -> Shape:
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


def _pixels(values: Floats | Integers, extent: Floats, offset: Floats | None = None) -> Shape:
    return moved(_laid_once(lambda grid: rebin(grid, values, extent, offset)))


def _laid_once(lay: Callable[[Grid], Floats]) -> Callable[[Grid, float], Frame]:
    laid: dict[tuple[int, ...], Frame] = {}

    def still(grid: Grid, time: float) -> Frame:
        if grid.shape not in laid:
            laid[grid.shape] = Frame(lay(grid))
        return laid[grid.shape]

    return still


def weighted(shape: Shape, weights: Floats) -> Shape:
    """A shape that stands still, times an array over the arena. If that leaves nothing, itself."""

    def lay(grid: Grid) -> Floats:
        plain = shape(grid, None, 0.0).density
        product = plain * rebin(grid, weights, grid.arena.size)
        return product if product.max() > 1e-9 * plain.max() else plain

    return moved(_laid_once(lay))


def moved(unmoved: Callable[[Grid, float], Frame]) -> Shape:
    def shape(grid: Grid, motion: Motion | None, time: float) -> Frame:
        frame = unmoved(grid, time)
        return motion.apply(grid, frame, time) if motion else frame

    return shape


_KINDS: dict[str, Callable[[_Request], _Cells]] = {
    "uniform": _uniform,
    "readings": _uniform,
    "von_mises": _modes,
    "gaussian": _modes,
    "image": _image,
    "grid": _table,
    "text": _text,
    "points": _points,
    "mesh": _mesh,
}
