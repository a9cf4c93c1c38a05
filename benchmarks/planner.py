"""What a practitioner would write: goals, an optimal assignment, shortest paths and ORCA.

It steers every robot, and assigns the goals afresh every few seconds, which clears many jams.
"""

import numpy as np
import pyrvo
from scipy import ndimage, sparse
from scipy.cluster.vq import kmeans2
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# In metres.
_CELL = 0.05
# How many cells along its path a robot aims.
_LOOKAHEAD = 4
# In seconds.
_REASSIGN_EVERY, _AGENT_HORIZON, _WALL_HORIZON = 2.0, 2.0, 1.0
_MOVES = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2))


class Planner:
    def __init__(self, scenario: Scenario) -> None:
        plan, robot = FloorPlan.of(scenario), scenario.robot
        assert plan
        self._scenario, self._lower, self._steps = scenario, plan.arena.lower, 0
        shape = tuple(np.rint(plan.arena.size / _CELL).astype(int))
        self._points = self._lower + _CELL * (np.indices(shape).reshape(2, -1).T + 0.5)
        radius = robot.radius + scenario.safety.margin / 2
        free = (plan.clearance(self._points) > radius + _CELL).reshape(shape)
        nearest = ndimage.distance_transform_edt(~free, return_indices=True)[1]
        self._nearest_free = np.ravel_multi_index(tuple(nearest), shape)
        density = Target.of(scenario).density(Grid(plan.arena, shape)) * free
        goals = self._cells(_spread(self._points, density.ravel(), scenario))
        self._distance, self._next = dijkstra(_graph(free), False, goals, return_predecessors=True)
        self._next[np.arange(len(goals)), goals] = goals
        self._orca = _orca(scenario, plan, radius)

    def velocity(self, position: Floats) -> Floats:
        scenario, orca, cells = self._scenario, self._orca, self._cells(position)
        if self._steps % round(_REASSIGN_EVERY / scenario.period) == 0:
            self._goal = linear_sum_assignment(self._distance[:, cells].T ** 2)[1]
        self._steps += 1
        for _ in range(_LOOKAHEAD):
            cells = self._next[self._goal, cells]
        way = self._points[cells] - position
        way[lengths(way) < _CELL] = 0
        preferred = limit_length(way / (_LOOKAHEAD * _CELL), 1.0) * scenario.robot.max_speed
        for robot in range(len(position)):
            orca.set_agent_position(robot, tuple(position[robot]))
            orca.set_agent_pref_velocity(robot, tuple(preferred[robot]))
        orca.do_step()
        return np.array([orca.get_agent_velocity(i).to_tuple() for i in range(len(position))])

    def _cells(self, position: Floats) -> Integers:
        index = np.clip(
            (position - self._lower) / _CELL, 0, np.subtract(self._nearest_free.shape, 1)
        )
        return self._nearest_free[tuple(index.astype(int).T)]


def _spread(points: Floats, density: Floats, scenario: Scenario) -> Floats:
    """One goal for each robot: the k-means of draws from the target."""
    random = np.random.default_rng(scenario.seed)
    draws = random.choice(points, 200 * scenario.robot_count, p=density / density.sum())
    return kmeans2(draws, scenario.robot_count, 30, minit="++", seed=random)[0]


def _graph(free: Flags) -> sparse.csr_matrix:
    """Joins each free cell to its free neighbours in 16 directions."""
    index = np.pad(
        np.where(free, np.arange(free.size).reshape(free.shape), -1), 2, constant_values=-1
    )
    graph = sparse.csr_matrix((free.size, free.size))
    for move in _MOVES:
        other = np.roll(index, move, (0, 1))
        both = (index >= 0) & (other >= 0)
        length = np.full(both.sum(), _CELL * np.hypot(*move))
        graph += sparse.csr_matrix((length, (index[both], other[both])), graph.shape)
    return graph


def _orca(scenario: Scenario, plan: FloorPlan, radius: float) -> pyrvo.RVOSimulator:
    speed = scenario.robot.max_speed
    reach = 2 * (radius + speed * _AGENT_HORIZON)
    orca = pyrvo.RVOSimulator(
        scenario.period, reach, 10, _AGENT_HORIZON, _WALL_HORIZON, radius, speed
    )
    for _ in range(scenario.robot_count):
        orca.add_agent((0.0, 0.0))
    # Anticlockwise corners keep robots out, and clockwise ones keep them in.
    for (left, bottom), (right, top) in plan.boxes():
        orca.add_obstacle([(left, bottom), (right, bottom), (right, top), (left, top)])
    (left, bottom), (right, top) = plan.arena.lower, plan.arena.upper
    orca.add_obstacle([(left, bottom), (left, top), (right, top), (right, bottom)])
    orca.process_obstacles()
    return orca
