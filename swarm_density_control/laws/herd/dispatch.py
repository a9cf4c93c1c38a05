"""Which herder goes to which stray, and by what way."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_density_control.arrays import Flags, Floats, Integers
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
# The way to a post may do this share of the harm that the push will mend. There is a way back too.
_CAUTION = 0.6
# How much farther a herder drives: for each metre that a stray must go, and in reaches for a gain.
_APPEAL, _GAIN_APPEAL = 1.5, 2.0
# Of the reach. Herders would hinder each other if their charges were nearer than this.
_ELBOW_ROOM = 1.0
# Of the reach: the floor's cells, the lead of a waypoint, and how far an idle herder keeps off.
_CELL, _LEAD, _ASIDE = 0.25, 0.5, 1.4
# Metres. On a floor plan, a longer lead would cut corners.
_LEAD_ON_PLAN = 0.3
# In each round every herder that is left chooses among the strays that it is the nearest to.
_ROUNDS = 3


class Dispatch:
    """Ways are the cheapest over the floor, on which it costs more to disturb the herd."""

    def __init__(self, scenario: Scenario, space: Space) -> None:
        plan, reach = FloorPlan.of(scenario), scenario.interaction.repulsion_length
        cell = None if plan else _CELL * reach
        self._floor = Floor(space.grid.arena, plan, route_clearance(scenario), cell)
        self.space, self._places = space, cKDTree(self._floor.points)
        self._cells = cell_of(space.grid, self._floor.points)
        self.lead = min(_LEAD * reach, _LEAD_ON_PLAN if plan else np.inf)

    def send(
        self, pushes: Pushes, herders: Floats, way: Floats, is_stray: Flags, pushed: Integers
    ) -> tuple[Integers, Floats]:
        """Each of these herders' charge and waypoint. Others are busy with the `pushed` robots.

        For each of the herd, `way` points to its goal and is as long.
        """
        is_blocked = ~self.space.open_cells[self._cells]
        toll = 1 + _TOLL * pushes.harm(self._places) + _BLOCKED * is_blocked
        charges, waypoints = np.full(len(herders), NOBODY), herders.copy()
        is_beside = cdist(pushes.herd, pushes.herd) < _ELBOW_ROOM * pushes.fleeing.reach
        is_open = is_stray & ~is_beside[pushed].any(axis=0)
        for _ in range(_ROUNDS):
            idle, strays = np.flatnonzero(charges == NOBODY), np.flatnonzero(is_open)
            if not (len(idle) and len(strays)):
                break
            offers = self._offers(pushes, herders[idle], strays, lengths(way[strays]), toll)
            is_open &= np.isin(range(len(way)), offers[0])
            for stray, herder, waypoint in zip(*offers, strict=True):
                if is_open[stray] and charges[idle[herder]] == NOBODY:
                    charges[idle[herder]], waypoints[idle[herder]] = stray, waypoint
                    is_open &= ~is_beside[stray]
        if (is_idle := charges == NOBODY).any():
            waypoints[is_idle] = self._aside(pushes, herders[is_idle], way, toll)
        return charges, waypoints

    def _offers(
        self, pushes: Pushes, herders: Floats, strays: Integers, distance: Floats, toll: Floats
    ) -> tuple[Integers, Integers, Floats]:
        """The strays that are worth the harm, best first, each with a herder and its waypoint."""
        posts, gain = pushes.posts(strays)
        ends, starts = self._floor.place_of(posts), self._floor.place_of(herders)
        route = self._floor.route(starts, toll)
        cost, metres = route.cost[ends], route.metres()[ends]
        worth = _TOLL * _CAUTION * gain * (distance * pushes.boldness[strays])[:, None]
        appeal = _APPEAL * distance[:, None] + _GAIN_APPEAL * pushes.fleeing.reach * gain
        merit = np.where(cost - worth < metres, appeal - cost, -np.inf)
        best = merit.max(axis=1)
        order = np.argsort(-best)[: np.isfinite(best).sum()]
        source, waypoints = self._trace(route, ends[order, merit[order].argmax(axis=1)])
        return strays[order], (starts == source[:, None]).argmax(axis=1), waypoints

    def _aside(self, pushes: Pushes, herders: Floats, way: Floats, toll: Floats) -> Floats:
        """Waypoints to where a herder disturbs nobody, neither now nor at the goals."""
        spared = cKDTree(np.vstack([pushes.herd, pushes.herd + way]))
        enough = _ASIDE * pushes.fleeing.reach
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
