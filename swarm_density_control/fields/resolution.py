"""The automatic choices of KDE bandwidth and grid size."""

import math

import numpy as np
from scipy import fft

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.targets import target_density
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario

_CELLS_PER_BANDWIDTH = 1.5
# Total cells of an automatic grid, by dimension.
_FEWEST_CELLS = (256, 48**2, 16**3)
_MOST_CELLS = (4096, 192**2, 48**3)
_FEWEST_PER_AXIS = 4
# The bandwidth as a share of the distance between neighbours, from a small swarm to a large one.
# Tuned with benchmarks/quality.py. Above 0.6, robots no longer space themselves evenly.
_COUNTS, _SHARES = (20, 200), (0.45, 0.6)
# Under a narrower kernel, the law chases each step's random wander.
_BANDWIDTH_PER_WANDER = 4


def resolve(scenario: Scenario) -> Scenario:
    """The scenario with `control.bandwidth` and `arena.cells` filled in."""
    if scenario.control.bandwidth and scenario.arena.cells:
        return scenario
    bandwidth = scenario.control.bandwidth or _automatic_bandwidth(scenario)
    finest = min(bandwidth, scenario.metrics.bandwidth)
    cells = scenario.arena.cells or cells_for(Arena.of(scenario), finest)
    return with_values(scenario, {"control.bandwidth": bandwidth, "arena.cells": cells})


def control_grid(scenario: Scenario) -> Grid:
    """The grid that the controller works on."""
    cells = resolve(scenario).arena.cells
    assert cells is not None
    return Grid(Arena.of(scenario), cells * (scenario.dimension // len(cells)))


def cells_for(arena: Arena, bandwidth: float) -> tuple[int, ...]:
    """Cells that resolve a kernel, within what a control step can afford."""
    coarsest = _spacing_for(arena, _FEWEST_CELLS[arena.dimension - 1])
    finest = _spacing_for(arena, _MOST_CELLS[arena.dimension - 1])
    return cells_of_size(arena, np.clip(bandwidth / _CELLS_PER_BANDWIDTH, finest, coarsest))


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


def _automatic_bandwidth(scenario: Scenario) -> float:
    """A share of the distance between neighbours in the finished shape, but not too narrow."""
    count = scenario.robot_count
    grid = control_grid(with_values(scenario, {"control.bandwidth": 1e-9}))
    occupied = 1 / grid.integrate(target_density(grid, scenario.target) ** 2)
    spacing = (occupied / count) ** (1 / scenario.dimension)
    wander = math.sqrt(2 * scenario.swarm.diffusion * scenario.period)
    share = np.interp(count, _COUNTS, _SHARES)
    return float(f"{max(share * spacing, _BANDWIDTH_PER_WANDER * wander, *grid.spacing):.3g}")
