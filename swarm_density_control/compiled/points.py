"""Kernels that visit each robot once: for `Stencil`, role switching and the velocities.

Indices are made unsigned, which spares each access Numba's check for a negative one.
"""

from functools import reduce

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.compiled.kernels import (
    BYTE,
    NUMBER,
    VECTORS,
    WHOLE,
    in_halves,
    kernel,
    part_of_kernel,
    read,
    written,
)

_RANGE = (WHOLE, WHOLE)
_PLACES = (read(WHOLE), read(NUMBER, 2), WHOLE)
_ROLES = read(BYTE)
_IS_FOLLOWER, _IS_LEADER = np.eye(3)[:2].copy()
# Below this exponent, a chance rounds to 1.
_CERTAIN = -40.0


def locate(position: Floats, axes: Floats, corner: Integers, fractions: Floats) -> None:
    """Fill in a stencil. Each of `axes` is an origin, bounds, a scale, cells and a period."""
    in_halves(_locate, len(position), np.asarray(position, float), axes, corner, fractions)


def deposit(
    places: tuple[Integers, Floats, int], layer: Integers, size: int, layers: int
) -> Floats:
    """`places` are a stencil's corners and fractions, and the length of a row of its grid."""
    return reduce(np.add, in_halves(_deposit, len(layer), *places, _bytes(layer), size, layers))


def sample(places: tuple[Integers, Floats, int], flat: Floats, robots: Integers) -> Floats:
    values = np.empty((len(flat), len(robots)))
    in_halves(_sample, len(robots), *places, flat, np.ascontiguousarray(robots, np.intp), values)
    return values


def sample_layer(places: tuple[Integers, Floats, int], flat: Floats, layer: Integers) -> Floats:
    values = np.empty(len(layer))
    in_halves(_sample_layer, len(layer), *places, flat, _bytes(layer), values)
    return values


def tally(role: Integers, chance: Floats, least: float, scale: Floats) -> Floats:
    """The number and the sum of the chance + least that `scale` keeps below 1.

    Each is indexed [half, follower or leader].
    """
    figures = in_halves(_tally, len(role), _bytes(role), chance, least, scale)
    return np.array(figures).swapaxes(0, 1)


def draw(role: Integers, chance: Floats, least: float, scale: Floats, offsets: Floats) -> Integers:
    """The new roles, by systematic sampling. `chance` becomes min((chance + least) × scale, 1).

    `offsets` says where the first draw of each half and role falls.
    """
    new_role = np.empty(len(role), np.uint8)
    in_halves(_draw, len(role), _bytes(role), chance, least, scale, offsets, new_role)
    return new_role


def limit_length(vectors: Floats, limit: float) -> Floats:
    limited = np.empty(vectors.shape[::-1])
    in_halves(_limit_length, len(vectors), np.ascontiguousarray(vectors.T, float), limit, limited)
    return limited.T


def all_finite(values: Floats) -> bool:
    return all(in_halves(_all_finite, values.size, np.asarray(values, float).ravel("K")))


def to_chances(exponents: Floats) -> None:
    """Turn each x ≤ 0 into 1 − exp(x)."""
    in_halves(_to_chances, len(exponents), exponents)


def carry(samples: Floats, top_speed: float, least: float, most: float) -> None:
    """Divide the flow in the first two rows by the carriers in the third, as `leading` does."""
    in_halves(_carry, samples.shape[1], samples, top_speed, least, most)


def scatter(vectors: Floats, robots: Integers, count: int) -> Floats:
    """Zeros for `count` robots, but `vectors` for these ones, which are in order."""
    spread = np.empty((2, count))
    in_halves(_scatter, count, np.ascontiguousarray(vectors), robots, spread)
    return spread


def _bytes(role: Integers) -> Integers:
    return np.ascontiguousarray(role, np.uint8)


