"""The grid's operators among obstacles: no flux and no kernel crosses a wall."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse, special
from scipy.sparse.csgraph import connected_components

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Faces, Grid
from swarm_density_control.fields.poisson import PoissonSolver

_MAX_CELLS = 400_000
_MOST_SUBCELLS = 1_500_000
# A smaller group of cells is a nook that the grid cuts off by chance, and not a room.
_FEWEST_CELLS_IN_REGION = 4
# Of a kernel's mass.
_BLUR_TOLERANCE = 1e-6
# A region with less of the target than this has none, so its robots stay where they are.
_LEAST_SHARE = 1e-3


class FloorGrid(Grid):
    """A grid for bodies that keep `clearance` from the obstacles and from the arena's walls.

    A cell is free if a body fits at its centre, and a face is open if a body can drive straight
    from one centre to the other. Both are judged on finer subcells, so a wall that is thinner
    than a cell still holds. Fields are zero in the other cells.

    region: which connected part of the plan each free cell is in, in the order of `field[free]`.
    """

    free: Flags

    def __init__(self, plan: FloorPlan, shape: tuple[int, ...], clearance: float) -> None:
        super().__init__(plan.arena, shape)
        cells, dimension = math.prod(shape), len(shape)
        if cells > _MAX_CELLS:
            raise InputError(
                f"arena.cells makes {cells:,} cells, and the limit among obstacles is "
                f"{_MAX_CELLS:,}. Use fewer."
            )
        self.clearance = clearance
        self._split = split = 5 if cells * 5**dimension <= _MOST_SUBCELLS else 3
        self._unblocked = ~plan.covers(tuple(count * split for count in shape))
        self._centres = (slice(split // 2, None, split),) * dimension
        fits = _body_fits(self._unblocked, self.spacing / split, clearance)
        self._connect(fits[self._centres], [self._passable(fits, axis) for axis in self.axes])
        is_room = np.bincount(self.region)[self.region] >= _FEWEST_CELLS_IN_REGION
        if not is_room.any():
            raise InputError(
                "The obstacles leave no room that a robot fits in and the grid can see. Check "
                "arena.map, arena.obstacles and robot.radius. If the rooms are small beside the "
                "arena, set arena.size and arena.center to just hold them."
            )
        self._connect(self._spread(is_room), self._open)

    def prepare(self) -> None:
        self._solve, self._homes, self._whole_blocks  # noqa: B018

    def curl_free_flux(self, source: Floats) -> Faces:
        return self.gradient(self._on_free_cells(self._solve, source))

    def gaussian(self, sigmas: Floats) -> Floats:
        """The heat kernel exp(σ²∇²/2), as the weights of a Chebyshev series in the Laplacian."""
        variance = min(np.mean(sigmas**2), self.arena.size.max() ** 2)
        width = variance * (self.spacing**-2).sum()
        weights = special.ive(np.arange(12 + 6 * math.sqrt(width)), width)
        weights[1:] *= 2
        weights = weights[weights[::-1].cumsum()[::-1] > _BLUR_TOLERANCE]
        return weights / weights.sum()

    def filter(self, field: Floats, response: Floats) -> Floats:
        """Sum the series that `gaussian` gave."""

        def series(values: Floats) -> Floats:
            total, older, newer = response[0] * values, self._hop @ values / 2, values
            for weight in response[1:]:
                older, newer = newer, np.subtract(self._hop @ newer, older, out=older)
                total += weight * newer
            return total

        return self._on_free_cells(series, field)

    def share_out(self, target: Floats, density: Floats) -> Floats:
        if not self.region.any():
            return target
        wanted, held = target[self.free], density[self.free]
        shares, robots = (
            np.bincount(self.region, each) * self.cell_volume for each in (wanted, held)
        )
        scaled = wanted * (robots / np.maximum(shares, _LEAST_SHARE))[self.region]
        return self._spread(np.where((shares >= _LEAST_SHARE)[self.region], scaled, held))

    def settle(self, position: Floats) -> Floats:
        """Beside an obstacle, move onto the line between two free centres, or onto one."""
        home = np.column_stack(np.unravel_index(self._home_of(position), self.shape))
        offset = np.clip((position - self.arena.lower) / self.spacing - 0.5 - home, -0.99, 0.99)
        # An index of −1 is the last cell, whose far face is a wall, as it should be.
        corner = home - (offset < 0)
        beside = np.flatnonzero(~self._whole_blocks[tuple(corner.T)])
        along = offset[beside]
        for axis, is_open in enumerate(self._open):
            face = home[beside]
            face[:, axis] = corner[beside, axis]
            along[:, axis] *= is_open[tuple(face.T)]
        offset[beside] = along * (np.arange(len(self.shape)) == np.abs(along).argmax(1)[:, None])
        return self.arena.lower + (home + 0.5 + offset) * self.spacing

    def region_at(self, position: Floats) -> Integers:
        return self._spread(self.region).ravel()[self._home_of(position)]

    @property
    def largest_region_share(self) -> float:
        return float(np.bincount(self.region).max() / len(self.region))

    def covered_share(self) -> Floats:
        """How much of each cell is inside obstacles."""
        nested = [count for cells in self.shape for count in (cells, self._split)]
        return 1 - self._unblocked.reshape(nested).mean(axis=tuple(range(1, len(nested), 2)))

    @cached_property
    def roomiest_cell(self) -> tuple[int, ...]:
        depth = ndimage.distance_transform_edt(np.pad(self._whole_blocks, 1), self.spacing)
        inner = depth[(slice(1, -1),) * len(self.shape)] + self.free
        return tuple(map(int, np.unravel_index(inner.argmax(), self.shape)))

    def _seal(self, component: Floats, axis: int) -> Floats:
        component *= self._open[axis]
        return component

    def _home_of(self, position: Floats) -> Integers:
        subcells = (position - self.arena.lower) / self.spacing * self._split
        inside = np.clip(subcells, 0, np.subtract(self._homes.shape, 1))
        return self._homes[tuple(inside.astype(np.intp).T)]

    def _passable(self, fits: Flags, axis: int) -> Flags:
        """For each cell, whether a body fits all the way to the next centre along an axis."""
        ahead = fits.copy()
        for step in range(1, self._split + 1):
            ahead &= np.roll(fits, -step, axis)
        passable = ahead[self._centres].copy()
        passable.swapaxes(axis, -1)[..., -1] = False
        return passable

    def _connect(self, free: Flags, passable: list[Flags]) -> None:
        """Number the free cells, and join them through their open faces."""
        self.free = free
        self._open = [free & faces for faces in passable]
        number = free.cumsum().reshape(self.shape) - 1
        count = int(free.sum())
        links = sparse.csr_matrix((count, count))
        for axis, is_open in enumerate(self._open):
            ends = (number[is_open], np.roll(number, -1, axis)[is_open])
            strength = np.full(len(ends[0]), self.spacing[axis] ** -2)
            links += sparse.csr_matrix((strength, ends), (count, count))
        self._links = links + links.T
        self.region: Integers = connected_components(links, directed=False)[1]

    @cached_property
    def _laplacian(self) -> sparse.csr_matrix:
        return (self._links - sparse.diags(self._links @ np.ones(len(self.region)))).tocsr()

    @cached_property
    def _solve(self) -> PoissonSolver:
        level = np.nonzero(self.free)[np.argmax(self.shape)]
        return PoissonSolver(self._laplacian, self.region, level)

    @cached_property
    def _hop(self) -> sparse.csr_matrix:
        """Twice the Laplacian, with its spectrum shifted and scaled to [−1, 1]."""
        return 2 * sparse.identity(len(self.region)) + self._laplacian / (self.spacing**-2).sum()

    @cached_property
    def _whole_blocks(self) -> Flags:
        """Whether every face is open in the 2 × 2 (× 2) cells from each cell upward."""
        whole = np.ones(self.shape, bool)
        for axis, is_open in enumerate(self._open):
            for other in range(len(self.shape)):
                if other != axis:
                    is_open = is_open & np.roll(is_open, -1, other)
            whole &= is_open
        return whole

    @cached_property
    def _homes(self) -> Integers:
        """For each subcell, the free cell that is nearest without crossing an obstacle."""
        homes = np.full(self._unblocked.shape, -1, np.int32)
        homes[self._centres][self.free] = np.flatnonzero(self.free)
        return _flood(_flood(homes, self._unblocked), np.ones(homes.shape, bool))

    def _on_free_cells(self, operator: Callable[[Floats], Floats], fields: Floats) -> Floats:
        """Apply a linear operator to each field of a stack."""
        layers = fields.reshape(-1, *self.shape)
        results = np.zeros(layers.shape)
        for layer, result in zip(layers, results, strict=True):
            if layer.any():
                result[self.free] = operator(layer[self.free])
        return results.reshape(fields.shape)

    def _spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """A field with these values in the free cells."""
        field = np.zeros(self.shape, values.dtype)
        field[self.free] = values
        return field


def _body_fits(unblocked: Flags, spacing: Floats, clearance: float) -> Flags:
    """At which cells' centres a body keeps `clearance` from the other cells and from the edge."""
    if not clearance:
        return unblocked
    distance = ndimage.distance_transform_edt(np.pad(unblocked, 1), spacing)
    return distance[(slice(1, -1),) * unblocked.ndim] >= clearance + spacing.min() / 2


def _flood(labels: Integers, passable: Flags) -> Integers:
    """Spread the labels that are 0 or more over the passable cells, the nearest first."""
    padded = np.pad(labels, 1, constant_values=-1)
    flat, waiting = padded.ravel(), np.pad(passable & (labels < 0), 1).ravel()
    steps = [sign * stride // padded.itemsize for stride in padded.strides for sign in (1, -1)]
    front = np.flatnonzero(flat >= 0)
    while len(front):
        reached = []
        for step in steps:
            cells = front[waiting[front + step]] + step
            flat[cells], waiting[cells] = flat[cells - step], False
            reached.append(cells)
        front = np.concatenate(reached)
    return padded[(slice(1, -1),) * labels.ndim]
