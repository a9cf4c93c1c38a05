"""Poisson's equation on any part of a grid, by an elimination that is made once."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError

_MAX_BYTES = 250_000_000


@dataclass(frozen=True)
class _Slice:
    """Cells across the grid, with each one's link to the slice before and to the slice after."""

    cells: slice
    inverse: Floats
    before: Integers
    before_weight: Floats
    after: Integers
    after_weight: Floats


class PoissonSolver:
    """Block-tridiagonal elimination, for a Laplacian with no flux at its edges.

    `region` labels the connected parts, and `level` is each cell's index along one axis.

    New maps are prepared on a thread beside the control loop. SciPy's own factorisations do not
    suit that: SuperLU's is never freed by another thread, and the banded one holds the GIL.
    """

    def __init__(self, laplacian: sparse.csr_matrix, region: Integers, level: Integers) -> None:
        self._region, self._sizes = region, np.bincount(region)
        self._order = np.argsort(level, kind="stable")
        level, widths = level[self._order], np.unique(level, return_counts=True)[1]
        if 8 * (widths**2).sum() > _MAX_BYTES:
            raise InputError(
                f"The grid has {len(region):,} free cells, and its flux would take over "
                f"{_MAX_BYTES // 10**6} MB to solve. Use fewer arena.cells."
            )
        # Tying one cell of each region to zero fixes the constant that the potential may have.
        tied = np.zeros(len(region))
        tied[np.unique(region, return_index=True)[1]] = abs(laplacian).max()
        matrix = (sparse.diags(tied) - laplacian).tocsr()[self._order][:, self._order]
        before, before_weight = _links(matrix, level, -1)
        after, after_weight = _links(matrix, level, 1)

        self._slices: list[_Slice] = []
        for start, stop in pairwise([0, *widths.cumsum()]):
            cells = slice(start, stop)
            block, weight = matrix[cells, cells].toarray(), before_weight[cells]
            if weight.any():
                last = self._slices[-1]
                linked = np.maximum(before[cells] - last.cells.start, 0)
                block -= np.outer(weight, weight) * last.inverse[np.ix_(linked, linked)]
            links = (before[cells], weight, after[cells], after_weight[cells])
            self._slices.append(_Slice(cells, np.linalg.inv(block), *links))

    def __call__(self, source: Floats) -> Floats:
        """The potential whose Laplacian is the source, less the source's mean in each region."""
        mean = np.bincount(self._region, source) / self._sizes
        x = (mean[self._region] - source)[self._order]
        for part in self._slices:
            x[part.cells] = part.inverse @ (x[part.cells] + part.before_weight * x[part.before])
        for part in reversed(self._slices):
            x[part.cells] += part.inverse @ (part.after_weight * x[part.after])
        potential = np.empty(len(x))
        potential[self._order] = x
        return potential


def _links(matrix: sparse.csr_matrix, level: Integers, step: int) -> tuple[Integers, Floats]:
    """Each cell's neighbour in the next or last slice, and their link's weight, or zeros."""
    entries = matrix.tocoo()
    chosen = level[entries.col] == level[entries.row] + step
    neighbour, weight = np.zeros(len(level), np.intp), np.zeros(len(level))
    neighbour[entries.row[chosen]] = entries.col[chosen]
    weight[entries.row[chosen]] = -entries.data[chosen]
    return neighbour, weight
