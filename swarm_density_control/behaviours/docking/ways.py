"""For robots of one size: the ways to the docks and back to the shape, and where to wait."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.docks import Docks, from_lane
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor, Route, covered, wall_distance
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Of the density that a robot on the shape typically stands in. Less is off the shape.
_FAINT = 0.25
# A metre through something costs as much as this many round it.
_TOLL = 20.0
# Robots' widths, each with its margin, that a waiting robot leaves to the shape and to lanes.
_BERTH = 2.0
# Metres that a robot would drive to be wholly out of the way, and the width of a point.
_WORTH, _LEAST_WIDTH = 100.0, 0.1
_SHAPE_PERIOD = 2.0  # s


class Ways:
    def __init__(self, scenario: Scenario, docks: Docks, radius: float) -> None:
        self._arena, self._plan = Arena.of(scenario), FloorPlan.of(scenario)
        self._docks = docks
        self._clearance = radius + scenario.safety.margin if radius else 0.0
        self._width = max(2 * self._clearance, _LEAST_WIDTH)
        self._floor = floor = Floor(self._arena, self._plan, self._clearance)
        self._target: Target | None = None
        self._shape_time = 0.0
        stagings = floor.place_of(docks.staging)
        self._to_docks = np.reshape(
            [floor.route(stagings[[dock]]).cost for dock in range(len(docks))],
            (len(docks), len(floor.points)),
        )

    def seek(self, target: Target, time: float) -> None:
        """Say where the shape is. One that moves is followed roughly."""
        time = time if target.moves else 0.0
        if target is self._target and abs(time - self._shape_time) < _SHAPE_PERIOD:
            return
        self._target, self._shape_time = target, time
        grid, fits = self._floor.grid, self._floor.fits
        density = target.density(grid, time) * fits
        is_dense = density * density.sum() >= _FAINT * (density**2).sum()
        outside = ndimage.distance_transform_edt(~ndimage.binary_fill_holes(is_dense), grid.spacing)
        # Where a shape fills the arena, its edge is the least bad place.
        depth = wall_distance(self._arena, None, self._floor.points) / self._arena.size.min()
        self._disturbance = _nearness(outside[fits], _BERTH * self._width) * (1 + depth)
        self._is_shape: Flags = is_dense[fits]
        self._from_shape = ndimage.distance_transform_edt(~(is_dense & fits), grid.spacing)[fits]

    def to_docks(self, position: Floats) -> Floats:
        """Metres along the floor, with a last axis for the docks."""
        return self._to_docks.T[self._floor.place_of(position)]

    def length(self, position: Floats, goal: Floats | None) -> float:
        """Metres along an empty floor to a point, or else to the shape. 0 if there is no way."""
        floor = self._floor
        cost = floor.route(floor.place_of(position[None])).cost
        least = cost[self._is_shape if goal is None else floor.place_of(goal[None])].min()
        return float(np.nan_to_num(least, posinf=0))

    def to_point(self, goal: Floats, things: Floats, radii: Floats) -> Route:
        """It goes round these discs where it can."""
        return self._route(self._floor.place_of(goal[None]), things, radii)

    def to_shape(self, things: Floats, radii: Floats) -> Route:
        return self._route(np.flatnonzero(self._is_shape), things, radii)

    def is_at_shape(self, position: Floats) -> bool:
        distance = self._from_shape[self._floor.place_of(position)]
        return bool(distance < self._clearance + self._floor.spacing)

    def waiting_place(self, position: Floats, taken: Floats) -> Floats:
        """Nearby, and clear of the shape, of lanes, of doors and of the `taken` points."""
        floor = self._floor
        cost = self._disturbance + self._in_the_way
        for other in taken:
            cost += 2 * _nearness(lengths(floor.points - other), 1.2 * self._width)
        place: Floats = floor.points[
            np.argmin(_WORTH * cost + floor.route(floor.place_of(position[None])).cost)
        ]
        return place

    def _route(self, goals: Integers, things: Floats, radii: Floats) -> Route:
        floor = self._floor
        is_taken = covered(floor.grid, things, radii + self._clearance)[floor.fits]
        return floor.route(goals, np.where(is_taken, _TOLL, self._wall_toll))

    @cached_property
    def _wall_toll(self) -> Floats:
        """Robots keep to the middle of a door, where the filter does not slow them."""
        room = wall_distance(self._arena, self._plan, self._floor.points)
        return 1 + 2 * _nearness(room - self._clearance, self._width / 2)

    @cached_property
    def _in_the_way(self) -> Floats:
        """Only beside an obstacle can a robot close a passage."""
        points, docks = self._floor.points, self._docks
        cost: Floats = np.zeros(len(points))
        if self._plan:
            cost += _nearness(self._plan.clearance(points), self._clearance + self._width)
        for start, end in zip(docks.staging, docks.position, strict=True):
            cost += 2 * _nearness(lengths(from_lane(points, start, end)), _BERTH * self._width)
        return cost


def _nearness(distance: Floats, reach: float) -> Floats:
    return np.clip(1 - distance / reach, 0, 1)
