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
_BANDWIDTH_PER_SPACING = 0.5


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
    coarsest, finest = (
        (arena.volume / cells[arena.dimension - 1]) ** (1 / arena.dimension)
        for cells in (_FEWEST_CELLS, _MOST_CELLS)
    )
    return cells_of_size(arena, np.clip(bandwidth / _CELLS_PER_BANDWIDTH, finest, coarsest))


def cells_of_size(arena: Arena, spacing: float) -> tuple[int, ...]:
    """Near-square cells, in numbers that transform fast."""
    counts = (min(max(math.ceil(size / spacing - 1e-9), 4), _MOST_CELLS[0]) for size in arena.size)
    return tuple(fft.next_fast_len(count, real=True) for count in counts)


def _automatic_bandwidth(scenario: Scenario) -> float:
    """A fraction of the distance between neighbours in the finished shape."""
    arena = Arena.of(scenario)
    grid = control_grid(with_values(scenario, {"control.bandwidth": 1e-9}))
    occupied = 1 / grid.integrate(target_density(grid, scenario.target) ** 2)
    spacing = (occupied / scenario.robot_count) ** (1 / arena.dimension)
    return float(f"{max(_BANDWIDTH_PER_SPACING * spacing, grid.spacing.max()):.3g}")
