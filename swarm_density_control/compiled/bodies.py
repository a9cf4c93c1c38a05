"""Kernels of the collision filter. Each does the work of the NumPy code that calls it."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.compiled.kernels import (
    FLAG,
    NUMBER,
    ROWS,
    VECTORS,
    WHOLE,
    kernel,
    part_of_kernel,
    read,
)
from swarm_density_control.compiled.neighbours import neighbours as neighbours
from swarm_density_control.compiled.projection import project as project

_NUMBERS = read(NUMBER)


@kernel(read(WHOLE), read(WHOLE), read(WHOLE), _NUMBERS, _NUMBERS)
def of_both_ends(
    first: Integers, second: Integers, index: Integers, uncertainty: Floats, berth: Floats
) -> tuple[Integers, Integers, Floats, Floats]:
    robot, other = np.empty_like(first), np.empty_like(first)
    summed, wider = np.empty(len(first)), np.empty(len(first))
    for row in range(len(first)):
        one, two = np.uint64(index[first[row]]), np.uint64(index[second[row]])
        robot[row], other[row] = one, two
        summed[row], wider[row] = uncertainty[one] + uncertainty[two], max(berth[one], berth[two])
    return robot, other, summed, wider


@kernel(_NUMBERS, _NUMBERS, _NUMBERS, NUMBER, NUMBER, NUMBER)
def allowance(
    gap: Floats, uncertainty: Floats, berth: Floats, margin: float, horizon: float, least: float
) -> Floats:
    speed = np.empty(len(gap))
    for row in range(len(gap)):
        room = gap[row] - margin
        room = max(room - uncertainty[row] - berth[row], min(room, 0.0))
        speed[row] = max(room / horizon, least)
    return speed


@part_of_kernel
def _approach(rows: Any, row: int, velocity: Floats) -> tuple[float, float]:
    robot, other, normal = rows
    one, two, x, y = np.uint64(robot[row]), np.uint64(other[row]), normal[row, 0], normal[row, 1]
    theirs = -(x * velocity[two, 0] + y * velocity[two, 1]) if other[row] < len(velocity) else 0.0
    return x * velocity[one, 0] + y * velocity[one, 1], theirs


@kernel(*ROWS, VECTORS, _NUMBERS, NUMBER)
def share(
    robot: Integers, other: Integers, normal: Floats,
    velocity: Floats, allowance: Floats, negligible: float,
) -> Floats:  # fmt: skip
    kept = np.ones(len(velocity))
    for row in range(len(robot)):
        mine, theirs = _approach((robot, other, normal), row, velocity)
        closing = ((mine + abs(mine)) + (theirs + abs(theirs))) / 2
        if closing > allowance[row] + 2 * negligible:
            if mine > negligible:
                kept[robot[row]] = min(kept[robot[row]], allowance[row] / closing)
            if theirs > negligible:
                kept[other[row]] = min(kept[other[row]], allowance[row] / closing)
    return kept


@kernel(*ROWS, VECTORS, read(FLAG))
def can_pass(
    robot: Integers, other: Integers, normal: Floats, velocity: Floats, is_wall: Flags
) -> Flags:
    flags = np.zeros(len(velocity) + 1, np.bool_)
    for row in range(len(robot)):
        mine, theirs = _approach((robot, other, normal), row, velocity)
        flags[np.uint64(robot[row])] |= (mine > 0) & ~is_wall[row]
        flags[np.uint64(other[row])] |= theirs > 0
    return flags[:-1]


@part_of_kernel
def _write(table: Any, row: int, one: int, two: int, x: float, y: float, speed: float) -> None:
    (first, second, normal, bound), at = table, np.uint64(row)
    first[at], second[at], normal[at, 0], normal[at, 1], bound[at] = one, two, x, y, speed


@kernel(*ROWS, read(FLAG), _NUMBERS, _NUMBERS, NUMBER)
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
