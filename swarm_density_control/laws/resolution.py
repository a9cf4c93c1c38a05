"""The automatic choices of the controller's KDE bandwidth and grid."""

import math
from contextlib import suppress

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grid_choice import grid_for
from swarm_density_control.fields.resolution import cells_among_obstacles, cells_for
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# The bandwidth as a share of the distance between neighbours, from a small swarm to a large one.
# Tuned with benchmarks/quality.py. Above 0.6, robots no longer space themselves evenly.
_COUNTS, _SHARES = (20, 200), (0.45, 0.6)
# Under a narrower kernel, the law chases each step's random wander.
_BANDWIDTH_PER_WANDER = 4
# Fewer than in an empty box, because each cell costs more.
_PLAN_CELLS_PER_BANDWIDTH = 1.2
# Cell sizes to try on a floor plan before the finest, as shares of the first choice.
_REFINEMENTS = (1, 0.7)
# Of the floor. A smaller part that the grid cuts off is not a room.
_ROOM_SHARE = 0.01


def resolve(scenario: Scenario, target: Target | None = None) -> Scenario:
    """The scenario with `control.bandwidth` and `arena.cells` filled in.

    With teams they stay unset, because each team chooses its own.
    """
    return scenario if scenario.teams else _filled_in(scenario, target)


def _filled_in(scenario: Scenario, target: Target | None = None) -> Scenario:
    if scenario.control.bandwidth and scenario.arena.cells:
        return scenario
    bandwidth = least = scenario.control.bandwidth
    if not (bandwidth and least):
        target = target or Target.of(scenario)
        bandwidth = least = _automatic_bandwidth(scenario, target, scenario.most_robots)
        if scenario.is_open:  # The grid stays as robots join, and the bandwidth follows them.
            bandwidth = _automatic_bandwidth(scenario, target, scenario.assumed_count)
    cells = scenario.arena.cells or _automatic_cells(scenario, least)
    return with_values(scenario, {"control.bandwidth": bandwidth, "arena.cells": cells})


def control_grid(scenario: Scenario, radius: float = 0.0) -> Grid:
    """The grid that the controller works on, for its smallest robots or those of this radius."""
    cells = scenario.arena.cells or _filled_in(scenario).arena.cells
    assert cells is not None
    cells *= scenario.dimension // len(cells)
    return grid_for(scenario, cells, route_clearance(scenario, radius))


def finest_grid(scenario: Scenario) -> Grid:
    """The finest grid that would be chosen automatically."""
    arena, plan = Arena.of(scenario), FloorPlan.of(scenario)
    cells = cells_among_obstacles(arena, 0, plan.free_share) if plan else cells_for(arena, 0)
    return grid_for(scenario, cells, route_clearance(scenario))


def route_clearance(scenario: Scenario, radius: float = 0.0) -> float:
    """How far from obstacles a robot's centre is routed: as far as the collision filter allows."""
    radius = max(radius, scenario.least_radius)
    return radius + scenario.safety.margin if radius else 0.0


def _automatic_cells(scenario: Scenario, bandwidth: float) -> tuple[int, ...]:
    arena, plan, detail = Arena.of(scenario), FloorPlan.of(scenario), scenario.metrics.bandwidth
    if not (plan or (scenario.topics.map and scenario.dimension == 2)):
        return cells_for(arena, min(bandwidth, detail))
    # Cells that are no wider than a robot find a door of three robots' width.
    width = min(2 * scenario.least_radius or detail, detail)
    spacing = min(bandwidth / _PLAN_CELLS_PER_BANDWIDTH, width)
    if not plan:
        return cells_among_obstacles(arena, spacing, 1)
    # A narrower door is worth a finer grid, if rooms depend on it.
    best = finest_grid(scenario)
    assert isinstance(best, FloorGrid)
    for share in _REFINEMENTS:
        cells = cells_among_obstacles(arena, share * spacing, plan.free_share)
        with suppress(InputError):
            grid = grid_for(scenario, cells, best.clearance)
            assert isinstance(grid, FloorGrid)
            if grid.largest_region_share > best.largest_region_share - _ROOM_SHARE:
                return cells
    return best.shape


def _automatic_bandwidth(scenario: Scenario, target: Target, count: int) -> float:
    """A share of the distance between neighbours in the finished shape, but not too narrow."""
    grid = control_grid(scenario) if scenario.arena.cells else finest_grid(scenario)
    times = [step.arrival for step in target.steps] or [0.0]
    squares = [grid.integrate(target.density(grid, time) ** 2) for time in times]
    spacing = (1 / np.mean(squares) / count) ** (1 / scenario.dimension)
    wander = math.sqrt(2 * scenario.swarm.diffusion * scenario.period)
    share = np.interp(count, _COUNTS, _SHARES)
    return float(f"{max(share * spacing, _BANDWIDTH_PER_WANDER * wander, *grid.spacing):.3g}")
