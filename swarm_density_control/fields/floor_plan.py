"""The obstacles in an arena: a map's blocked cells, and boxes."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.resolution import cells_totalling
from swarm_density_control.phrases import point
from swarm_density_control.scenario.linked_files import is_yaml
from swarm_density_control.scenario.raster import Raster, check_map_size
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import ArenaSettings

# A map's cell is blocked if it is unknown, or at least this likely to be occupied, in percent.
_BLOCKED_FROM = 50
_CELLS_WITHOUT_MAP = 250_000
_FEWEST_LAYERS = 8
# Of a cell. An overlap smaller than this is rounding.
_ROUNDING = 1e-4
# The nearest cell is among the few whose centres are nearest.
_CANDIDATES = 4


class FloorPlan:
    """What a robot cannot drive through. The arena's own walls are not part of it.

    `blocked` covers the arena with cells of `resolution`, one side for each axis, from `lower`.
    A map says nothing of heights, so in 3D its walls reach from the floor to the ceiling.
    """

    def __init__(self, settings: ArenaSettings) -> None:
        size = np.array(settings.size)
        self.arena = arena = Arena(size, np.array(settings.center or 0 * size), periodic=False)
        self._given_boxes = np.reshape(settings.obstacles or (), (-1, 2, arena.dimension))
        source = "The map on topics.map" if settings.received else f"arena.map {settings.map}"
        raster = settings.received or settings.loaded
        floor = Arena(size[:2], arena.center[:2], periodic=False)
        if raster is None:
            mapped = np.zeros(cells_totalling(arena, _CELLS_WITHOUT_MAP), bool)
            lower, resolution = arena.lower, size / mapped.shape
        elif settings.received or is_yaml(settings.map):
            mapped, lower = _cropped(raster, floor, source)
            resolution = np.full(2, raster.resolution)
        else:
            mapped = _is_blocked(raster.values)
            lower, resolution = floor.lower, floor.size / mapped.shape
        self._mapped: Flags = mapped
        if mapped.ndim < arena.dimension:
            layers = max(_CELLS_WITHOUT_MAP // mapped.size, _FEWEST_LAYERS)
            mapped = np.repeat(mapped[..., None], layers, axis=2)
            lower = np.append(lower, arena.lower[2])
            resolution = np.append(resolution, size[2] / layers)
        self.lower: Floats = lower
        self.resolution: Floats = resolution
        self.blocked = _paint(mapped.copy(), (self._given_boxes - lower) / resolution)
        if mapped.all():
            raise InputError(
                f"{source} has no free cell between {point(arena.lower)} and "
                f"{point(arena.upper)}, where the arena is. Unknown space counts as blocked. "
                "Check its origin, negate and free_thresh, and arena.size and arena.center."
            )
        if self.blocked.all():
            raise InputError("arena.obstacles leave no free space in the arena. Shrink the boxes.")
        self.free_share = 1 - float(self.blocked.mean())

    @staticmethod
    def of(scenario: Scenario) -> "FloorPlan | None":
        """A scenario's plan, or None for an empty box. An unchanged plan is the same object."""
        arena = scenario.arena
        if not (arena.received or arena.loaded or arena.obstacles):
            return None
        return _plan_of(
            ArenaSettings(
                arena.size, arena.center, map=arena.map, obstacles=arena.obstacles,
                loaded=arena.loaded, received=arena.received,
            )
        )  # fmt: skip

    def boxes(self) -> Floats:
        """All blocked space, exactly, with shape (boxes, 2, dimension): lower and upper corners."""
        return self._boxes

    def covers(self, shape: tuple[int, ...]) -> Flags:
        """Which cells of a grid over the arena have any part in an obstacle."""
        spans = (self._boxes - self.arena.lower) / self.arena.size * shape
        return _paint(np.zeros(shape, bool), spans)

    def clearance(self, position: Floats) -> Floats:
        """How far each position is from the nearest obstacle: 0 inside one, NaN if unknown."""
        is_known = np.isfinite(position).all(axis=1)
        known = position[is_known]
        nearest = self._map_clearance(known)
        for lower, upper in self._given_boxes:
            beyond = np.maximum(np.maximum(lower - known, known - upper), 0)
            nearest = np.minimum(nearest, np.linalg.norm(beyond, axis=1))
        clearance = np.full(len(position), np.nan)
        clearance[is_known] = nearest
        return clearance

    def is_behind_wall(self, places: Floats, start: Floats) -> Flags:
        """Which x, y places a wall of the map hides from `start`. Boxes do not count."""
        is_hidden = np.zeros(len(places), bool)
        if self._edge_cells is None or self._is_mapped(start[None])[0]:
            return is_hidden
        longest = np.abs((places - start) / self.resolution[:2]).max(initial=0)
        for share in np.linspace(0, 1, int(2 * longest) + 2):
            is_hidden |= self._is_mapped(start + share * (places - start))
        return is_hidden

    def _is_mapped(self, position: Floats) -> Flags:
        """Which positions, with the map's own axes, are in one of its blocked cells."""
        axes = self._mapped.ndim
        cells = (position - self.lower[:axes]) / self.resolution[:axes]
        cells = np.clip(cells, 0, np.subtract(self._mapped.shape, 1))
        return np.asarray(self._mapped[tuple(cells.astype(np.intp).T)])

    def _map_clearance(self, position: Floats) -> Floats:
        if self._edge_cells is None:
            return np.full(len(position), np.inf)
        tree, axes = self._edge_cells, self._mapped.ndim
        offset, half_cell = (position - self.lower)[:, :axes], self.resolution[:axes] / 2
        near = tree.query(offset, k=range(1, min(_CANDIDATES, tree.n) + 1))[1]
        beyond = np.abs(tree.data[np.minimum(near, tree.n - 1)] - offset[:, None])
        distance = np.linalg.norm(np.maximum(beyond - half_cell, 0), axis=2).min(axis=1)
        return np.where(self._is_mapped(position[:, :axes]), 0, distance)

    @cached_property
    def _edge_cells(self) -> "cKDTree | None":
        """The centres of the map's blocked cells that touch a free one, measured from `lower`."""
        edge = self._mapped & ndimage.binary_dilation(~self._mapped)
        centres = (np.argwhere(edge) + 0.5) * self.resolution[: edge.ndim]
        return cKDTree(centres) if edge.any() else None

    @cached_property
    def _boxes(self) -> Floats:
        if not self._mapped.any():
            return self._given_boxes
        mapped = self.lower[:2] + _rectangles(self._mapped) * self.resolution[:2]
        if self.arena.dimension == 3:
            mapped = np.dstack([mapped, np.zeros((len(mapped), 2))])
            mapped[..., 2] = self.arena.lower[2], self.arena.upper[2]
        return np.concatenate([mapped, self._given_boxes])


