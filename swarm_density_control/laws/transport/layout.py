"""The goals of the moment, planned again when the robots, the shape or the obstacles change."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.transport.goals import Goals
from swarm_density_control.laws.transport.search import point_count
from swarm_density_control.laws.transport.space import Space
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.laws.transport.ways import Ways
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Seconds between two looks at what stands on the floor, and at what is left of the shape.
_REVIEW_PERIOD = 1.0
# Robots' worth of the target that must have moved, for the goals to be planned again.
_NOTABLE = 0.3
# Pairs of a robot and a point, and places on a route, that one second may spend on planning.
_PAIRS_PER_SECOND, _PLACES_PER_SECOND = 1e6, 3e5


class Layout:
    """`rows` says which robot has each goal, and the law swaps them."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self._target, self._space = target, Space(scenario)
        self.arena = arena = self._space.grid.arena
        self.shortest = arena.shortest
        self._radius = np.broadcast_to(Fleet(scenario).radius, scenario.robot_count)
        self._plan, self._margin = FloorPlan.of(scenario), scenario.safety.margin
        self._has_floor = arena.dimension > 1 and not arena.periodic
        self._floors = {size: self._floor(size) for size in self._sizes()} if self._plan else {}
        target.density(self._space.grid)  # A sequence lays all its shapes now, and not in a step.
        self.forget()

    def forget(self) -> None:
        self._ways = {size: Ways(floor, self._room(size)) for size, floor in self._floors.items()}
        self._things = np.zeros((0, self.arena.dimension + 1))
        self._space.keep_off(self._things[:, :-1], self._things[:, -1])
        self._members: tuple[object, ...] = ()
        self._reviewed_at, self._reviews, self._planned_at = -np.inf, 0, 0.0
        self._is_reviewed = False
        self.rows: Integers = np.zeros(0, np.intp)

    @property
    def is_final(self) -> bool:
        return not self._members or self._goals.is_final

    def observe(self, state: SwarmState, time: float) -> Floats:
        """Follow the target and the obstacles. Gives an array that changes when the shape does."""
        self.stage = stage = Stage.at(self._target, time)
        probe = np.eye(self.arena.dimension)
        self.is_moving = not np.allclose(stage.carry(probe, time, time + 0.1), probe, 0, 1e-9)
        if abs(time - self._reviewed_at) >= _REVIEW_PERIOD:
            self._reviewed_at, self._is_reviewed = time, True
            self._keep_off(state)
        return np.array([stage.number, time * self.is_moving, self._reviews])

    def update(
        self, rows: Integers, position: Floats, fixed: Floats, time: float, dt: float
    ) -> bool:
        """Do one step's share of the planning, and say whether the goals are new."""
        room = self._ways[min(self._ways)].region_of(position) if self._ways else 0 * rows
        members = (rows.tobytes(), len(fixed), self.stage.number, self.is_moving)
        before = self._goals.places if self._members else None
        if members != self._members or (self._is_reviewed and self._is_outdated(room, fixed, time)):
            self._begin(rows, position, room, fixed, time, members[2:] == self._members[2:])
            self._members = members
        self._is_reviewed = False
        rounds = _PAIRS_PER_SECOND * min(dt, 0.1) / (len(rows) * point_count(len(rows)))
        for _ in range(int(np.clip(rounds, 1, 6))):
            if not self._goals.is_final:
                self._goals.improve()
        for ways in self._ways.values() if len(self.rows) else ():
            routes = max(int(_PLACES_PER_SECOND * min(dt, 0.1) / len(ways.floor.points)), 1)
            all(ways.refine(self.at(time)) for _ in range(min(routes, 4)))
        return self._goals.places is not before

    def finish(self, time: float) -> None:
        """Do all the planning that is left, at once."""
        while not self._goals.is_final:
            self._goals.improve()
        for ways in self._ways.values():
            while ways.refine(self.at(time)):
                pass

    def at(self, time: float, is_placed: bool = True) -> Floats:
        """The goals at some time. Those that a motion takes into an obstacle go round it."""
        goals = self.stage.carry(self._goals.places, self._planned_at, time)
        return self._space.nearest(goals) if is_placed else goals

    def distances(self, goals: Integers, position: Floats, time: float) -> Floats:
        """From the robots that have these goals now, to each of the goals."""
        places = self.at(time)[goals]
        distance = np.linalg.norm(self.shortest(places - position[:, None]), axis=-1)
        for size, ways in self._ways.items():
            robots = self._radius[self.rows[goals]] == size
            distance[robots] += ways.detours(position[robots], places)
        return distance

    def toward(self, position: Floats, goals: Floats) -> Floats:
        """For each robot: a vector along the way to its goal, as long as the whole way is."""
        way = self.shortest(goals - position)
        for size, ways in self._ways.items():
            if (robots := self._radius[self.rows] == size).any():
                way[robots] = ways.toward(position[robots], goals[robots])
        return way

    def _begin(
        self,
        rows: Integers,
        position: Floats,
        room: Integers,
        fixed: Floats,
        time: float,
        is_same_shape: bool,
    ) -> None:
        guide = np.full((len(self._radius), position.shape[1]), np.nan)
        guide[rows] = position
        if is_same_shape:
            guide[self.rows] = self.at(time)
        self._density, self._fixed = self._wanted(time), fixed
        self._census = np.sort(np.bincount(room))
        rooms = self._rooms()
        able = self._can_reach(rows, position)
        self._goals = Goals(self._space, self._density, rooms, guide[rows[able]], room[able], fixed)
        self.rows, self._planned_at = rows[able][self._goals.robots], time

    def _is_outdated(self, room: Integers, fixed: Floats, time: float) -> bool:
        census, count = np.sort(np.bincount(room)), len(room)
        if not np.array_equal(census[census > 0], self._census[self._census > 0]):
            return True
        spacing = (self.arena.volume / (count + len(fixed))) ** (1 / self.arena.dimension)
        if lengths(self.shortest(fixed - self._fixed)).max(initial=0) > spacing / 5:
            return True
        if not self.is_moving:
            return bool(np.abs(self._wanted(time) - self._density).sum() * count > 2 * _NOTABLE)
        if self.arena.periodic:
            return False
        # A shape that leaves the arena, or comes into it, is not the same shape carried along.
        now, then = (
            np.tensordot(each, self._space.grid.points, each.ndim)
            for each in (self._wanted(time), self._density)
        )
        carried = self.stage.carry(then[None], self._planned_at, time)[0]
        return bool(np.linalg.norm(carried - now) > spacing / 20)

    def _wanted(self, time: float) -> Floats:
        """The share of the robots that each cell should hold."""
        density = self._target.density(self._space.grid, self.stage.shown(time))
        # A gap that is cut into a moving shape would travel with it.
        if not self.is_moving:
            density = density * self._space.is_open
        return density / (density.sum() or 1)

    def _rooms(self) -> Integers:
        grid = self._space.grid
        if not self._ways:
            return np.zeros(grid.shape, np.intp)
        return self._ways[min(self._ways)].region_of(grid.points)

    def _can_reach(self, rows: Integers, position: Floats) -> Integers:
        """Large robots that no door lets through to the shape leave it to the small ones."""
        able = np.ones(len(rows), bool)
        for size in sorted(self._ways)[1:]:
            ways, robots = self._ways[size], self._radius[rows] == size
            region = ways.region_of(self._space.grid.points).ravel()
            mass = np.bincount(region, self._density.ravel(), ways.floor.region.max() + 1)
            able[robots] = mass[ways.region_of(position[robots])] * len(rows) > _NOTABLE
        return np.flatnonzero(able)

    def _keep_off(self, state: SwarmState) -> None:
        """Held robots and obstacles that stand are walls."""
        things = [self._things[:0]]
        if self._has_floor and state.drivable is not None and state.drivable.any():
            held = ~state.drivable & finite_rows(state.position) & (self._radius > 0)
            things.append(np.column_stack([state.position, self._radius])[held])
        if self._has_floor and (seen := state.obstacles):
            stands = seen.part(~seen.velocity.any(axis=1))
            things.append(np.column_stack([stands.position, stands.radius + stands.berths]))
        found, cell = np.vstack(things), self._space.grid.spacing.max()
        if found.shape == self._things.shape and np.allclose(found, self._things, 0, cell):
            return
        self._things, before = found, self._space.is_open
        if not len(found) and not self._plan:
            self._ways = {}
        elif not self._ways:
            self._ways = {size: Ways(self._floor(size), self._room(size)) for size in self._sizes()}
        for each in (self._space, *self._ways.values()):
            each.keep_off(found[:, :-1], found[:, -1])
        if self._members:
            shape = self._target.density(self._space.grid, self._planned_at)
            changed = shape[before != self._space.is_open].sum() / shape.sum()
            self._reviews += changed * len(self.rows) > _NOTABLE

    def _sizes(self) -> list[float]:
        return np.unique(self._radius).tolist() if self._has_floor else []

    def _room(self, radius: float) -> float:
        return radius + self._margin if radius else 0.0

    def _floor(self, radius: float) -> Floor:
        return Floor(self.arena, self._plan, self._room(radius))
