"""The neighbour search, on a table of square cells."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.compiled.kernels import NUMBER, VECTORS, kernel, part_of_kernel

# Robots beyond this cell count as in it, so that no cell's number overflows.
_FARTHEST_CELL = 1e9


@part_of_kernel
def _cells(position: Floats, side: float) -> tuple[Integers, int, int]:
    """Each robot's cell, the cells from one column to the next, and the cells in all.

    The numbers wrap round, so the table's size follows the number of robots and not their spread.
    """
    count = len(position)
    column, row = np.empty(count, np.intp), np.empty(count, np.intp)
    for robot in range(count):
        x, y = position[robot, 0] / side, position[robot, 1] / side
        column[robot] = np.floor(max(min(x, _FARTHEST_CELL), -_FARTHEST_CELL))
        row[robot] = np.floor(max(min(y, _FARTHEST_CELL), -_FARTHEST_CELL))
    left, bottom = column.min(), row.min()
    wide, high = column.max() - left + 2, row.max() - bottom + 2
    height = max(3, min(high, max(int(np.sqrt(2 * count)), 2 * count // wide)))
    # With fewer cells, two robots could meet both ways round.
    size = max(2 * count, 2 * height + 3)
    for robot in range(count):
        cell = (column[robot] - left) * height + row[robot] - bottom
        column[robot] = cell if cell < size else cell % size
    return column, height, size


@part_of_kernel
def _sorted(cell: Integers, size: int, again: int) -> tuple[Integers, Integers]:
    """The robots in order of their cells, and where each cell starts.

    The first `again` cells are repeated at the end, so that no run of cells has to wrap.
    """
    starts, order = np.zeros(size + 2, np.intp), np.empty(len(cell), np.intp)
    for robot in range(len(cell)):
        starts[np.uint64(cell[robot] + 2)] += 1
    starts = np.cumsum(starts)
    for robot in range(len(cell)):
        after = np.uint64(cell[robot] + 1)
        order[np.uint64(starts[after])] = robot
        starts[after] += 1
    return (
        np.concatenate((order, order[: starts[again]])),
        np.concatenate((starts[:size], starts[: again + 1] + len(cell))),
    )


@part_of_kernel
def _meet(
    one: int, start: int, stop: int, xs: Floats, ys: Floats,
    distance: float, pairs: Integers, found: int,
) -> int:  # fmt: skip
    """Add one robot's pairs with a run of others."""
    for other in range(np.uint64(start), np.uint64(stop)):
        x, y = xs[other] - xs[np.uint64(one)], ys[other] - ys[np.uint64(one)]
        pairs[np.uint64(found), 0], pairs[np.uint64(found), 1] = one, other
        found += x * x + y * y <= distance * distance
    return found


@kernel(VECTORS, NUMBER)
def neighbours(position: Floats, distance: float) -> tuple[Integers, Integers, Floats, Floats]:
    """Each pair of robots at most `distance` apart, the unit vector between them, and how far."""
    cells, height, size = _cells(position, distance)
    order, starts = _sorted(cells, size, height + 1)
    xs, ys = position[:, 0][order], position[:, 1][order]
    pairs, found, one = np.empty((8 * len(cells), 2), np.uint32), 0, 0
    while True:
        while one < len(cells) and found + len(cells) < len(pairs):
            # Half of the cells around, so that each pair is met once.
            cell = cells[order[one]]
            found = _meet(one, one + 1, starts[cell + 2], xs, ys, distance, pairs, found)
            start, stop = starts[cell + height - 1], starts[cell + height + 2]
            found = _meet(one, start, stop, xs, ys, distance, pairs, found)
            one += 1
        if one == len(cells):
            break
        pairs = np.concatenate((pairs, pairs))

    first, second = np.empty(found, np.intp), np.empty(found, np.intp)
    normal, apart = np.empty((found, 2)), np.empty(found)
    for pair in range(found):
        near, far = pairs[pair, 0], pairs[pair, 1]
        x, y, robot, other = xs[far] - xs[near], ys[far] - ys[near], order[near], order[far]
        apart[pair] = length = np.sqrt(x * x + y * y)
        first[pair], second[pair] = min(robot, other), max(robot, other)
        scale = np.copysign(1 / length, other - robot)
        normal[pair, 0], normal[pair, 1] = scale * x, scale * y
    return first, second, normal, apart
