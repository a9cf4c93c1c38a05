"""Two laws that steer every robot, to compare ours with."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_for
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.contacts import neighbour_tree
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.laws.transport.law import TransportLaw
from swarm_density_control.laws.transport.shares import even_points
from swarm_density_control.laws.transport.surroundings import Surroundings
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

_POINTS_PER_ROBOT, _MOST_POINTS = 400, 30_000
# Of the arena's length per second. Lloyd's robots have stopped once none is faster.
_STILL = 2e-4
# Seconds between two looks at what stands on the floor.
_LOOK_PERIOD = 0.5


class AssignmentLaw(TransportLaw):
    """An optimised placement, and one assignment to it, which each robot then keeps."""

    def _budget(self, plastic: int, leader_ratio: float) -> int:
        return max(plastic, 1)

    def _pair(self, position: Floats, time: float, is_new: bool) -> None:
        layout = self._layout
        if is_new and len(position):
            layout.finish(time)
            cost = self._around.distances(layout.rows, position, layout.at(time)) ** 2
            layout.rows[linear_sum_assignment(cost)[1]] = layout.rows.copy()


class LloydLaw(Law):
    """Coverage control: each robot drives along the floor to the centroid of its Voronoi cell.

    The weight is the target to the power 1 + 2/d, with which many robots take its density.
    """

    most_robots = 2000

    def __init__(self, scenario: Scenario, target: Target) -> None:
        super().__init__(scenario, target)
        arena = Arena.of(scenario)
        self._grid = Grid(arena, cells_for(arena, 0))
        self._point_count = min(_POINTS_PER_ROBOT * scenario.robot_count, _MOST_POINTS)
        self.shape, self._around = self._points(0.0), Surroundings(scenario)

    def regroup(self) -> None:
        super().regroup()
        self._around.forget()
        self._looked_at = -np.inf

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        if self.target.moves:
            self.shape = self._points(time)
        return super().observe(state, role, time, dt)

    def steer(self, situation: Situation) -> Steering:
        scenario, arena, points = situation.scenario, self._grid.arena, self.shape
        position = to_arena(scenario, situation.position)
        inside: Any = points - arena.lower if arena.periodic else points
        owner = neighbour_tree(arena, position).query(inside)[1]
        way: Floats = np.zeros(position.shape)
        np.add.at(way, owner, arena.shortest(points - position[owner]))
        size = np.bincount(owner, minlength=len(position))
        way /= np.maximum(size, 1)[:, None]
        # A cell with no mass has no centroid, and its robot would stay off the shape for good.
        for robot in np.flatnonzero(size == 0):
            offsets = arena.shortest(points[:: len(points) // 500 + 1] - position[robot])
            way[robot] = offsets[lengths(offsets).argmin()]
        way = self._along_the_floor(situation, position, way)
        may_lead = situation.role != Role.NON_PLASTIC.value
        velocity = may_lead[:, None] * way / (2 * max(scenario.reaction_time, situation.dt))
        is_still = lengths(velocity).max() < _STILL * arena.size.max()
        self.is_formed = bool(is_still) and scenario.control.rest
        role = np.where(may_lead, Role.LEADER, situation.role).astype(np.uint8)
        velocity = world_velocity(scenario, situation.position, velocity)
        return Steering.decided(velocity, role, situation.role)

    def _along_the_floor(self, situation: Situation, position: Floats, straight: Floats) -> Floats:
        around = self._around
        if self.clock.now - self._looked_at >= _LOOK_PERIOD:
            self._looked_at = self.clock.now
            around.look(situation.state)
        if not around.ways:
            return straight
        goals = around.space.nearest(position + straight)
        around.refine(goals, situation.dt)
        rows = np.arange(situation.scenario.robot_count)[situation.robots]
        return around.toward(rows, position, goals)

    def _points(self, time: float) -> Floats:
        weight = self.target.density(self._grid, time) ** (1 + 2 / self._grid.arena.dimension)
        return even_points(self._grid, weight, self._point_count)
