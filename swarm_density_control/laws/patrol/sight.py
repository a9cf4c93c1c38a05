"""The places of a floor, and which of them robots can see."""

import math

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
from swarm_density_control.laws.resolution import finest_grid, route_clearance
from swarm_density_control.scenario.schema import Scenario

# Of the sensor's range. A robot does not count on seeing a place that it can get no nearer to.
SURE = 0.9
# By dimension: the cells in one range at most and at least, and the usual and the most in all.
_CELLS_PER_RANGE = {1: (100, 8), 2: (10, 4), 3: (5, 2.5)}
_CELLS = {1: (256, 4096), 2: (64**2, 400**2), 3: (24**3, 56**3)}
# Metres between the points at which walls are known, and the most such points.
_WALL_DETAIL, _MOST_WALL_CELLS = 0.04, 1_000_000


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
        self._walls = _Walls(plan) if plan else None
        self.is_open = plan.clearance(self.points) > 0 if plan else np.ones(len(self.points), bool)

        longest = min(max(ranges), self.farthest)
        reach = np.minimum(np.ceil(longest / grid.spacing + 0.5), grid.shape).astype(int)
        steps = np.argwhere(np.ones(2 * reach + 1)) - reach
        self._nearby = steps[lengths(np.maximum(abs(steps) - 0.5, 0) * grid.spacing) < longest]
        self._floor = finest_grid(scenario)
        self._lookouts = self._floor.settle(self.points)
        if not (plan or arena.periodic):
            inside = np.maximum(arena.size / 2 - route_clearance(scenario), 0)
            self._lookouts = np.clip(self.points, arena.center - inside, arena.center + inside)
        way = self.points - self._lookouts
        self._has_lookout = self.is_open & (lengths(way) < SURE * longest)
        places = np.flatnonzero(self._has_lookout & way.any(axis=1))
        self._has_lookout[places] = self._is_clear(self._lookouts[places], way[places])

    def place_of(self, position: Floats) -> Integers:
        arena = self.grid.arena
        inside = arena.confine(position) if arena.periodic else position
        return np.ravel_multi_index(cell_of(self.grid, inside), self.grid.shape)

    def seen(self, position: Floats, reach: Floats) -> tuple[Integers, Integers]:
        """Each robot and each place that it sees, in pairs. `reach` is each one's range."""
        grid, arena = self.grid, self.grid.arena
        cells = np.floor((position - arena.lower) / grid.spacing)[:, None] + self._nearby
        way = arena.lower + (cells + 0.5) * grid.spacing - position[:, None]
        robot, near = np.nonzero(lengths(way) <= reach[:, None])
        cells, way = cells[robot, near], way[robot, near]
        is_inside = ((cells >= 0) & (cells < grid.shape)).all(axis=1) | arena.periodic
        robot, cells, way = robot[is_inside], cells[is_inside], way[is_inside]
        place = np.ravel_multi_index((cells % grid.shape).astype(np.intp).T, grid.shape)
        is_clear = self._is_clear(position[robot], way)
        return robot[is_clear], place[is_clear]

    def rooms_of(self, position: Floats) -> Integers:
        """Which closed part of the floor each position is in."""
        if isinstance(self._floor, FloorGrid):
            return self._floor.region_at(position)
        return np.zeros(len(position), np.intp)

    def visible_from(self, rooms: Integers) -> Flags:
        """The places that robots in these closed parts can drive into sight of."""
        return self._has_lookout & np.isin(self.rooms_of(self._lookouts), rooms)

    def runs(
        self, position: Floats, directions: Floats, clearance: Floats, length: float
    ) -> tuple[Floats, Floats]:
        """How far each robot can see in each direction, and how far it can drive, in metres."""
        arena = self.grid.arena
        view = drive = np.full((len(position), len(directions)), length)
        if not arena.periodic:
            ahead = arena.size / 2 - np.sign(directions) * (position - arena.center)[:, None]
            pace = np.maximum(abs(directions), 1e-9)
            view = np.minimum((ahead / pace).min(axis=2), length)
            spare = np.maximum(ahead - clearance[:, None, None], 1e-3)
            drive = np.minimum((spare / pace).min(axis=2), length)
        if walls := self._walls:
            along = np.arange(0, length, walls.step)
            room = walls.room_at(position[:, None, None] + along[:, None] * directions[:, None])
            # A robot that is too near a wall may still drive along it.
            needed = np.minimum(clearance[:, None, None], room[..., :1]) - walls.step / 2
            view = np.minimum(view, _first(room <= 0) * walls.step)
            drive = np.minimum(drive, (_first(room <= np.maximum(needed, 0)) - 1) * walls.step)
        return view, np.maximum(drive, 0)

    def _is_clear(self, start: Floats, way: Floats) -> Flags:
        """Which of these straight ways pass no wall."""
        is_clear, length = np.ones(len(start), bool), lengths(way)
        if walls := self._walls:
            near = np.flatnonzero(
                walls.room_at(start) + walls.room_at(start + way) < length + 2 * walls.step
            )
            shares = np.linspace(0, 1, math.ceil(length[near].max(initial=0) / walls.step) + 1)
            room = walls.room_at(start[near, None] + shares[1:-1, None] * way[near, None])
            is_clear[near] = (room > 0).all(axis=1)
        return is_clear


class _Walls:
    """The distance from a plan's obstacles. A line that is sampled at `step` misses none."""

    def __init__(self, plan: FloorPlan) -> None:
        arena = plan.arena
        count = min(arena.volume / _WALL_DETAIL**arena.dimension, _MOST_WALL_CELLS)
        self._grid = grid = Grid(arena, cells_totalling(arena, int(count)))
        self.step = 0.7 * float(grid.spacing.min())
        self._room = ndimage.distance_transform_edt(~plan.covers(grid.shape), grid.spacing)

    def room_at(self, position: Floats) -> Floats:
        return np.asarray(self._room[cell_of(self._grid, position)])


def _first(flags: Flags) -> Integers:
    """The index of the first true flag along the last axis, or their number."""
    return np.where(flags.any(axis=-1), flags.argmax(axis=-1), flags.shape[-1])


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
