"""Kernels of the collision filter: the neighbour search, the limits and their projection."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.compiled.kernels import (
    FLAG,
    NUMBER,
    WHOLE,
    kernel,
    part_of_kernel,
    read,
)

_VECTORS = read(NUMBER, 2, "A")
_ROWS = (read(WHOLE), read(WHOLE), read(NUMBER, 2))
# Cell numbers beyond this would overflow.
_FARTHEST_CELL = 1e15


@part_of_kernel
def _sorted_by_cell(position: Floats, side: float) -> tuple[Integers, Integers, int, int]:
    """The robots in order of their cells, where each cell starts, and the table's shape.

    The table wraps round, so its size follows the number of robots and not their spread.
    """
    count = len(position)
    column, row = np.empty(count, np.intp), np.empty(count, np.intp)
    for robot in range(count):
        x, y = position[robot, 0] / side, position[robot, 1] / side
        column[robot] = np.floor(max(min(x, _FARTHEST_CELL), -_FARTHEST_CELL))
        row[robot] = np.floor(max(min(y, _FARTHEST_CELL), -_FARTHEST_CELL))
    column -= column.min()
    row -= row.min()
    wide, high = column.max() + 2, row.max() + 2
    height = max(3, min(high, max(int(np.sqrt(2 * count)), 2 * count // wide)))
    width = max(3, min(wide, 2 * count // height))
    cell, starts = np.empty(count, np.intp), np.zeros(width * height + 2, np.intp)
    for robot in range(count):
        x, y = column[robot], row[robot]
        cell[robot] = (x if x < width else x % width) * height + (y if y < height else y % height)
        starts[cell[robot] + 2] += 1
    starts, order = np.cumsum(starts), np.empty(count, np.intp)
    for robot in range(count):
        order[starts[cell[robot] + 1]] = robot
        starts[cell[robot] + 1] += 1
    return order, starts, width, height


@part_of_kernel
def _meet(
    one: int, cells: tuple[int, ...], starts: Integers, xs: Floats, ys: Floats,
    reach_squared: float, pairs: Integers, found: int,
) -> int:  # fmt: skip
    """Add a robot's pairs with those in `cells`, of which the first is its own."""
    for cell in cells:
        begin = one + 1 if cell == cells[0] else starts[cell]
        for other in range(np.uint64(begin), np.uint64(starts[cell + 1])):
            x, y = xs[other] - xs[one], ys[other] - ys[one]
            pairs[np.uint64(found), 0], pairs[np.uint64(found), 1] = one, other
            found += x * x + y * y <= reach_squared
    return found


@kernel(_VECTORS, NUMBER)
def neighbours(position: Floats, distance: float) -> tuple[Integers, Integers, Floats, Floats]:
    """Each pair of robots at most `distance` apart, the unit vector between them, and how far."""
    order, starts, width, height = _sorted_by_cell(position, distance)
    xs, ys = position[:, 0][order], position[:, 1][order]
    pairs, found = np.empty((8 * len(order), 2), np.uint32), 0
    for column in range(width):
        right = (column + 1 if column + 1 < width else 0) * height
        for row in range(height):
            cell = column * height + row
            above, below = row + 1 if row + 1 < height else 0, (row or height) - 1
            # Half of the cells around, so that each pair is met once.
            around = (cell, column * height + above, right + below, right + row, right + above)
            for one in range(starts[cell], starts[cell + 1]):
                if found + len(order) > len(pairs):
                    pairs = np.concatenate((pairs, pairs))
                found = _meet(one, around, starts, xs, ys, distance**2, pairs, found)

    first, second = np.empty(found, np.intp), np.empty(found, np.intp)
    normal, apart = np.empty((found, 2)), np.empty(found)
    for pair in range(found):
        one, other = pairs[pair, 0], pairs[pair, 1]
        x, y = xs[other] - xs[one], ys[other] - ys[one]
        apart[pair] = np.sqrt(x * x + y * y)
        first[pair], second[pair] = min(order[one], order[other]), max(order[one], order[other])
        scale = np.copysign(1 / apart[pair], order[other] - order[one])
        normal[pair, 0], normal[pair, 1] = scale * x, scale * y
    return first, second, normal, apart


@kernel(*_ROWS, _VECTORS)
def approach(
    robot: Integers, other: Integers, normal: Floats, velocity: Floats
) -> tuple[Floats, Floats]:
    mine, theirs = np.empty(len(robot)), np.zeros(len(robot))
    for row in range(len(robot)):
        one, two, x, y = (
            np.uint64(robot[row]),
            np.uint64(other[row]),
            normal[row, 0],
            normal[row, 1],
        )
        mine[row] = x * velocity[one, 0] + y * velocity[one, 1]
        if two < len(velocity):
            theirs[row] = -(x * velocity[two, 0] + y * velocity[two, 1])
    return mine, theirs