@part_of_kernel
def _along(coordinate: float, axis: tuple[float, ...]) -> tuple[float, float]:
    origin, least, most, scale, _, period = axis
    along = coordinate - origin
    along = along if along > least else least
    along = scale * (along if along < most else most)
    if period:
        along -= period * np.floor(along / period)
    return np.trunc(along), along - np.trunc(along)


@kernel(*_RANGE, VECTORS, read(NUMBER, 2), written(WHOLE), written(NUMBER, 2))
def _locate(
    start: int, stop: int, position: Floats, axes: Floats, corner: Integers, fractions: Floats
) -> None:
    across = (axes[0, 0], axes[0, 1], axes[0, 2], axes[0, 3], axes[0, 4], axes[0, 5])
    up = (axes[1, 0], axes[1, 1], axes[1, 2], axes[1, 3], axes[1, 4], axes[1, 5])
    xs, ys, corner = fractions[0][start:stop], fractions[1][start:stop], corner[start:stop]
    # The copy lets the second loop work on several robots at once, whatever the strides.
    for robot in range(np.uint64(start), np.uint64(stop)):
        fractions[0, robot], fractions[1, robot] = position[robot, 0], position[robot, 1]
    for robot in range(len(corner)):
        x, xs[robot] = _along(xs[robot], across)
        y, ys[robot] = _along(ys[robot], up)
        corner[robot] = np.int32(x * up[4] + y)


@kernel(*_RANGE, *_PLACES, _ROLES, WHOLE, WHOLE)
def _deposit(
    start: int, stop: int, corner: Integers, fractions: Floats, row: int,
    layer: Integers, size: int, layers: int,
) -> Floats:  # fmt: skip
    counts = np.zeros(layers * size)
    for robot in range(np.uint64(start), np.uint64(stop)):
        cell, x, y = corner[robot] + size * layer[robot], fractions[0, robot], fractions[1, robot]
        counts[np.uint64(cell)] += (1 - x) * (1 - y)
        counts[np.uint64(cell + 1)] += (1 - x) * y
        counts[np.uint64(cell + row)] += x * (1 - y)
        counts[np.uint64(cell + row + 1)] += x * y
    return counts


@part_of_kernel
def _between(flat: Floats, cell: int, row: int, x: float, y: float) -> float:
    low, high = flat[np.uint64(cell)], flat[np.uint64(cell + row)]
    low += y * (flat[np.uint64(cell + 1)] - low)
    high += y * (flat[np.uint64(cell + row + 1)] - high)
    return low + x * (high - low)


@kernel(*_RANGE, *_PLACES, read(NUMBER, 2), read(WHOLE), written(NUMBER, 2))
def _sample(
    start: int, stop: int, corner: Integers, fractions: Floats, row: int,
    flat: Floats, robots: Integers, values: Floats,
) -> None:  # fmt: skip
    for layer in range(len(flat)):
        field, found = flat[layer], values[layer]
        for at in range(np.uint64(start), np.uint64(stop)):
            robot = np.uint64(robots[at])
            x, y = fractions[0, robot], fractions[1, robot]
            found[at] = _between(field, corner[robot], row, x, y)


@kernel(*_RANGE, *_PLACES, read(NUMBER, 2), _ROLES, written(NUMBER))
def _sample_layer(
    start: int, stop: int, corner: Integers, fractions: Floats, row: int,
    flat: Floats, layer: Integers, values: Floats,
) -> None:  # fmt: skip
    size, fields = flat.shape[1], flat.ravel()
    for robot in range(np.uint64(start), np.uint64(stop)):
        x, y = fractions[0, robot], fractions[1, robot]
        values[robot] = _between(fields, corner[robot] + size * layer[robot], row, x, y)


