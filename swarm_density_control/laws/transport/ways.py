"""How far each robot is from each goal along the floor, and which way it must drive."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.routes import Floor, Route, covered
from swarm_density_control.fleet.kinematics import lengths

# Metres. Goals this near to a hub share its route, which is the costly part.
_HUB_REACH = 0.3
_MOST_HUBS = 64
# A way over the grid may be this many times as long as the straight line that it follows.
_GRID_ERROR = {2: 1.03, 3: 1.13}
# Stands for the length of a way that does not exist.
NO_WAY = 1e6


class Ways:
    """For robots of one size. Routes lead to hubs, of which `refine` adds one at a time."""

    def __init__(self, floor: Floor, clearance: float) -> None:
        self._whole, self._clearance, self.floor = floor, clearance, floor
        self._hubs: list[tuple[Floats, Route]] = []

    def forget(self) -> None:
        self._hubs = []

    def keep_off(self, position: Floats, radius: Floats) -> None:
        """These discs take the place of the last ones. Old routes serve until they are renewed."""
        floor = self._whole.without(covered(self._whole.grid, position, radius + self._clearance))
        if not np.array_equal(floor.fits, self.floor.fits):
            self.floor = floor

    def refine(self, goals: Floats) -> bool:
        """Work out the one route that is most needed, and say whether there was one."""
        hub, beyond = self._serving(goals) if self._hubs else (np.zeros(0), np.ones(1) * NO_WAY)
        if len(self._hubs) >= _MOST_HUBS or any(r.floor is not self.floor for _, r in self._hubs):
            self._hubs = [self._hubs[index] for index in np.unique(hub)]
        stale = [index for index, (_, r) in enumerate(self._hubs) if r.floor is not self.floor]
        if stale:
            point = self._hubs.pop(stale[0])[0]
        elif beyond.max() > _HUB_REACH and len(self._hubs) < _MOST_HUBS:
            point = goals[beyond.argmax()]
        else:
            return False
        place = self.floor.place_of(point[None])
        self._hubs.append((self.floor.points[place[0]], self.floor.wide_route(place)))
        return True

    def detours(self, position: Floats, goals: Floats) -> Floats:
        """How much longer than the straight line each way is, with shape (robots, goals)."""
        extra = np.column_stack([self._extra(position, *hub) for hub in self._hubs])
        hub, beyond = self._serving(goals)
        # No hub is in this goal's room yet.
        detours = np.where(beyond < NO_WAY, extra[:, hub], 0)
        here, there = (self.region_of(each) for each in (position, goals))
        return np.where(here[:, None] == there, detours, NO_WAY)

    def region_of(self, position: Floats) -> Integers:
        return self.floor.region[self.floor.place_of(position)]

    def toward(self, position: Floats, goals: Floats) -> Floats:
        """For each robot and its goal: a vector along the way, as long as the whole way is."""
        way = goals - position
        hub, beyond = self._serving(goals)
        for index in np.unique(hub):
            point, route = self._hubs[index]
            robots = np.flatnonzero(hub == index)
            here, left = position[robots], route.cost_from(position[robots])
            extra = self._extra(here, point, route)
            is_far = (left > beyond[robots] + _HUB_REACH) | (extra > _HUB_REACH / 3)
            is_far &= (extra < NO_WAY) & (lengths(way[robots]) > _HUB_REACH / 2)
            robots, step = robots[is_far], route.waypoints(here[is_far]) - here[is_far]
            length = lengths(way[robots]) + extra[is_far]
            way[robots] = step * (length / np.maximum(lengths(step), 1e-9))[:, None]
        return way * (self.region_of(position) == self.region_of(goals))[:, None]

    def _serving(self, goals: Floats) -> tuple[Integers, Floats]:
        """Each goal's nearest hub, and the way between the two."""
        cost = np.array([route.cost_from(goals) for _, route in self._hubs])
        return cost.argmin(axis=0), np.minimum(cost.min(axis=0), NO_WAY)

    def _extra(self, position: Floats, hub: Floats, route: Route) -> Floats:
        place = route.floor.place_of(position)
        straight = _GRID_ERROR[len(hub)] * lengths(route.floor.points[place] - hub)
        return np.clip(route.cost[place] - straight, 0, NO_WAY)
