"""A target as evenly spread points, shared out equally at the least squared distance.

The shares start as halves of halves. Neighbours then swap points until neither gains, as in
Balzer, Schlömer and Deussen, "Capacity-constrained point distributions", 2009.
"""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.contacts import neighbour_tree

# By dimension: irrational steps that fill the further axes most evenly.
_STRIDES = {1: (), 2: (0.6180339887498949,), 3: (0.7548776662466927, 0.5698402909980532)}
_NEIGHBOURS = {1: 2, 2: 6, 3: 10}


def even_points(grid: Grid, density: Floats, count: int, offset: float = 0.5) -> Floats:
    """Points of equal weight that follow a density far more evenly than random draws do.

    Another `offset`, between 0 and 1, gives other points.
    """
    index = np.arange(count) + offset
    shares = [index / count, *((index * stride + offset) % 1 for stride in _STRIDES[density.ndim])]
    # Each point has a row, which is its cell along the axes that are already drawn.
    row, cells = np.zeros(count, np.intp), []
    for axis, share in enumerate(shares):
        mass = density.reshape(*density.shape[: axis + 1], -1).sum(axis=-1)
        below = np.append(0, mass.cumsum())
        length = density.shape[axis]
        start, end = below[row * length], below[(row + 1) * length]
        level = start + share * (end - start)
        cell = np.clip(below.searchsorted(level, "right") - 1, row * length, (row + 1) * length - 1)
        within = (level - below[cell]) / np.maximum(below[cell + 1] - below[cell], 1e-300)
        cells.append(cell - row * length + np.clip(within, 0, 1))
        row = cell
    return grid.arena.lower + np.column_stack(cells) * grid.spacing


def halved(sites: Floats, points: Floats) -> Integers:
    """The indices of an equal share of the points for each site, with shape (sites, share).

    Both sets are cut in the same proportion, again and again, across the points' longest side.
    """
    count, size = len(sites), len(points) // len(sites)
    site_order, point_order = np.arange(count), np.arange(len(points))
    starts, span = np.zeros(1, np.intp), np.ptp(np.vstack([sites, points]), axis=0).max() + 1
    while len(starts) < count:
        sizes = np.diff(starts, append=count)
        group, ordered = np.repeat(np.arange(len(starts)), sizes), points[point_order]
        extent = np.maximum.reduceat(ordered, starts * size)
        axis = (extent - np.minimum.reduceat(ordered, starts * size)).argmax(axis=1)[group]
        site_order = site_order[np.argsort(group + sites[site_order, axis] / span)]
        along = points[point_order, np.repeat(axis, size)]
        point_order = point_order[np.argsort(np.repeat(group, size) + along / span)]
        starts = np.union1d(starts, starts + sizes // 2)
    return point_order.reshape(count, size)[np.argsort(site_order)]


class Shares:
    """`points` has the shape (sites, share, dimension). The caller moves `sites` between swaps."""

    def __init__(self, arena: Arena, sites: Floats, points: Floats) -> None:
        self._arena = arena
        self.points = points[halved(sites, points)]
        self.sites = self.points[:, 0]
        self.sites = self.means()

    def offsets(self) -> Floats:
        return self._arena.shortest(self.points - self.sites[:, None])

    def means(self) -> Floats:
        return self.sites + self.offsets().mean(axis=1)

    def swap(self) -> None:
        """Each pair of neighbours shares out its points in the best way."""
        size, shortest = self.points.shape[1], self._arena.shortest
        for pairs in self._rounds():
            first, second = self.sites[pairs[:, 0]], self.sites[pairs[:, 1]]
            both = self.points[pairs].reshape(len(pairs), 2 * size, -1)
            if self._arena.periodic:
                near, far = (shortest(both - site[:, None]) ** 2 for site in (first, second))
                preference = (near - far).sum(axis=-1)
            else:
                preference = (both @ (second - first)[..., None])[..., 0]
            order = preference.argpartition(size, axis=1)
            both = both[np.arange(len(pairs))[:, None], order]
            self.points[pairs] = both.reshape(len(pairs), 2, size, -1)

    def _rounds(self) -> list[Integers]:
        """The pairs of neighbours, in rounds that each hold a site at most once."""
        count, dimension = self.sites.shape
        if count < 2:
            return []
        tree = neighbour_tree(self._arena, self.sites)
        near = tree.query(tree.data, min(_NEIGHBOURS[dimension] + 1, count))[1]
        own = np.arange(count)[:, None]
        codes = np.unique((np.minimum(own, near) * count + np.maximum(own, near))[own != near])
        busy, rounds = [0] * count, dict[int, list[tuple[int, int]]]()
        for first, second in zip(*np.array(divmod(codes, count)).tolist(), strict=True):
            taken = busy[first] | busy[second]
            bit = ~taken & (taken + 1)  # The first round in which both are free.
            busy[first] |= bit
            busy[second] |= bit
            rounds.setdefault(bit, []).append((first, second))
        return [np.array(pairs) for pairs in rounds.values()]