@kernel(*_RANGE, _ROLES, read(NUMBER), NUMBER, read(NUMBER), fastmath=True)
def _tally(
    start: int, stop: int, role: Integers, chance: Floats, least: float, scale: Floats
) -> Floats:
    role, chance, up, down = role[start:stop], chance[start:stop], scale[0], scale[1]
    followers = leaders = gains = losses = 0.0
    # With no branch, so that several robots are summed at once.
    for robot in range(len(role)):
        mine = chance[robot] + least
        follows = np.float64((role[robot] == 0) & (up * mine < 1))
        leads = np.float64((role[robot] == 1) & (down * mine < 1))
        followers, gains = followers + follows, gains + follows * mine
        leaders, losses = leaders + leads, losses + leads * mine
    return np.array([[followers, leaders], [gains, losses]])


@kernel(*_RANGE, _ROLES, written(NUMBER), NUMBER, read(NUMBER), read(NUMBER, 2), written(BYTE))
def _draw(
    start: int, stop: int, role: Integers, chance: Floats,
    least: float, scale: Floats, offsets: Floats, new_role: Integers,
) -> None:  # fmt: skip
    # How much chance is left before the next follower, and the next leader, is drawn.
    up, down = offsets[int(start > 0), 0], offsets[int(start > 0), 1]
    scales = np.array([scale[0], scale[1], 0])
    for robot in range(np.uint64(start), np.uint64(stop)):
        now = role[robot]
        chance[robot] = mine = min(scales[now] * (chance[robot] + least), 1.0)
        up, down, new_role[robot] = (
            up - _IS_FOLLOWER[now] * mine,
            down - _IS_LEADER[now] * mine,
            now,
        )
        if up < 0:
            up, new_role[robot] = up + 1, 1
        elif down < 0:
            down, new_role[robot] = down + 1, 0


@kernel(*_RANGE, read(NUMBER, 2), NUMBER, written(NUMBER, 2))
def _limit_length(start: int, stop: int, vectors: Floats, limit: float, limited: Floats) -> None:
    xs, ys, new_xs, new_ys = vectors[0], vectors[1], limited[0], limited[1]
    for robot in range(np.uint64(start), np.uint64(stop)):
        x, y = xs[robot], ys[robot]
        length = np.sqrt(x * x + y * y)
        share = limit / (limit if length <= limit else length)
        new_xs[robot], new_ys[robot] = share * x, share * y


@kernel(*_RANGE, read(NUMBER))
def _all_finite(start: int, stop: int, values: Floats) -> bool:
    finite = 0
    for at in range(np.uint64(start), np.uint64(stop)):
        finite += abs(values[at]) < np.inf
    return finite == stop - start


@kernel(*_RANGE, written(NUMBER))
def _to_chances(start: int, stop: int, values: Floats) -> None:
    # A short series for exp(x / 2⁸) − 1, doubled eight times. Unlike expm1, it runs on several
    # numbers at once.
    for at in range(np.uint64(start), np.uint64(stop)):
        x, series = (_CERTAIN if values[at] < _CERTAIN else values[at]) / 256, 0.0
        for order in range(6, 0, -1):
            series = x * (1 / order) * (1 + series)
        for _ in range(8):
            series *= series + 2
        values[at] = -series


@kernel(*_RANGE, written(NUMBER, 2), NUMBER, NUMBER, NUMBER)
def _carry(
    start: int, stop: int, samples: Floats, top_speed: float, least: float, most: float
) -> None:
    xs, ys, carriers = samples[0], samples[1], samples[2]
    for at in range(np.uint64(start), np.uint64(stop)):
        x, y = xs[at], ys[at]
        fewest = min(max(np.sqrt(x * x + y * y) / top_speed, least), most)
        share = 1 / max(carriers[at], fewest)
        xs[at], ys[at] = share * x, share * y


@kernel(*_RANGE, read(NUMBER, 2), read(WHOLE), written(NUMBER, 2))
def _scatter(start: int, stop: int, vectors: Floats, robots: Integers, spread: Floats) -> None:
    first, last = np.searchsorted(robots, start), np.searchsorted(robots, stop)
    for axis in range(2):
        spread[axis][start:stop] = 0
        for at in range(np.uint64(first), np.uint64(last)):
            spread[axis, np.uint64(robots[at])] = vectors[axis, at]
