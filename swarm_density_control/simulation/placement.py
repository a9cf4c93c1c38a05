"""Where simulated robots start."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import to_world
from swarm_density_control.fleet.contacts import pairs_within, vertical_stretch
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.scenario.schema import Scenario

_MAX_ROUNDS = 5000


def start_poses(scenario: Scenario, random: np.random.Generator) -> tuple[Floats, Floats]:
    """World positions and headings: as the scenario lists them, or else uniformly at random."""
    count, dimension = scenario.robot_count, scenario.pose_dimension
    is_unicycle = scenario.robot.model == "unicycle"
    heading = random.uniform(-np.pi, np.pi, count) if is_unicycle else np.zeros(count)
    if scenario.simulator.start_positions:
        position = np.reshape(scenario.simulator.start_positions, (count, dimension))
        _check_clear(scenario, position, "simulator.start_positions")
        return position, heading
    if scenario.topics.start_poses and any(scenario.topics.start_poses) and dimension == 2:
        listed = np.reshape(scenario.topics.start_poses, (count, 3))
        _check_clear(scenario, listed[:, :2], "topics.start_poses")
        return listed[:, :2].copy(), listed[:, 2].copy()
    return to_world(scenario, _scatter(scenario, random)), heading


def _check_clear(scenario: Scenario, position: Floats, key: str) -> None:
    for robot in np.flatnonzero(
        _is_at_obstacle(scenario, position, scenario.robot.radius)
    ).tolist():
        raise InputError(
            f"{key} starts {scenario.robot_name(robot)} at {position[robot].tolist()}, where it "
            "is in an obstacle of the floor plan. Move it to free space."
        )


def _is_at_obstacle(scenario: Scenario, position: Floats, reach: float) -> Flags:
    plan = FloorPlan.of(scenario)
    return plan.clearance(position) <= reach if plan else np.zeros(len(position), bool)


def _scatter(scenario: Scenario, random: np.random.Generator) -> Floats:
    arena, radius = Arena.of(scenario), scenario.robot.radius
    inset = radius + scenario.safety.margin if radius and not arena.periodic else 0.0

    def draw(count: int) -> Floats:
        return random.uniform(arena.lower + inset, arena.upper - inset, (count, arena.dimension))

    position = draw(scenario.robot_count)
    stretch = vertical_stretch(scenario.robot, scenario.pose_dimension)
    grid = control_grid(scenario) if FloorPlan.of(scenario) else None
    for _ in range(_MAX_ROUNDS):
        misplaced = _is_at_obstacle(scenario, position, inset)
        if isinstance(grid, FloorGrid):
            # Real maps have closed pockets, behind walls and inside shelves.
            misplaced |= grid.region_at(position) != np.bincount(grid.region).argmax()
        if radius:
            pairs = pairs_within(arena, position, 2 * radius + scenario.safety.margin, stretch)
            misplaced[pairs[:, 1]] = True
        if not misplaced.any():
            return position
        position[misplaced] = draw(int(misplaced.sum()))
    raise InputError(
        f"{'robot.radius' if radius else 'The floor plan'} leaves no room to place the robots at "
        "random. Use fewer, or list simulator.start_positions."
    )
