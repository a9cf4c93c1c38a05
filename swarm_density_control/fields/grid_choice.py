"""The grid that a scenario needs: the plain one for an empty box, or one among obstacles."""

from functools import lru_cache

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_among_obstacles, cells_for
from swarm_density_control.scenario.schema import Scenario

# The controller, the plant and the scores each ask for theirs, again after every change.
_floor_grid = lru_cache(maxsize=5)(FloorGrid)


def grid_for(scenario: Scenario, cells: tuple[int, ...], clearance: float) -> Grid:
    """Among obstacles, the grid holds the places that are `clearance` away from them."""
    plan = FloorPlan.of(scenario)
    return _floor_grid(plan, cells, clearance) if plan else Grid(Arena.of(scenario), cells)


def scoring_grid(scenario: Scenario) -> Grid:
    """The grid behind the scores, which no control setting can move."""
    plan, bandwidth = FloorPlan.of(scenario), scenario.metrics.bandwidth
    if plan:
        cells = cells_among_obstacles(plan.arena, bandwidth / 4.5, plan.free_share)
    else:
        cells = cells_for(Arena.of(scenario), bandwidth / 3)
    return grid_for(scenario, cells, scenario.least_radius)
