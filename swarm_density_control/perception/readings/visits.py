"""What is remembered of the readings: the last few visits to each cell."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.perception.readings.mesh import Mesh

_PER_CELL = 3


class Visits(NamedTuple):
    """Rows of one robot's readings in one cell, as their means. `readings` says how many."""

    robot: Integers
    time: Floats
    position: Floats
    value: Floats
    readings: Floats

    @classmethod
    def none(cls, dimension: int) -> "Visits":
        empty = np.zeros(0)
        return cls(np.zeros(0, int), empty, np.zeros((0, dimension)), empty, empty)

    @classmethod
    def joined(cls, parts: list["Visits"]) -> "Visits":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def part(self, rows: Flags | Integers) -> "Visits":
        return Visits._make(column[rows] for column in self)

    def merged(self, mesh: Mesh) -> "Visits":
        """Single readings as one row for each robot and cell."""
        key = self.robot * mesh.size + mesh.cell_at(self.position)
        _, first, visit, count = np.unique(key, True, True, True)

        def mean(values: Floats) -> Floats:
            """Counted from the first, so that equal values give exactly that value."""
            return values[first] + np.bincount(visit, values - values[first][visit]) / count

        start = self.position[first][visit]
        unwrapped = start + mesh.grid.arena.shortest(self.position - start)
        position = np.column_stack([mean(axis) for axis in unwrapped.T])
        return Visits(self.robot[first], mean(self.time), position, mean(self.value), 1.0 * count)

    def newest(self, mesh: Mesh) -> "Visits":
        """Without each cell's oldest visits, so that their number has a bound."""
        cell = mesh.cell_at(self.position)
        order = np.lexsort((-self.time, cell))
        rank = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
        return self.part(order[rank < _PER_CELL])
