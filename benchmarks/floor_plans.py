"""Generated floor plans: six rooms, with dead ends, narrow doors and furniture."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario

# In metres.
SIZE, WALL, ROBOT_WIDTH = np.array([10.5, 7.0]), 0.1, 0.25
_WALL_SHIFT, _JAMB, _START_SPACING = 0.3, 0.15, 0.4
# Rooms 0 to 2 are the lower row.
_NEIGHBOURS = np.array([(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)])
HARDWARE = {
    "simulator.pose_noise": 0.002,
    "simulator.heading_noise": 0.01,
    "simulator.latency": 0.1,
    "simulator.actuator_lag": 0.05,
}


class Rooms(NamedTuple):
    """`goals` are the target's rooms, as lower and upper corners."""

    scenario: Scenario
    goals: Floats

    def arrived(self, position: Floats) -> float:
        """The share of the swarm in the target's rooms.

        A room counts for at most a tenth of the swarm more than its due, so that robots which
        only pass through one room on their way to the other have not arrived.
        """
        inside = (position[:, None] >= self.goals[:, 0]) & (position[:, None] <= self.goals[:, 1])
        return float(np.minimum(inside.all(axis=2).mean(axis=0), 1 / len(self.goals) + 0.1).sum())


def generate(seed: int, changes: Mapping[str, Any] | None = None) -> Rooms:
    """The robots of `rooms`, with the target in one room or two.

    With an odd seed they all start in the room that is farthest from it, and otherwise anywhere.
    """
    random = np.random.default_rng(seed)
    xs, ys = np.linspace(0, SIZE[0], 4), np.linspace(0, SIZE[1], 3)
    for lines in (xs, ys):
        lines[1:-1] += random.uniform(-_WALL_SHIFT, _WALL_SHIFT, len(lines) - 2)
    rooms = np.array(
        [[(xs[i], ys[j]), (xs[i + 1], ys[j + 1])] for j in range(2) for i in range(3)]
    ).round(2)
    doors = _doors(random)
    boxes = [
        box
        for first, second in _NEIGHBOURS
        for box in _wall(rooms[first], rooms[second], doors[first, second], random)
    ]
    goals = random.choice(len(rooms), random.integers(1, 3), replace=False)
    start = shortest_path(doors, directed=False)[goals].min(axis=0).argmax()
    for room in set(range(len(rooms))) - {start, *goals}:
        middle = rooms[room].mean(axis=0) + random.uniform(-0.2, 0.2, 2)
        boxes.append(middle + [[-1], [1]] * random.uniform(0.15, 0.45, 2))
    values = {
        "seed": seed,
        "arena.size": SIZE.tolist(),
        "arena.center": (SIZE / 2).tolist(),
        "arena.obstacles": np.ravel(boxes).round(3).tolist(),
        "target.centers": rooms[goals].mean(axis=1).ravel().tolist(),
        "target.sigma": 0.6,
    }
    scenario = load_scenario("rooms", {**values, **HARDWARE, **(changes or {})})
    area = rooms[start] if seed % 2 else np.array([(0, 0), SIZE])
    position = _scatter(scenario, area, random).ravel().tolist()
    return Rooms(with_values(scenario, {"simulator.start_positions": position}), rooms[goals])


def _doors(random: np.random.Generator) -> Flags:
    """A tree of doors, so that some rooms are dead ends. A quarter of the plans get a loop."""
    weights = np.zeros((6, 6))
    weights[tuple(_NEIGHBOURS.T)] = random.uniform(1, 2, len(_NEIGHBOURS))
    doors = minimum_spanning_tree(weights).toarray() > 0
    if random.random() < 0.25:
        doors[tuple(random.choice(np.argwhere((weights > 0) & ~doors)))] = True
    return doors


def _wall(
    first: Floats, second: Floats, has_door: bool, random: np.random.Generator
) -> list[Floats]:
    """The boxes of the wall between two rooms. Half of the doors are four robots wide."""
    wall = np.array([second[0] - WALL / 2, first[1] + WALL / 2])
    if not has_door:
        return [wall]
    along, width = (wall[1] - wall[0]).argmax(), ROBOT_WIDTH * random.choice([4, 4, 5, 6])
    before, after = wall.copy(), wall.copy()
    before[1, along] = random.uniform(wall[0, along] + _JAMB, wall[1, along] - _JAMB - width)
    after[0, along] = before[1, along] + width
    return [before, after]


def _scatter(scenario: Scenario, area: Floats, random: np.random.Generator) -> Floats:
    plan = FloorPlan.of(scenario)
    assert plan
    tries = random.uniform(area[0] + ROBOT_WIDTH, area[1] - ROBOT_WIDTH, (5000, 2))
    tries, placed = tries[plan.clearance(tries) > ROBOT_WIDTH], []
    for _ in range(scenario.robot_count):
        placed.append(tries[0])
        tries = tries[np.linalg.norm(tries - tries[0], axis=1) > _START_SPACING]
    return np.array(placed)
