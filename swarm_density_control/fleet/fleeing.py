"""How a herd flees. docs/herding.md has the rule."""

from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import wall_distance
from swarm_density_control.fleet.contacts import neighbour_tree
from swarm_density_control.fleet.kinematics import finite_rows, lengths, limit_length
from swarm_density_control.scenario.schema import Scenario

# How hard a wall that it touches repels a fleeing robot, against the herder's 1.
_SHYNESS = 1.1
_LEAST_SPAN = 0.02  # m
_SIDES = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


def fright(distance: Floats, reach: float | Floats) -> Floats:
    """It is 1 within half of the reach of a herder, and falls to 0 at the reach."""
    return np.maximum(np.minimum(2 - distance * (2 / reach), 1), 0)


@dataclass(frozen=True)
class Fleeing:
    """For bodies of one `radius`, which flee at up to `speed` from herders within `reach`."""

    arena: Arena
    radius: float
    speed: float
    reach: float

    @classmethod
    def believed(cls, scenario: Scenario) -> "Fleeing":
        rule, radius = scenario.interaction, scenario.bulkiest.radius
        return cls(Arena.of(scenario), radius, rule.flee_speed, rule.repulsion_length)

    @classmethod
    def true(cls, scenario: Scenario) -> "Fleeing":
        rule, plant = cls.believed(scenario), scenario.plant
        speed, reach = plant.flee_speed or rule.speed, plant.repulsion_length or rule.reach
        return cls(rule.arena, rule.radius, speed, reach)

    def velocity(self, position: Floats, is_herd: Flags, plan: FloorPlan | None) -> Floats:
        """Of every robot. The herd flees from all the others, and those at NaN do not count."""
        is_known, velocity = finite_rows(position), np.zeros(position.shape)
        herd, others = position[is_known & is_herd], position[is_known & ~is_herd]
        trees = neighbour_tree(self.arena, herd), neighbour_tree(self.arena, others)
        near = trees[0].sparse_distance_matrix(trees[1], self.reach, output_type="ndarray")
        if len(near):
            offset = herd[near["i"]] - others[near["j"]]
            total = np.zeros(herd.shape)
            np.add.at(total, near["i"], self.push(offset, self.shyness(herd, plan)[near["i"]]))
            velocity[is_known & is_herd] = self.speed * limit_length(total, 1.0)
        return velocity

    def push(self, offset: Floats, shyness: Floats) -> Floats:
        """The velocity, as a share of `speed`, of a robot that is at `offset` from one herder."""
        distance = np.maximum(lengths(offset), 1e-9)[..., None]
        return fright(distance, self.reach) * (offset / distance + shyness)

    def shyness(self, position: Floats, plan: FloorPlan | None) -> Floats:
        """A frightened robot also veers off a wall. No herder could get behind one that did not."""
        room = wall_distance(self.arena, plan, position)
        nearness = (1 - (room - self.radius) / (self.reach / 2)).clip(0, 1)
        if not nearness.any():
            return np.zeros(position.shape)
        # The slope is taken as widely as there is room, so that both walls of a corner count.
        span = np.maximum(room, _LEAST_SPAN)[:, None]
        probes = (position[:, None] + span[..., None] * _SIDES).reshape(-1, 2)
        beside = wall_distance(self.arena, plan, probes).reshape(-1, len(_SIDES))
        away = limit_length((beside[:, :2] - beside[:, 2:]) / span, 1.0)
        return _SHYNESS * away * nearness[:, None]
