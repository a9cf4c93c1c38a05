"""The floor as the transport law sees it. Held robots, and obstacles that stand, are walls too."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.transport.space import Space
from swarm_density_control.laws.transport.ways import Ways
from swarm_density_control.scenario.schema import Scenario

# Places on routes that one second may spend on planning, and the most routes in a step.
_PLACES_PER_SECOND, _MOST_ROUTES = 2e5, 4


class Surroundings:
    """`ways` has an entry for each size of robot. It is empty while every way is straight."""

    def __init__(self, scenario: Scenario) -> None:
        self.space = Space(scenario)
        self._arena = arena = self.space.grid.arena
        self._radius = np.broadcast_to(Fleet(scenario).radius, scenario.robot_count)
        self._plan, self._margin = FloorPlan.of(scenario), scenario.safety.margin
        self._has_floor = arena.dimension > 1 and not arena.periodic
        self._things: Floats = np.zeros((0, arena.dimension + 1))
        self.ways = self._new_ways() if self._plan else {}

    def forget(self) -> None:
        if len(self._things):
            self._keep_off(self._things[:0])
        for ways in self.ways.values():
            ways.forget()

    def look(self, state: SwarmState) -> bool:
        """Take in what stands on the floor now, and say whether that has changed."""
        things = [self._things[:0]]
        if self._has_floor and state.drivable is not None and state.drivable.any():
            held = ~state.drivable & finite_rows(state.position) & (self._radius > 0)
            things.append(np.column_stack([state.position, self._radius])[held])
        if self._has_floor and (seen := state.obstacles):
            stands = seen.part(np.abs(seen.velocity).sum(axis=1) == 0)
            things.append(np.column_stack([stands.position, stands.radius + stands.berths]))
        found, cell = np.vstack(things), self.space.grid.spacing.max()
        if found.shape == self._things.shape and np.allclose(found, self._things, 0, cell):
            return False
        self._keep_off(found)
        return True

    def refine(self, goals: Floats, seconds: float) -> None:
        """Spend this much of the controller's time on routes to these goals."""
        for ways in self.ways.values():
            routes = np.clip(_PLACES_PER_SECOND * seconds / len(ways.floor.points), 1, _MOST_ROUTES)
            for _ in range(int(routes)):
                if not ways.refine(goals):
                    break

    def room_of(self, position: Floats) -> Integers:
        """Which closed room each position is in, for the smallest robots."""
        if not self.ways:
            return np.zeros(position.shape[:-1], np.intp)
        return self.ways[min(self.ways)].region_of(position)

    def reachable(self, rows: Integers, position: Floats, density: Floats) -> Floats:
        """How much of the density each robot can get to, through the doors that it fits."""
        mass = np.full(len(rows), density.sum())
        for ways, robots in self._by_size(rows):
            if not (last := ways.floor.region.max()):
                continue
            region = ways.region_of(self.space.grid.points).ravel()
            within = np.bincount(region, density.ravel(), last + 1)
            mass[robots] = within[ways.region_of(position[robots])]
        return mass

    def distances(self, rows: Integers, position: Floats, goals: Floats) -> Floats:
        """From each of these robots to each goal."""
        distance = np.linalg.norm(self._arena.shortest(goals - position[:, None]), axis=-1)
        for ways, robots in self._by_size(rows):
            distance[robots] += ways.detours(position[robots], goals)
        return distance

    def toward(self, rows: Integers, position: Floats, goals: Floats) -> Floats:
        """For each robot: a vector along the way to its goal, as long as the whole way is."""
        way = self._arena.shortest(goals - position)
        for ways, robots in self._by_size(rows):
            way[robots] = ways.toward(position[robots], goals[robots])
        return way

    def off_walls(self, rows: Integers, position: Floats, spare: float) -> Floats:
        """The shortest move that leaves each robot this much to spare from the nearest wall."""
        move = np.zeros(position.shape)
        for ways, robots in self._by_size(rows):
            move[robots] = ways.floor.off_walls(position[robots], spare)
        return move

    def _by_size(self, rows: Integers) -> list[tuple[Ways, Flags]]:
        groups = ((ways, self._radius[rows] == size) for size, ways in self.ways.items())
        return [(ways, robots) for ways, robots in groups if robots.any()]

    def _keep_off(self, things: Floats) -> None:
        self._things = things
        if not self._plan:
            self.ways = (self.ways or self._new_ways()) if len(things) else {}
        self.space.keep_off(things[:, :-1], things[:, -1])
        for ways in self.ways.values():
            ways.keep_off(things[:, :-1], things[:, -1])

    def _new_ways(self) -> dict[float, Ways]:
        sizes = np.unique(self._radius).tolist() if self._has_floor else []
        room = {size: size + self._margin * (size > 0) for size in sizes}
        return {
            size: Ways(Floor(self._arena, self._plan, room[size]), room[size]) for size in sizes
        }
