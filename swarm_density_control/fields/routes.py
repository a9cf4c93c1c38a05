"""The shortest ways along the floor."""

import copy
import itertools
import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid

# Metres. Doors need the finer cells.
_SPACING, _SPACING_ON_PLAN = 0.1, 0.05
# By dimension: the most cells, and how many cells a link may span along an axis.
_MOST_CELLS, _LONGEST_STEP = {2: 60_000, 3: 20_000}, {2: 2, 3: 1}
# Metres of its route that a robot looks ahead, which rounds off the grid's corners.
_LOOK_AHEAD = 0.25
# Metres to spare, within which a wide route pays for being near a wall, and the most it pays.
_WIDE, _TOLL = 0.4, 0.5


def wall_distance(arena: Arena, plan: FloorPlan | None, position: Floats) -> Floats:
    """How far each position is from the arena's edge and the plan's obstacles."""
    to_edge: Floats = (arena.size / 2 - np.abs(position - arena.center)).min(axis=1)
    return np.minimum(to_edge, plan.clearance(position)) if plan else to_edge


def covered(grid: Grid, position: Floats, radius: Floats) -> Flags:
    """The cells whose centres lie in any of these discs."""
    cells = np.zeros(grid.shape, bool)
    corners = position + np.multiply.outer([-1, 1], radius)[..., None] - grid.arena.lower
    first, last = np.clip(corners / grid.spacing + 0.5, 0, grid.shape).astype(int).tolist()
    for centre, reach, start, stop in zip(position, radius, first, last, strict=True):
        box = tuple(map(slice, start, stop))
        cells[box] |= ((grid.points[box] - centre) ** 2).sum(axis=-1) < reach**2
    return cells


class NearestCell:
    """Finds the nearest of the chosen cells of a grid."""

    def __init__(self, grid: Grid, chosen: Flags) -> None:
        self._grid = grid
        nearest = ndimage.distance_transform_edt(~chosen, grid.spacing, False, True)
        self._number: Integers = (chosen.cumsum().reshape(grid.shape) - 1)[tuple(nearest)]

    def __call__(self, position: Floats) -> Integers:
        """Its number among the chosen cells, for each finite position."""
        return self._number[cell_of(self._grid, position)]


def cell_of(grid: Grid, position: Floats) -> tuple[Integers, ...]:
    """An index into a field, for each finite position. Beyond the arena, it is of the edge."""
    # One axis at a time, because NumPy is slow along a last axis of two or three.
    axes = enumerate(zip(grid.arena.lower.tolist(), grid.spacing.tolist(), grid.shape, strict=True))
    return tuple(
        np.minimum(np.maximum((position[..., axis] - lower) / side, 0), count - 1).astype(np.intp)
        for axis, (lower, side, count) in axes
    )