_plan_of = lru_cache(maxsize=4)(FloorPlan)


def _is_blocked(occupancy: Integers) -> Flags:
    return (occupancy < 0) | (occupancy >= _BLOCKED_FROM)


def _cropped(raster: Raster, arena: Arena, source: str) -> tuple[Flags, Floats]:
    """The map's cells in the arena, and their lower corner. Beyond the map, space is unknown."""
    corners = (np.array([arena.lower, arena.upper]) - raster.lower) / raster.resolution
    first, last = _cells_spanned(corners)
    last = np.maximum(last, first + 1)
    check_map_size(int(np.prod(last - first, dtype=float)), f"{source}, extended over the arena,")
    blocked = np.ones(last - first, bool)
    start, stop = (np.clip(end, 0, raster.values.shape) for end in (first, last))
    if (start < stop).all():
        inside = raster.values[tuple(map(slice, start, stop))]
        blocked[tuple(map(slice, start - first, stop - first))] = _is_blocked(inside)
    return blocked, raster.lower + first * raster.resolution


def _cells_spanned(box: Floats) -> tuple[Integers, Integers]:
    """For boxes measured in cells: the first cell of each, and the one after its last."""
    lower, upper = box[..., 0, :], box[..., 1, :]
    slack = np.minimum(_ROUNDING, (upper - lower) / 4)
    return np.floor(lower + slack).astype(np.int64), np.ceil(upper - slack).astype(np.int64)


def _paint(cells: Flags, boxes: Floats) -> Flags:
    """Set every cell that a box overlaps. The boxes are measured in cells."""
    firsts, lasts = (np.maximum(end, 0).tolist() for end in _cells_spanned(boxes))
    for first, last in zip(firsts, lasts, strict=True):
        cells[tuple(map(slice, first, last))] = True
    return cells


def _rectangles(blocked: Flags) -> Integers:
    """Cover the cells with rectangles: the runs of each column, joined where they line up."""
    column, ends = np.nonzero(np.diff(blocked, axis=1, prepend=False, append=False))
    runs = np.column_stack([column[::2], ends[::2], ends[1::2]])
    runs = runs[np.lexsort(runs.T)]
    is_first = np.append(True, (np.diff(runs, axis=0) != (1, 0, 0)).any(axis=1))
    first, last = runs[is_first], runs[np.roll(is_first, -1)]
    return np.stack([first[:, :2], last[:, ::2] + (1, 0)], axis=1)
