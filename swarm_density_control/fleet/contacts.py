"""Which robots are near each other, and which touch."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import column, largest
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.scenario.schema import Scenario


def neighbour_tree(world: Arena, position: Floats) -> cKDTree:
    """A search tree over finite positions that sees across a periodic boundary."""
    if not world.periodic:
        return cKDTree(position, balanced_tree=False)
    # The first remainder can round up to the size itself.
    inside = (position - world.lower) % world.size % world.size
    return cKDTree(inside, boxsize=world.size, balanced_tree=False)


def vertical_stretch(scenario: Scenario) -> float:
    """How many times as tall as it is wide the space is that a robot keeps to itself, at most."""
    if scenario.pose_dimension < 3 or not scenario.bulkiest.radius:
        return 1.0
    robots = [part.scenario.robot for part in scenario.parts]
    return max(1.0, *((robot.vertical_radius or 0) / robot.radius for robot in robots))


def pairs_within(world: Arena, position: Floats, distance: float, stretch: float = 1.0) -> Integers:
    """Rows (i, j) with i < j of the robots at most `distance` apart, or `stretch` times it in z."""
    if stretch > 1:
        squash = np.array([1, 1, 1 / stretch])
        world = Arena(world.size * squash, world.center * squash, world.periodic)
        position = position * squash
    return neighbour_tree(world, position).query_pairs(distance, output_type="ndarray")


def touching_pairs(
    world: Arena, position: Floats, radius: float | Floats, stretch: float = 1.0
) -> Integers:
    """Rows (i, j) with i < j of the bodies that touch. Robots at NaN are left out."""
    known = np.flatnonzero(finite_rows(position))
    pairs = known[pairs_within(world, position.take(known, axis=0), 2 * largest(radius), stretch)]
    if not isinstance(radius, np.ndarray):
        return pairs
    offset = world.shortest(position[pairs[:, 0]] - position[pairs[:, 1]])
    offset[:, 2:] /= stretch
    return pairs[lengths(offset) <= radius[pairs].sum(axis=1)]


class ContactCounter:
    """Counts the times that a body starts to touch another, a wall or the `floor_plan`."""

    def __init__(
        self, world: Arena, radius: float | Floats, floor_plan: FloorPlan | None = None
    ) -> None:
        self.floor_plan = floor_plan
        self._world = world
        self._radius = radius
        self._touching: set[tuple[int, int]] = set()
        self.count = 0
        # The pairs that began to touch in the last update. A wall is a negative number.
        self.begun: list[tuple[int, int]] = []

    def update(self, position: Floats, pairs: Integers | None = None) -> None:
        """Give the `pairs` that touch, if they are known."""
        if not largest(self._radius):
            return
        if pairs is None:
            pairs = touching_pairs(self._world, position, self._radius)
        touching = set(map(tuple, pairs.tolist())) | self._at_walls(position)
        self.begun = sorted(touching - self._touching)
        self.count += len(self.begun)
        self._touching = touching | self._out_of_sight(position)

    def _out_of_sight(self, position: Floats) -> set[tuple[int, int]]:
        """The contacts that cannot be seen to have ended."""
        return {
            pair
            for pair in self._touching
            if any(at >= 0 and np.isnan(position[at, 0]) for at in pair)
        }

    def _at_walls(self, position: Floats) -> set[tuple[int, int]]:
        """Pairs of a robot and a negative number for the axis, or for the floor plan."""
        world = self._world
        if world.periodic:
            return set()
        gaps = world.size / 2 - np.abs(position - world.center)
        if self.floor_plan:
            gaps = np.column_stack([gaps, self.floor_plan.clearance(position)])
        robots, axes = np.nonzero(gaps <= column(self._radius))
        return set(zip(robots.tolist(), (-1 - axes).tolist(), strict=True))
