"""Turning one shape into another by moving its mass, with as little travel as possible.

The plan is an entropic optimal transport, found by Sinkhorn's iteration with a kernel that splits
by axis (Solomon et al., "Convolutional Wasserstein distances", 2015).
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_of_size
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.targets.frame import Frame

# Kernel widths in the arena's diagonal. With more, the kernel would underflow from end to end.
_WIDTHS_ACROSS = 32
_CELLS_PER_WIDTH = 1.5
_MOST_ITERATIONS = 2000
# Of the mass.
_TOLERANCE = 1e-3
# Of a shape's peak.
_NEGLIGIBLE = 1e-9


class Transition:
    """From the shape `start` to the shape `end` in `duration` seconds, along straight lines."""

    def __init__(
        self,
        arena: Arena,
        start: Callable[[Grid], Floats],
        end: Callable[[Grid], Floats],
        duration: float,
    ) -> None:
        self._ends, self._duration = (start, end), duration
        width = float(np.linalg.norm(arena.size)) / _WIDTHS_ACROSS
        self._coarse = Grid(arena, cells_of_size(arena, width / _CELLS_PER_WIDTH))
        first, last = start(self._coarse), end(self._coarse)
        forward, backward = _journeys(self._coarse, width, first, last)
        # The kernel's blur also shrinks a shape that goes to itself. Take that part out.
        self._journeys = (
            forward - _journeys(self._coarse, width, first, first)[0],
            backward - _journeys(self._coarse, width, last, last)[0],
        )
        self._parcels: dict[tuple[int, ...], list[tuple[Floats, Floats, Floats]]] = {}

    def prepare(self, grid: Grid) -> None:
        """Cut both shapes into parcels, each with a place, a mass and a journey."""
        if grid.shape in self._parcels:
            return
        parcels = []
        for shape, journeys in zip(self._ends, self._journeys, strict=True):
            density = shape(grid)
            filled = density > _NEGLIGIBLE * density.max()
            places = grid.points[filled]
            travel = Stencil(self._coarse, places).sample(journeys)
            parcels.append((places, density[filled], travel))
        self._parcels[grid.shape] = parcels

    def frame(self, grid: Grid, time: float) -> Frame:
        """The first shape on its way forward fades into the second, traced backward."""
        self.prepare(grid)
        done, box = time / self._duration, Grid(grid.arena, grid.shape)
        fields = np.zeros((1 + len(grid.shape), *grid.shape))
        ways = zip(self._parcels[grid.shape], (done, 1 - done), (1, -1), strict=True)
        for (places, mass, travel), gone, direction in ways:
            velocity = travel * (direction / self._duration)
            carried = (1 - gone) * mass * np.vstack([np.ones(len(mass)), velocity])
            fields += Stencil(box, places + gone * travel.T).spread(carried)
        # Parcels that drift apart leave stripes between them.
        cells = [0, *[np.sqrt(4 * done * (1 - done))] * len(grid.shape)]
        mode = "wrap" if grid.arena.periodic else "reflect"
        fields = ndimage.gaussian_filter(fields, cells, mode=mode)
        return Frame(fields[0], fields[1:])


def _journeys(grid: Grid, width: float, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """How far each cell's mass goes on average, from the start and from the end."""
    gaps = [x - x[:, None] for x in grid.coordinates]
    if grid.arena.periodic:
        pairs = zip(gaps, grid.arena.size, strict=True)
        gaps = [gap - size * np.rint(gap / size) for gap, size in pairs]
    kernels = [np.exp(-0.5 * (gap / width) ** 2) for gap in gaps]
    start, end = (shape / shape.sum() + 1e-30 for shape in (start, end))
    sent, received = np.zeros(grid.shape), np.ones(grid.shape)
    for _ in range(_MOST_ITERATIONS):
        reach = _convolve(kernels, received)
        if np.abs(sent * reach - start).sum() < _TOLERANCE:
            break
        sent = start / reach
        received = end / _convolve(kernels, sent)

    def mean_gap(weights: Floats) -> Floats:
        moments = [
            _convolve([*kernels[:axis], kernels[axis] * gap, *kernels[axis + 1 :]], weights)
            for axis, gap in enumerate(gaps)
        ]
        return moments / _convolve(kernels, weights)

    return mean_gap(received), mean_gap(sent)


def _convolve(kernels: Sequence[Floats], field: Floats) -> Floats:
    for kernel in kernels:
        # Each product moves its axis to the end, so that all are back in order at last.
        field = (kernel @ field.reshape(len(kernel), -1)).T.reshape(*field.shape[1:], -1)
    return field