@part_of_kernel
def _write(table: Any, row: int, one: int, two: int, x: float, y: float, speed: float) -> None:
    (first, second, normal, bound), at = table, np.uint64(row)
    first[at], second[at], normal[at, 0], normal[at, 1], bound[at] = one, two, x, y, speed


@kernel(*_ROWS, read(FLAG), read(NUMBER), read(NUMBER), NUMBER)
def limits(
    robot: Integers, other: Integers, normal: Floats, drivable: Flags,
    together: Floats, alone: Floats, max_speed: float,
) -> tuple[Integers, Integers, Floats, Floats]:  # fmt: skip
    fixed, most, count = len(drivable), 3 * len(robot), 0
    first, second = np.empty(most, np.intp), np.empty(most, np.intp)
    normals, bound = np.empty((most, 2)), np.empty(most)
    table, index = (first, second, normals, bound), np.arange(fixed + 1)
    index[:fixed][~drivable] = fixed
    for row in range(len(robot)):
        one, two = index[np.uint64(robot[row])], index[np.uint64(other[row])]
        is_close = (max(one, two) < fixed) & (alone[row] < max_speed)
        x, y = normal[row, 0], normal[row, 1]
        # Every row is written, and only those that are wanted are counted: a branch costs more.
        _write(table, count, one, two, x, y, together[row])
        count += min(one, two) < fixed
        _write(table, count, one, fixed, x, y, alone[row])
        _write(table, count + 1, fixed, two, x, y, alone[row])
        count += 2 * is_close
    return first[:count], second[:count], normals[:count], bound[:count]


@kernel(_VECTORS, *_ROWS, read(NUMBER), read(NUMBER, 1, "A"), NUMBER, WHOLE, WHOLE)
def project(
    wanted: Floats, first: Integers, second: Integers, normal: Floats, bound: Floats,
    max_speed: Floats, tolerance: float, rounds: int, steps_per_round: int,
) -> Floats:  # fmt: skip
    """Step for step the same as the NumPy version."""
    count, rows, playing = len(wanted), len(bound), 0
    # One entry more, for all that does not move.
    vx, vy, push_x, push_y, busy = np.zeros((5, count + 1))
    wanted_x, wanted_y, top = wanted[:, 0].copy(), wanted[:, 1].copy(), max_speed.copy()
    vx[:count], vy[:count] = wanted_x, wanted_y
    # Most time goes into scanning the idle rows, so that is done on a small copy of them.
    # Its bounds are a little tighter, to cover its rounding.
    idle_ends, idle = np.empty((rows, 2), np.uint32), np.empty((rows, 3), np.float32)
    for row in range(rows):
        idle_ends[row, 0], idle_ends[row, 1] = first[row], second[row]
        idle[row, 0], idle[row, 1] = normal[row, 0], normal[row, 1]
        idle[row, 2] = bound[row] - tolerance / 1000
    # For the rows in play: the normal, the bound, the step size, the force and the force ahead.
    ends, state = np.empty((rows, 2), np.uint32), np.empty((rows, 6))
    for age in range(rounds * steps_per_round):
        starts_round, error, momentum = age % steps_per_round == 0, 0.0, (age + 1) / (age + 4)
        for row in range(rows if starts_round else 0):
            one, two = idle_ends[row, 0], idle_ends[row, 1]
            x, y = vx[one] - vx[two], vy[one] - vy[two]
            is_suspect = idle[row, 0] * x + idle[row, 1] * y > idle[row, 2]
            if is_suspect and normal[row, 0] * x + normal[row, 1] * y > bound[row]:
                idle[row, 2], ends[playing, 0], ends[playing, 1] = np.inf, one, two
                state[playing, 0], state[playing, 1] = normal[row, 0], normal[row, 1]
                state[playing, 2], state[playing, 4], state[playing, 5] = bound[row], 0, 0
                busy[one] += 1
                busy[two] += 1
                playing += 1
        busy[count] = 0
        for row in range(playing):
            one, two, x, y = ends[row, 0], ends[row, 1], state[row, 0], state[row, 1]
            excess = x * (vx[one] - vx[two]) + y * (vy[one] - vy[two]) - state[row, 2]
            if starts_round:
                error = max(error, excess, -excess * (state[row, 4] > 0))
                state[row, 3] = 1 / (busy[one] + busy[two])
            force = max(state[row, 5] + state[row, 3] * excess, 0.0)
            ahead = force + momentum * (force - state[row, 4])
            state[row, 4], state[row, 5] = force, ahead
            push_x[one] += ahead * x
            push_y[one] += ahead * y
            push_x[two] -= ahead * x
            push_y[two] -= ahead * y
        if starts_round and error <= (tolerance if age else 0):
            break
        for robot in range(count):
            x, y = wanted_x[robot] - push_x[robot], wanted_y[robot] - push_y[robot]
            share = top[robot] / max(np.sqrt(x * x + y * y), top[robot])
            vx[robot], vy[robot], push_x[robot], push_y[robot] = share * x, share * y, 0, 0
    return np.column_stack((vx[:count], vy[:count]))
