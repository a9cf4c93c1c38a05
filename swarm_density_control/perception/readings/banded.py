"""Symmetric band matrices, inverted a block at a time so that no control step waits for long."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from swarm_density_control.arrays import Floats, Integers

T = TypeVar("T")
# A calculation that yields after each small slice, and returns its result.
Work = Generator[None, None, T]


class Band:
    """For matrices of `size` rows that have nothing farther than `width` from the diagonal.

    One is stored as [blocks, width, 2 × width]: each block of the diagonal, and that to its right.
    """

    def __init__(self, size: int, width: int) -> None:
        self._size, self.width, self._blocks = size, width, -(-size // width)

    def place(self, row: Integers, column: Integers) -> Integers:
        """Where these entries are in a stored matrix, once it is flat."""
        upper, right, width = np.minimum(row, column), np.maximum(row, column), self.width
        return np.asarray(upper * 2 * width + right - upper // width * width)

    def entries(self, matrix: sparse.spmatrix) -> tuple[Integers, Floats]:
        """The places and values of a matrix's entries. Those off the diagonal come twice."""
        listed = matrix.tocoo()
        return self.place(listed.row, listed.col), listed.data

    def stored(self, places: Integers, halves: Floats) -> Floats:
        """The sum of these entries, as `entries` lists them."""
        blocks, width = self._blocks, self.width
        matrix = np.asarray(np.bincount(places, halves / 2, blocks * width * 2 * width), float)
        rows = np.arange(blocks * width)
        diagonal = self.place(rows, rows)
        matrix[diagonal] *= 2
        matrix[diagonal[self._size :]] = 1  # These rows only fill up the last block.
        return matrix.reshape(blocks, width, 2 * width)

    def invert(self, matrix: Floats, vector: Floats) -> Work[Floats]:
        """Solve a positive definite system. `matrix` becomes its inverse, within the band.

        This is block elimination, and then the recursion of Takahashi, Fagan and Chen.
        """
        width = self.width
        own, beside = matrix[..., :width], matrix[..., width:]
        solution = np.pad(vector, (0, self._blocks * width - self._size)).reshape(-1, width)
        for at in range(self._blocks):
            factor, failed = lapack.dpotrf(own[at])
            if failed:
                raise np.linalg.LinAlgError
            root = lapack.dtrtri(factor)[0]
            coupling, part = root.T @ beside[at], root.T @ solution[at]
            if at + 1 < self._blocks:
                own[at + 1] -= coupling.T @ coupling
                solution[at + 1] -= coupling.T @ part
            own[at], beside[at], solution[at] = root @ root.T, root @ coupling, root @ part
            yield
        for at in reversed(range(self._blocks - 1)):
            solution[at] -= beside[at] @ solution[at + 1]
            carried = beside[at] @ own[at + 1]
            own[at] += carried @ beside[at].T
            beside[at] = -carried
            if at % 2:
                yield
        return solution.ravel()[: self._size]
