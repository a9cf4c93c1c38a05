"""Where simulated robots start."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.track import to_world
from swarm_density_control.robots.contacts import pairs_within
from swarm_density_control.scenario.schema import Scenario

_MAX_ROUNDS = 5000


def start_poses(scenario: Scenario, random: np.random.Generator) -> tuple[Floats, Floats]:
    """World positions and headings: as the scenario lists them, or else uniformly at random."""
    count, dimension = scenario.robot_count, scenario.pose_dimension
    is_unicycle = scenario.robot.model == "unicycle"
    heading = random.uniform(-np.pi, np.pi, count) if is_unicycle else np.zeros(count)
    if scenario.simulator.start_positions:
        return np.reshape(scenario.simulator.start_positions, (count, dimension)), heading
    if scenario.topics.start_poses and any(scenario.topics.start_poses) and dimension == 2:
        listed = np.reshape(scenario.topics.start_poses, (count, 3))
        return listed[:, :2].copy(), listed[:, 2].copy()
    return to_world(scenario, _scatter(scenario, random)), heading


def _scatter(scenario: Scenario, random: np.random.Generator) -> Floats:
    arena, radius = Arena.of(scenario), scenario.robot.radius
    inset = radius + scenario.safety.margin if radius and not arena.periodic else 0.0

    def draw(count: int) -> Floats:
        return random.uniform(arena.lower + inset, arena.upper - inset, (count, arena.dimension))

    position = draw(scenario.robot_count)
    if not radius:
        return position
    for _ in range(_MAX_ROUNDS):
        pairs = pairs_within(arena, position, 2 * radius + scenario.safety.margin)
        if not len(pairs):
            return position
        crowded = np.unique(pairs[:, 1])
        position[crowded] = draw(len(crowded))
    raise InputError(
        "robot.radius leaves no room to place the robots at random. "
        "Use fewer, or list simulator.start_positions."
    )
