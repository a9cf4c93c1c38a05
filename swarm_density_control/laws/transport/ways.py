"""How far each robot is from each goal along the floor, and which way it must drive."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.routes import Floor, covered
from swarm_density_control.fleet.kinematics import lengths

# Metres. Goals this near to a hub share its route, which is the costly part.
_HUB_REACH = 0.3
_MOST_HUBS = 64
# A way over the grid may be this many times as long as the straight line that it follows.
_GRID_ERROR = {2: 1.03, 3: 1.13}
# Stands for the length of a way that does not exist.
NO_WAY = 1e6


class Ways:
    """For robots of one size. Routes lead to hubs, of which `refine` adds one at a time.

    The tables have a row for each hub and a column for each place of the bare floor.
    """

    def __init__(self, floor: Floor, clearance: float) -> None:
        self._whole, self._clearance, self.floor = floor, clearance, floor
        self._hub = np.empty((_MOST_HUBS, floor.points.shape[1]))
        self._length = np.empty((_MOST_HUBS, len(floor.points)), np.float32)
        self._waypoint = np.empty((_MOST_HUBS, *floor.points.shape), np.float32)
        self.forget()

    def forget(self) -> None:
        self._found_on: dict[int, Floor] = {}  # By row, for the rows that are in use.

    def keep_off(self, position: Floats, radius: Floats) -> None:
        """These discs take the place of the last ones. Old routes serve until they are renewed."""
        floor = self._whole.without(covered(self._whole.grid, position, radius + self._clearance))
        if not np.array_equal(floor.fits, self.floor.fits):
            self.floor = floor

    def refine(self, goals: Floats) -> bool:
        """Work out the one route that is most needed, and say whether there was one."""
        if not self._found_on:
            self._route(0, goals[0])
            return True
        hub, beyond = self._serving(goals)
        stale = [row for row, floor in self._found_on.items() if floor is not self.floor]
        if stale or len(self._found_on) == _MOST_HUBS:
            self._found_on = {row: self._found_on[row] for row in np.unique(hub).tolist()}
        if stale := [row for row in stale if row in self._found_on]:
            self._route(stale[0], self._hub[stale[0]])
        elif beyond.max() > _HUB_REACH and len(self._found_on) < _MOST_HUBS:
            self._route(min(set(range(_MOST_HUBS)) - set(self._found_on)), goals[beyond.argmax()])
        else:
            return False
        return True

    def detours(self, position: Floats, goals: Floats) -> Floats:
        """How much longer than the straight line each way is, with shape (robots, goals)."""
        hub, beyond = self._serving(goals)
        # No hub may be in a goal's room yet.
        detours = np.where(beyond < NO_WAY, self._extra(position[:, None], hub), 0)
        here, there = (self.region_of(each) for each in (position, goals))
        return np.where(here[:, None] == there, detours, NO_WAY)

    def region_of(self, position: Floats) -> Integers:
        return self.floor.region[self.floor.place_of(position)]

    def toward(self, position: Floats, goals: Floats) -> Floats:
        """For each robot and its goal: a vector along the way, as long as the whole way is."""
        way, place = goals - position, self._whole.place_of(position)
        hub, beyond = self._serving(goals)
        extra, straight = self._extra(position, hub), lengths(way)
        is_far = (self._length[hub, place] > beyond + _HUB_REACH) | (extra > _HUB_REACH / 3)
        is_far &= (extra < NO_WAY) & (straight > _HUB_REACH / 2)
        step = self._waypoint[hub, place] - position
        step *= ((straight + extra) / np.maximum(lengths(step), 1e-9))[..., None]
        is_open = self.region_of(position) == self.region_of(goals)
        return np.where(is_far[..., None], step, way) * is_open[..., None]

    def _route(self, row: int, point: Floats) -> None:
        place = self.floor.place_of(point[None])
        route = self.floor.wide_route(place)
        self._hub[row], self._found_on[row] = self.floor.points[place[0]], self.floor
        self._length[row] = route.cost_from(self._whole.points)
        self._waypoint[row] = route.waypoints(self._whole.points)

    def _serving(self, goals: Floats) -> tuple[Integers, Floats]:
        """The row of each goal's nearest hub, and the way between the two."""
        rows = np.array(list(self._found_on))
        length = self._length[rows[:, None], self._whole.place_of(goals)]
        return rows[length.argmin(axis=0)], np.minimum(length.min(axis=0), NO_WAY)

    def _extra(self, position: Floats, hub: Integers) -> Floats:
        place = self._whole.place_of(position)
        straight = lengths(self._whole.points[place] - self._hub[hub])
        extra = self._length[hub, place] - _GRID_ERROR[position.shape[-1]] * straight
        return np.clip(extra, 0, NO_WAY)