class Floor:
    """The places whose distance from any wall is `clearance`, joined to a graph.

    points: (places, dimension). Every array over places has their order.
    fits: which cells of `grid` they are.
    region: which connected part of the floor each is in.
    place_of: gives the nearest place to each finite position.
    """

    def __init__(
        self, arena: Arena, plan: FloorPlan | None, clearance: float, spacing: float | None = None
    ) -> None:
        finest = (arena.volume / _MOST_CELLS[arena.dimension]) ** (1 / arena.dimension)
        spacing = max(spacing or (_SPACING_ON_PLAN if plan else _SPACING), finest)
        self.grid = grid = Grid(arena, tuple(max(int(side / spacing), 8) for side in arena.size))
        self.spacing = float(grid.spacing.max())
        room = wall_distance(arena, plan, grid.points.reshape(-1, arena.dimension))
        # Any less, and a diagonal step could cross a thin wall.
        least = min(max(clearance, 0.51 * self.spacing * arena.dimension**0.5), room.max())
        self.fits: Flags = (room >= least).reshape(grid.shape)
        self._spare = room.reshape(grid.shape) - least
        self._away = np.moveaxis(np.gradient(self._spare, *grid.spacing), 0, -1)
        self._take(self.fits, self._links_between(self.fits))

    def without(self, cells: Flags) -> "Floor":
        """This floor, with these cells of `grid` as walls too."""
        is_kept = ~cells[self.fits]
        if is_kept.all() or not is_kept.any():
            return self
        smaller = copy.copy(self)
        smaller._take(self.fits & ~cells, self._links[is_kept][:, is_kept])
        return smaller

    def route(self, goals: Integers, toll: Floats | None = None) -> "Route":
        """To the nearest of these places. A metre costs `toll` at each place, or else 1."""
        links = self._links
        if toll is not None:
            links = sparse.csr_matrix(
                (links.data * toll[links.indices], links.indices, links.indptr), links.shape
            )
        cost, onward, _ = dijkstra(links, indices=goals, return_predecessors=True, min_only=True)
        return Route(self, cost, onward)

    def wide_route(self, goals: Integers) -> "Route":
        """One that takes corners wide, so that a lane fits on its inside. Costs stay lengths."""
        nearness = np.maximum(1 - self._spare[self.fits] / _WIDE, 0)
        route = self.route(goals, 1 + _TOLL * nearness**2)
        route.cost = route.metres()
        return route

    def off_walls(self, position: Floats, spare: float) -> Floats:
        """The shortest move that leaves each position this much to spare from the nearest wall."""
        cell = cell_of(self.grid, position)
        away = self._away[cell]
        has = self._spare[cell] + (away * (position - self.grid.points[cell])).sum(axis=-1)
        return away * np.maximum(spare - has, 0)[..., None]

    def _take(self, fits: Flags, links: sparse.csr_matrix) -> None:
        self.fits, self._links = fits, links
        self.points: Floats = self.grid.points[fits]
        self.place_of = NearestCell(self.grid, fits)
        self.region: Integers = connected_components(links, connection="strong")[1]

    def _links_between(self, fits: Flags) -> sparse.csr_matrix:
        reach, axes, count = _LONGEST_STEP[fits.ndim], tuple(range(fits.ndim)), int(fits.sum())
        number = np.where(fits, fits.cumsum().reshape(fits.shape) - 1, -1)
        number = np.pad(number, reach, constant_values=-1)
        links = sparse.csr_matrix((count, count))
        for step in itertools.product(range(-reach, reach + 1), repeat=fits.ndim):
            if math.gcd(*step) == 1 and step > (0,) * fits.ndim:
                # A long step needs room at the two cells that it passes between.
                half = tuple(int(cells / 2) for cells in step)
                shifts = (step, half, tuple(np.subtract(step, half)))
                end, *passed = (np.roll(number, shift, axes) for shift in shifts)
                is_open = np.min([number, end, *passed], axis=0) >= 0
                length = np.full(is_open.sum(), np.linalg.norm(self.grid.spacing * step))
                links += sparse.csr_matrix((length, (number[is_open], end[is_open])), links.shape)
        return (links + links.T).tocsr()


class Route:
    """`cost` is that of the way from each place, and infinite where there is none."""

    def __init__(self, floor: Floor, cost: Floats, onward: Integers) -> None:
        self.floor, self.cost = floor, cost
        self._onward = np.where(onward < 0, np.arange(len(cost)), onward)

    def metres(self) -> Floats:
        """The length of the way from each place. Each round adds up twice as many links."""
        points, onward = self.floor.points, self._onward
        link = points.take(onward, axis=0) - points
        length = np.where(np.isinf(self.cost), np.inf, np.sqrt(np.einsum("ij,ij->i", link, link)))
        while not np.array_equal(further := onward.take(onward), onward):
            length, onward = length + length.take(onward), further
        return length

    def cost_from(self, position: Floats) -> Floats:
        return self.cost[self.floor.place_of(position)]

    def ways_from(self, places: Integers) -> Integers:
        """The places along each way, with shape (steps, ways). A short way waits at its goal."""
        ways = [places]
        while ((onward := self._onward[ways[-1]]) != ways[-1]).any():
            ways.append(onward)
        return np.array(ways)

    def waypoints(self, position: Floats, ahead: float = _LOOK_AHEAD) -> Floats:
        """What to head for from each position. It is the goal itself once that is near."""
        place = self.floor.place_of(position)
        for _ in range(max(round(ahead / self.floor.spacing / 1.5), 1)):
            place = self._onward[place]
        return self.floor.points[place]
