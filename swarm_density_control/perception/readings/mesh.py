"""The cells on which a field is estimated, and which of them are neighbours."""

from functools import lru_cache
from itertools import accumulate, product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_totalling
from swarm_density_control.perception.readings.banded import Band
from swarm_density_control.scenario.schema import Scenario

# Metres, and by dimension the fewest and the most cells, which take precedence.
_SPACING = 0.125
_CELLS = {1: (64, 512), 2: (600, 4096), 3: (400, 512)}
# The highest power of the Laplacian in a prior.
_ORDER = 3
_NARROWEST_BAND = 32


class Mesh:
    """A value for each cell that is not in a wall, in an order that keeps neighbours close.

    matrices: the powers of the negative Laplacian from 0 up, in cells. None crosses a wall.
    powers: their entries, as `Band.entries` gives them.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        free = np.ones(grid.shape, bool) if grid.free is None else grid.free
        cells = np.flatnonzero(free)
        links = _links(grid, free)[cells][:, cells]
        # A plain box is in its best order already, or its transpose is.
        by_rows = np.argsort(
            np.unravel_index(cells, grid.shape)[np.argmax(grid.shape)], kind="stable"
        )
        orders = by_rows, reverse_cuthill_mckee(links, symmetric_mode=True)
        order = min(orders, key=lambda each: _width(links[each][:, each]))
        self._cells, self._links, self.size = cells[order], links[order][:, order], len(cells)
        self._number = np.full(free.size, -1)
        self._number[self._cells] = np.arange(self.size)
        laplacian = sparse.diags(self._links @ np.ones(self.size)) - self._links
        factors = [sparse.identity(self.size, format="csr"), *[laplacian] * _ORDER]
        self.matrices = list(accumulate(factors, lambda power, factor: power @ factor))
        self.band = Band(self.size, max(_width(self.matrices[-1]), _NARROWEST_BAND))
        self.powers = [self.band.entries(matrix) for matrix in self.matrices]
        grid.settle(grid.arena.center[None])  # Its first call is slow.

    def around(self, position: Floats) -> tuple[Integers, Floats]:
        """The cells around each position and their linear weights, both [positions, corners]."""
        grid = self.grid
        place = (grid.settle(position) - grid.arena.lower) / grid.spacing - 0.5
        if not grid.arena.periodic:
            place = np.clip(place, 0, np.subtract(grid.shape, 1))
        steps = np.array(list(product((0, 1), repeat=len(grid.shape))))
        corners = np.floor(place)[:, None] + steps
        weights = (1 - np.abs(place[:, None] - corners)).prod(axis=2)
        flat = np.ravel_multi_index(tuple(corners.astype(int).T), grid.shape, mode="wrap").T
        # A corner with no weight may be in a wall, or beyond one.
        nearest = np.take_along_axis(flat, weights.argmax(axis=1)[:, None], axis=1)
        return self._number[np.where(weights > 1e-9, flat, nearest)], weights

    def cell_at(self, position: Floats) -> Integers:
        cells, weights = self.around(position)
        return np.asarray(cells[np.arange(len(cells)), weights.argmax(axis=1)])

    def near(self, cells: Integers, steps: int) -> Flags:
        """The cells within so many steps of these, along the floor."""
        reached = np.zeros(self.size, bool)
        reached[cells] = True
        for _ in range(steps):
            reached |= self._links @ reached > 0
        return reached

    def laid_out(self, values: Floats | Flags) -> Floats:
        """As an array over the arena, with NaN in walls."""
        array = np.full(self._number.size, np.nan)
        array[self._cells] = values
        return array.reshape(self.grid.shape)


def mesh_of(scenario: Scenario) -> Mesh:
    arena = scenario.arena
    return _mesh(FloorPlan.of(scenario), arena.size, arena.center, arena.boundary == "periodic")


@lru_cache(maxsize=3)
def _mesh(
    plan: FloorPlan | None, size: tuple[float, ...], center: tuple[float, ...] | None, wraps: bool
) -> Mesh:
    arena = Arena(np.array(size), np.array(center or np.zeros(len(size))), wraps)
    fewest, most = _CELLS[arena.dimension]
    # Wrapping round doubles the band's width.
    count = int(np.clip(arena.volume / _SPACING**arena.dimension, fewest, most / (1 + 3 * wraps)))
    shape = cells_totalling(arena, count)
    return Mesh(FloorGrid(plan, shape, 0.0) if plan else Grid(arena, shape))


def _links(grid: Grid, free: Flags) -> sparse.csr_matrix:
    number, parts = np.arange(free.size).reshape(grid.shape), []
    for axis, faces in enumerate(grid.on_faces(np.ones(grid.shape))):
        is_open = faces > 0
        ends = number[is_open], np.roll(number, -1, axis)[is_open]
        strength = np.full(len(ends[0]), (grid.spacing.min() / grid.spacing[axis]) ** 2)
        parts.append(sparse.csr_matrix((strength, ends), (free.size, free.size)))
    links = sum(parts[1:], parts[0])
    return (links + links.T).tocsr()


def _width(matrix: sparse.spmatrix) -> int:
    listed = matrix.tocoo()
    return int(np.abs(listed.row - listed.col).max(initial=0))
