"""How much of a target the robots can get to on a floor plan."""

from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fleet.bodies import starting_places
from swarm_density_control.laws.resolution import control_grid, finest_grid, resolve
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target


@dataclass(frozen=True)
class Reach:
    """Shares are of the target as it was given, at its worst time.

    floor_in_obstacles: the part of `in_obstacles` that is `target.floor`.
    unreachable: in free space, but where no robot fits, or in rooms that hold too few.
    closed_floor: the share of the floor outside its largest part, if the starts are not given.
    finer_cells: an `arena.cells` that would let robots reach more.
    """

    in_obstacles: float
    floor_in_obstacles: float
    unreachable: float
    closed_floor: float
    finer_cells: tuple[int, ...] | None


def reach_of(scenario: Scenario, target: Target, times: list[float]) -> Reach:
    used, fine = control_grid(resolve(scenario, target)), finest_grid(scenario)
    assert isinstance(used, FloorGrid)
    assert isinstance(fine, FloorGrid)
    starts, covered = given_starts(scenario), fine.covered_share()
    points = fine.points.reshape(-1, scenario.dimension)
    rooms = [(_rooms_at(grid, points), robots_by_room(grid, starts)) for grid in (used, fine)]
    shares = []
    for time in times:
        mass = target.figure.frame(fine, time).density * fine.cell_volume
        in_the_open = (mass * (1 - covered)).ravel()
        lacking = [_lacking(in_the_open, *each) for each in rooms]
        shares.append([(mass * covered).sum(), *lacking])
    in_obstacles, unreachable, on_finest = np.max(shares, axis=0).tolist()
    return Reach(
        in_obstacles=in_obstacles,
        floor_in_obstacles=scenario.target.floor * float(covered.mean()),
        unreachable=unreachable,
        closed_floor=1 - used.largest_region_share if starts is None else 0.0,
        finer_cells=fine.shape if on_finest < unreachable / 2 else None,
    )


def given_starts(scenario: Scenario) -> Floats | None:
    """Where the robots start, if the scenario says."""
    if scenario.simulator.start_positions:
        return np.reshape(scenario.simulator.start_positions, (-1, scenario.dimension))
    if scenario.dimension == 2 and np.isfinite(starts := starting_places(scenario)[:, :2]).all():
        return starts
    return None


def _rooms_at(grid: FloorGrid, points: Floats) -> Integers:
    """Each point's region, counted from 1. It is 0 where no robot's body can come near."""
    reach = np.sqrt(len(grid.shape)) * (grid.clearance + grid.spacing.max())
    is_near = np.linalg.norm(grid.settle(points) - points, axis=1) <= reach
    return np.where(is_near, 1 + grid.region_at(points), 0)


def robots_by_room(grid: FloorGrid, starts: Floats | None) -> Floats:
    """Each room's share of the swarm. Robots that may start anywhere are put in the largest."""
    regions = [np.bincount(grid.region).argmax()] if starts is None else grid.region_at(starts)
    return np.bincount(np.add(regions, 1), minlength=grid.region.max() + 2) / len(regions)


def _lacking(mass: Floats, rooms: Integers, robots: Floats) -> float:
    wanted = np.bincount(rooms, mass, len(robots))
    return float(np.maximum(wanted - robots * mass.sum(), 0).sum())
