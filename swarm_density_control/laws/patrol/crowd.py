"""The robots, people and things that are in a patrol's way."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.routes import covered
from swarm_density_control.fields.track import to_arena
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.laws.law import Situation

# Seconds over which a robot's headway is judged, and the share of its speed that is a stall.
_STALL_TIME, _STALLED = 3.0, 0.1


class Crowd:
    """Discs, at one moment. `radius` is each robot's, and `rows` are those that patrol."""

    def __init__(self, situation: Situation, grid: Grid, radius: Floats, rows: Integers) -> None:
        scenario, state = situation.scenario, situation.state
        is_there = finite_rows(state.position) & (radius > 0)  # A point is in nobody's way.
        self._own_radius = radius
        position, is_other = state.position[is_there], np.ones(len(radius), bool)
        is_other[rows] = False
        self._grid, self._radius, self._is_other = grid, radius[is_there], is_other[is_there]
        if things := state.obstacles:
            position = np.vstack([position, things.position])
            self._radius = np.append(self._radius, things.radius + things.berths)
            self._is_other = np.append(self._is_other, np.ones(len(things.radius), bool))
        self._position = to_arena(scenario, position)

    def taken(self, margin: float) -> Flags:
        """The places on which something stands, other than a robot on patrol."""
        others = self._is_other & (self._radius > 0)
        return covered(self._grid, self._position[others], self._radius[others] + margin).ravel()

    def bars(self, robots: Integers, start: Floats, way: Floats) -> Flags:
        """Which of these robots' straight ways are barred by anything but a robot on patrol."""
        offset = self._grid.arena.shortest(self._position[self._is_other] - start[:, None])
        along = np.einsum("ijk,ik->ij", offset, way) / lengths(way)[:, None] ** 2
        gap = lengths(offset - np.minimum(along, 1)[..., None] * way[:, None])
        apart = self._own_radius[robots, None] + self._radius[self._is_other]
        return np.asarray(((along > 0) & (gap < apart)).any(axis=1))

    def runs(self, position: Floats, directions: Floats, clearance: Floats, near: Floats) -> Floats:
        """How far each robot can drive in each direction, if only discs this `near` count."""
        runs = np.full((len(position), len(directions)), np.inf)
        offset = self._grid.arena.shortest(self._position - position[:, None])
        distance, apart = lengths(offset), clearance[:, None] + self._radius
        counts = (distance > 0) & (distance < apart + near[:, None]) & (apart > 0)
        robot, distance = np.nonzero(counts)[0], distance[counts, None]
        along = offset[counts] @ directions.T
        # A robot that is too near already may still pass by.
        overlap = np.minimum(apart[counts, None], distance) ** 2 - distance**2 + along**2
        hits = (along > 0) & (overlap > 0)
        np.minimum.at(runs, robot, np.where(hits, along - np.sqrt(abs(overlap)), np.inf))
        return np.maximum(runs, 0)


class Stalls:
    """Finds the leaders that get nowhere, as when two meet in a door."""

    def __init__(self, count: int, dimension: int) -> None:
        self._anchor = np.full((count, dimension), np.nan)
        self._waited = np.zeros(count)

    def find(self, rows: Integers, position: Floats, speed: Floats, dt: float) -> Flags:
        """Each stall is told once. `speed` is what each robot was meant to have."""
        is_stuck = lengths(position - self._anchor[rows]) < _STALLED * _STALL_TIME * speed
        self._anchor[rows[~is_stuck]] = position[~is_stuck]
        waited = np.where(is_stuck, self._waited[rows] + dt, 0)
        self._waited[rows] = waited % _STALL_TIME
        return waited >= _STALL_TIME
