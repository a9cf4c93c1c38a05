"""How many cells a grid gets."""

import math

import numpy as np
from scipy import fft

from swarm_density_control.fields.arena import Arena

_CELLS_PER_BANDWIDTH = 1.5
# Total cells of an automatic grid, by dimension.
_FEWEST_CELLS = (256, 48**2, 16**3)
_MOST_CELLS = (4096, 192**2, 48**3)
_FEWEST_PER_AXIS = 4
# Among obstacles, by dimension: the fewest cells, the most free cells, and the most in all.
_PLAN_CELLS = {2: (80**2, 160**2, 512**2), 3: (16**3, 24**3, 32**3)}


def cells_for(arena: Arena, bandwidth: float) -> tuple[int, ...]:
    """Cells that resolve a kernel, within what a control step can afford."""
    coarsest = _spacing_for(arena, _FEWEST_CELLS[arena.dimension - 1])
    finest = _spacing_for(arena, _MOST_CELLS[arena.dimension - 1])
    return cells_of_size(arena, np.clip(bandwidth / _CELLS_PER_BANDWIDTH, finest, coarsest))


def cells_among_obstacles(arena: Arena, spacing: float, free_share: float) -> tuple[int, ...]:
    """Cells of about this size, within what a step can afford. Blocked cells cost little."""
    fewest, most_free, most = _PLAN_CELLS[arena.dimension]
    coarsest = _spacing_for(arena, fewest)
    finest = _spacing_for(arena, min(most_free / free_share, most))
    return cells_of_size(arena, np.clip(spacing, finest, coarsest))


def cells_totalling(arena: Arena, total: int) -> tuple[int, ...]:
    """About `total` near-square cells."""
    return cells_of_size(arena, _spacing_for(arena, total))


def _spacing_for(arena: Arena, total: float) -> float:
    """The side of `total` square cells. A thin axis takes its few cells out of the total first."""
    sizes = sorted(arena.size)
    while True:
        spacing = (math.prod(sizes) / total) ** (1 / len(sizes))
        if len(sizes) == 1 or sizes[0] >= _FEWEST_PER_AXIS * spacing:
            return float(spacing)
        sizes, total = sizes[1:], total / _FEWEST_PER_AXIS


def cells_of_size(arena: Arena, spacing: float) -> tuple[int, ...]:
    """Near-square cells, in numbers that transform fast."""
    counts = (max(math.ceil(size / spacing - 1e-9), _FEWEST_PER_AXIS) for size in arena.size)
    return tuple(fft.next_fast_len(count, real=True) for count in counts)
