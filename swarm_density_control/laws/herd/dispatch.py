"""Which herder goes to which stray, and by what way."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor, Route, cell_of
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.herd.pushes import Pushes
from swarm_density_control.laws.resolution import route_clearance
from swarm_density_control.laws.transport.space import Space
from swarm_density_control.scenario.schema import Scenario

NOBODY = -1
# A metre counts this many more for each unit of harm, and this many where a thing stands.
_TOLL, _BLOCKED = 8.0, 20.0
# Metres of driving that a stray is worth more, for each metre that it has to go.
_WORTH = 1.5
# Of the reach: the floor's cells, the lead of a waypoint, and how far an idle herder keeps off.
_CELL, _LEAD, _ASIDE = 0.25, 0.5, 1.4
# Metres. On a floor plan, a longer lead would cut corners.
_LEAD_ON_PLAN = 0.3
# In each round every herder that is left chooses among the strays that it is the nearest to.
_ROUNDS = 3


class Dispatch:
    """Ways are the cheapest over the floor, on which it costs more to disturb the herd."""

    def __init__(self, scenario: Scenario, space: Space) -> None:
        plan, self._reach = FloorPlan.of(scenario), scenario.interaction.repulsion_length
        cell = None if plan else _CELL * self._reach
        self._floor = Floor(space.grid.arena, plan, route_clearance(scenario), cell)
        self.space, self._places = space, cKDTree(self._floor.points)
        self._cells = cell_of(space.grid, self._floor.points)
        self.lead = min(_LEAD * self._reach, _LEAD_ON_PLAN if plan else np.inf)

    def send(
        self, pushes: Pushes, herders: Floats, strays: Integers, way: Floats
    ) -> tuple[Integers, Floats]:
        """Each herder's charge and waypoint. `way` leads each of the herd to its goal."""
        is_blocked = ~self.space.open_cells[self._cells]
        toll = 1 + _TOLL * pushes.harm(self._places) + _BLOCKED * is_blocked
        charges, waypoints = self._to_strays(pushes, herders, strays, lengths(way[strays]), toll)
        if (is_idle := charges == NOBODY).any():
            spared = np.vstack([pushes.herd, pushes.herd + way])
            waypoints[is_idle] = self._aside(herders[is_idle], spared, toll)
        return charges, waypoints

    def _to_strays(
        self, pushes: Pushes, herders: Floats, strays: Integers, distance: Floats, toll: Floats
    ) -> tuple[Integers, Floats]:
        """A push must gain more than the way to it harms."""
        floor, charges, waypoints = self._floor, np.full(len(herders), NOBODY), herders.copy()
        if not len(strays):
            return charges, waypoints
        posts, gain = pushes.posts(strays)
        ends, starts = floor.place_of(posts), floor.place_of(herders)
        worth = _TOLL * gain * (distance * pushes.boldness[strays])[:, None]
        appeal = _WORTH * distance[:, None] + _TOLL * self._reach / 4 * gain
        left = np.arange(len(strays))
        for _ in range(_ROUNDS):
            idle = np.flatnonzero(charges == NOBODY)
            if not (len(idle) and len(left)):
                break
            route = floor.route(starts[idle], toll)
            cost, metres = route.cost[ends[left]], route.metres()[ends[left]]
            merit = np.where(cost < metres + worth[left], appeal[left] - cost, -np.inf)
            best = merit.max(axis=1)
            order = np.argsort(-best)[: np.isfinite(best).sum()]
            if not len(order):
                break
            source, waypoint = self._trace(route, ends[left[order], merit[order].argmax(axis=1)])
            first = np.unique(source, return_index=True)[1]
            sent = idle[(starts[idle] == source[first, None]).argmax(axis=1)]
            charges[sent], waypoints[sent] = strays[left[order[first]]], waypoint[first]
            left = left[np.delete(order, first)]
        return charges, waypoints

    def _aside(self, herders: Floats, places: Floats, toll: Floats) -> Floats:
        """Waypoints to where a herder disturbs nobody who is at one of these places."""
        spared, enough = cKDTree(places), _ASIDE * self._reach
        is_aside = spared.query(herders)[0] > enough
        if is_aside.all():
            return herders
        room = np.minimum(spared.query(self._floor.points)[0], enough + self.lead)
        route = self._floor.route(np.flatnonzero(room == room.max()), toll)
        return np.where(is_aside[:, None], herders, route.waypoints(herders, self.lead))

    def _trace(self, route: Route, ends: Integers) -> tuple[Integers, Floats]:
        """The place from which the way to each end starts, and a waypoint near that start."""
        ways, points = route.ways_from(ends), self._floor.points
        offset = points[ways] - points[ways[-1]]
        is_far = (offset**2).sum(axis=-1) >= self.lead**2
        last_far = np.maximum.reduce(is_far * np.arange(len(ways))[:, None])
        return ways[-1], points[ways[last_far, np.arange(len(ends))]]
