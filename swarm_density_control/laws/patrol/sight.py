"""The places of a floor, and which of them robots can see."""

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_of_size, cells_totalling
from swarm_density_control.fields.routes import cell_of
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.patrol.walls import Walls
from swarm_density_control.laws.resolution import finest_grid, route_clearance
from swarm_density_control.scenario.schema import Scenario

# Of the sensor's range. A robot does not count on seeing a place that it can get no nearer to.
SURE = 0.9
# By dimension: the cells in one range at most and at least, and the usual and the most in all.
_CELLS_PER_RANGE = {1: (100, 8), 2: (10, 4), 3: (5, 2.5)}
_CELLS = {1: (256, 4096), 2: (64**2, 400**2), 3: (24**3, 56**3)}


class Sight:
    """A place is a cell of `grid`, and its number is its index in a flattened field.

    points: each place's centre. is_open: which are outside the obstacles.
    """

    def __init__(self, scenario: Scenario) -> None:
        arena, plan = Arena.of(scenario), FloorPlan.of(scenario)
        ranges = [part.scenario.robot.sensor_range for part in scenario.parts]
        self.farthest = float(np.linalg.norm(arena.size))
        self.grid = grid = _grid_for(arena, min(*ranges, self.farthest))
        self.points: Floats = grid.points.reshape(-1, arena.dimension)
        self._walls = Walls(plan) if plan else None
        everywhere = np.ones(len(self.points), bool)
        self.is_open = self._walls.room_at(self.points) > 0 if self._walls else everywhere

        longest = min(max(ranges), self.farthest)
        halves = np.minimum(np.ceil(longest / grid.spacing), grid.shape).astype(int)
        self._nearby = [np.arange(-half, half + 1) for half in halves]
        self._floor = finest_grid(scenario)
        self._lookouts = self._floor.settle(self.points)
        if not (plan or arena.periodic):
            inside = np.maximum(arena.size / 2 - route_clearance(scenario), 0)
            self._lookouts = np.clip(self.points, arena.center - inside, arena.center + inside)
        distance = lengths(self.points - self._lookouts)
        self._has_lookout = self.is_open & (distance < SURE * longest)
        if self._walls:
            near = self._has_lookout.copy()
            self._has_lookout[near] = self._walls.lets_see(self._lookouts[near], self.points[near])

    def place_of(self, position: Floats) -> Integers:
        arena = self.grid.arena
        inside = arena.confine(position) if arena.periodic else position
        return np.ravel_multi_index(cell_of(self.grid, inside), self.grid.shape)

    def within(self, position: Floats, reach: Floats) -> tuple[Integers, Integers]:
        """Each robot and each place within its `reach`, in pairs, whatever lies between."""
        grid, count = self.grid, len(position)
        square, place = np.zeros((count, 1)), np.zeros((count, 1), np.intp)
        for axis, steps in enumerate(self._nearby):
            at = (position[:, axis, None] - grid.arena.lower[axis]) / grid.spacing[axis]
            cell, cells = np.floor(at).astype(np.intp) + steps, grid.shape[axis]
            way = (cell + 0.5 - at) * grid.spacing[axis]
            if not grid.arena.periodic:
                way[(cell < 0) | (cell >= cells)] = np.inf
            size = count, square.shape[1] * len(steps)
            square = (square[..., None] + way[:, None] ** 2).reshape(size)
            place = (place[..., None] * cells + cell[:, None] % cells).reshape(size)
        is_near = square <= reach[:, None] ** 2
        return np.repeat(np.arange(count), is_near.sum(axis=1)), place[is_near]

    def seen(self, position: Floats, reach: Floats) -> Integers:
        """The places that robots with these ranges see."""
        robot, place = self.within(position, reach)
        return place[self.is_clear(position[robot], self.points[place])] if self._walls else place

    def is_clear(self, start: Floats, end: Floats) -> Flags:
        """Which of these straight lines pass no wall."""
        return self._walls.lets_see(start, end) if self._walls else np.ones(len(start), bool)

    def rooms_of(self, position: Floats) -> Integers:
        """Which closed part of the floor each position is in."""
        if isinstance(self._floor, FloorGrid):
            return self._floor.region_at(position)
        return np.zeros(len(position), np.intp)

    def visible_from(self, rooms: Integers) -> Flags:
        """The places that robots in these closed parts can drive into sight of."""
        return self._has_lookout & np.isin(self.rooms_of(self._lookouts), rooms)

    def shut_off(self, is_barred: Flags, position: Floats, reach: float) -> Flags:
        """The places that these robots cannot get near, if no robot may stand on a barred one.

        A lidar shows only the front of a cupboard, so its inside would draw robots for long.
        """
        grid = self.grid
        if len(grid.shape) != 2 or grid.arena.periodic or not is_barred.any():
            return np.zeros_like(is_barred)
        parts = ndimage.label((self.is_open & ~is_barred).reshape(grid.shape))[0]
        # A robot may stand just inside the barred places.
        around = self.within(position, np.full(len(position), 2 * grid.spacing.max()))[1]
        is_reached = (parts > 0) & np.isin(parts, parts.ravel()[around])
        if not is_reached.any():
            return np.zeros_like(is_barred)
        distance = ndimage.distance_transform_edt(~is_reached, grid.spacing)
        return np.asarray(distance.ravel() > SURE * reach)

    def runs(
        self, position: Floats, directions: Floats, clearance: Floats, length: float
    ) -> tuple[Floats, Floats]:
        """How far each robot can see in each direction, and how far it can drive, in metres."""
        arena = self.grid.arena
        view = drive = np.full((len(position), len(directions)), length)
        for axis, along in enumerate(() if arena.periodic else directions.T):
            offset = position[:, axis, None] - arena.center[axis]
            ahead, pace = arena.size[axis] / 2 - np.sign(along) * offset, abs(along) + 1e-12
            view = np.minimum(view, ahead / pace)
            # A robot that is too near a wall may still drive along it.
            drive = np.minimum(drive, np.maximum(ahead - clearance[:, None], 1e-3) / pace)
        if self._walls:
            to_wall, to_body = self._walls.runs(position, directions, clearance, length)
            return np.minimum(view, to_wall), np.minimum(drive, to_body)
        return view, drive


def _grid_for(arena: Arena, sensor_range: float) -> Grid:
    usual, finest = (
        (arena.size / cells_totalling(arena, count)).max() for count in _CELLS[arena.dimension]
    )
    if sensor_range < 1.5 * finest:
        raise InputError(
            f"robot.sensor_range is {sensor_range:g} m, but a patrol of an arena this large needs "
            f"at least {1.5 * finest:.2g} m. Raise it, or make arena.size smaller."
        )
    spacing = np.clip(usual, *sensor_range / np.array(_CELLS_PER_RANGE[arena.dimension]))
    return Grid(arena, cells_of_size(arena, max(spacing, finest)))
