"""Where simulated robots start."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import to_arena, to_world
from swarm_density_control.fleet.bodies import Fleet, column, largest, pick, starting_places
from swarm_density_control.fleet.contacts import touching_pairs, vertical_stretch
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario

_MAX_ROUNDS = 5000


def start_poses(scenario: Scenario, random: np.random.Generator) -> tuple[Floats, Floats]:
    """World positions and headings: as the scenario lists them, or else uniformly at random."""
    count, dimension = scenario.robot_count, scenario.pose_dimension
    turns = Fleet(scenario).each(lambda kind: not platform_of(kind).moves_sideways)
    heading = random.uniform(-np.pi, np.pi, count) * turns if np.any(turns) else np.zeros(count)
    if scenario.simulator.start_positions:
        position = np.reshape(scenario.simulator.start_positions, (count, dimension))
        _check_clear(scenario, position, "simulator.start_positions")
        return position, heading
    position = np.full((count, scenario.dimension), np.nan)
    if dimension == 2 and np.isfinite(listed := starting_places(scenario)).any():
        _check_clear(scenario, listed[:, :2], "topics.start_poses")
        heading = np.where(np.isnan(listed[:, 2]), heading, listed[:, 2])
        if np.isfinite(listed).all():
            return listed[:, :2].copy(), heading
        position = to_arena(scenario, listed[:, :2].copy())
    return to_world(scenario, scatter(scenario, position, random)), heading


def _check_clear(scenario: Scenario, position: Floats, key: str) -> None:
    is_blocked = _is_at_obstacle(scenario, position, Fleet(scenario).radius)
    for robot in np.flatnonzero(is_blocked).tolist():
        raise InputError(
            f"{key} starts {scenario.robot_name(robot)} at {position[robot].tolist()}, where it "
            "is in an obstacle of the floor plan. Move it to free space."
        )


def _is_at_obstacle(scenario: Scenario, position: Floats, reach: float | Floats) -> Flags:
    plan = FloorPlan.of(scenario)
    return plan.clearance(position) <= reach if plan else np.zeros(len(position), bool)


def scatter(scenario: Scenario, position: Floats, random: np.random.Generator) -> Floats:
    """Fill in the positions that are NaN."""
    arena, radius, margin = Arena.of(scenario), Fleet(scenario).radius, scenario.safety.margin
    has_bodies, is_loose = largest(radius) > 0, np.isnan(position[:, 0])
    inset = radius + margin if has_bodies and not arena.periodic else 0.0

    def draw(robots: Flags) -> None:
        edge, shape = column(pick(inset, robots)), (robots.sum(), arena.dimension)
        position[robots] = random.uniform(arena.lower + edge, arena.upper - edge, shape)

    draw(is_loose)
    stretch = vertical_stretch(scenario)
    grid = control_grid(scenario, largest(radius)) if FloorPlan.of(scenario) else None
    docks = Docks(scenario) if has_bodies and scenario.docks.listed else None
    for _ in range(_MAX_ROUNDS):
        misplaced = _is_at_obstacle(scenario, position, inset)
        if isinstance(grid, FloorGrid):
            # Real maps have closed pockets, behind walls and inside shelves.
            misplaced |= grid.region_at(position) != np.bincount(grid.region).argmax()
        if docks:
            misplaced |= docks.charger_distance(position).min(axis=1) < radius + margin
        if has_bodies:
            first, second = touching_pairs(arena, position, radius + margin / 2, stretch).T
            misplaced[np.where(is_loose[second], second, first)] = True
        if not (misplaced & is_loose).any():
            return position
        draw(misplaced & is_loose)
    raise InputError(
        f"{'robot.radius' if has_bodies else 'The floor plan'} leaves no room to place the "
        "robots at random. Use fewer, or list simulator.start_positions."
    )
