"""The goals of the moment, planned again when the robots, the shape or the obstacles change."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.transport.common_searches import CommonSearches
from swarm_density_control.laws.transport.goals import Goals
from swarm_density_control.laws.transport.search import point_count
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.laws.transport.surroundings import Surroundings
from swarm_density_control.targets.target import Target

# Seconds between two looks at what stands on the floor, and at what is left of the shape.
_REVIEW_PERIOD = 1.0
# Robots' worth of the target that must have moved, for the goals to be planned again.
_NOTABLE = 0.3
# Pairs of a robot and a point that one second may spend on planning, and the most rounds a step.
_PAIRS_PER_SECOND, _MOST_ROUNDS = 1e6, 6
# Of the distance between robots: a shift that calls for a new plan, of a fixed robot or a shape.
_FIXED_SHIFT, _SHAPE_SHIFT = 0.2, 0.05


class Layout:
    """`rows` says which robot has each goal, and the law swaps them.

    With `common`, each robot plans by itself and all must find the same goals. These then depend
    neither on where the robots are, nor on when they came to know of each other.
    """

    def __init__(
        self, target: Target, surroundings: Surroundings, common: CommonSearches | None = None
    ) -> None:
        self._common, self._outdated_at = common, 0.0
        self._target, self._around, self._space = target, surroundings, surroundings.space
        self._grid = grid = self._space.grid
        target.density(grid)  # A sequence lays all its shapes now, and not in a step.
        self.forget()

    def forget(self) -> None:
        self._members: tuple[object, ...] = ()
        self._reviewed_at, self._changes, self._is_outdated = -np.inf, 0, False
        self.rows: Integers = np.zeros(0, np.intp)
        self.stranded: Integers = self.rows

    @property
    def is_final(self) -> bool:
        return not self._members or self._goals.is_final

    def observe(self, state: SwarmState, time: float, now: float) -> Floats:
        """Follow the target and the obstacles. Gives an array that changes when the shape does."""
        self.stage = stage = Stage.at(self._target, time)
        self.is_moving = self._target.moves and self._is_carried(time)
        if now - self._reviewed_at >= _REVIEW_PERIOD:
            self._reviewed_at, is_rearranged = now, self._around.look(state)
            if self._members and not self._is_outdated:
                self._is_outdated = self._has_changed(state, time, is_rearranged)
                self._changes += self._is_outdated
        return np.array([stage.number, time * self.is_moving, self._changes])

    def update(
        self, rows: Integers, position: Floats, fixed: Floats, time: float, dt: float
    ) -> bool:
        """Do one step's share of the planning, and say whether the goals are new."""
        members = (rows.tobytes(), len(fixed), self.stage.number, self.is_moving)
        before = self._goals.places if self._members else None
        is_fresh = members != self._members
        if is_fresh or self._is_outdated or self._have_moved(fixed):
            guide = position.copy()
            if members[2:] == self._members[2:]:  # The same shape, so old goals are a good start.
                _, mine, old = np.intersect1d(rows, self.rows, return_indices=True)
                guide[mine] = self.at(time)[old]
            self._begin(rows, position, guide, fixed, time)
            self._members, self._is_outdated = members, False
        seconds = min(dt, 0.1)
        rounds = _PAIRS_PER_SECOND * seconds / (len(rows) * point_count(len(rows)))
        # A fresh start has used up one round.
        for _ in range(min(max(int(rounds), 1), _MOST_ROUNDS) - is_fresh):
            if not self._goals.is_final:
                self._goals.improve()
        if len(self.rows):
            self._around.refine(self.at(time), seconds)
        return self._goals.places is not before

    def finish(self, time: float) -> None:
        """Do all the planning that is left, at once."""
        while not self._goals.is_final:
            self._goals.improve()
        for ways in self._around.ways.values():
            while ways.refine(self.at(time)):
                pass

    def at(self, time: float, is_placed: bool = True) -> Floats:
        """The goals at some time. Those that a motion takes into an obstacle go round it."""
        goals = self.stage.carry(self._goals.places, self._planned_at, time)
        return self._space.nearest(goals) if is_placed else goals

    def _begin(
        self, rows: Integers, position: Floats, guide: Floats, fixed: Floats, time: float
    ) -> None:
        around, arena = self._around, self._grid.arena
        if self._common:
            self._outdated_at = time if self._is_outdated else self._outdated_at
            time = max(self._outdated_at, self.stage.arrival)
        self._density, self._fixed, self._planned_at = self._wanted(time), fixed, time
        self._spacing = (arena.volume / (len(rows) + len(fixed))) ** (1 / arena.dimension)
        self._planned, self._room = rows, around.room_of(position)
        able = around.reachable(rows, position, self._density) * len(rows) > _NOTABLE
        rooms = around.room_of(self._grid.points)
        self._goals = Goals(
            self._space, self._density, rooms, guide[able], self._room[able], fixed, self._common
        )
        self.rows, self.stranded = rows[able][self._goals.robots], rows[~able]

    def _is_carried(self, time: float) -> bool:
        probe = np.eye(self._grid.arena.dimension)
        return not np.allclose(self.stage.carry(probe, time, time + 0.1), probe, 0, 1e-9)

    def _have_moved(self, fixed: Floats) -> bool:
        shift = lengths(self._grid.arena.shortest(fixed - self._fixed)).max(initial=0)
        return bool(shift > _FIXED_SHIFT * self._spacing)

    def _has_changed(self, state: SwarmState, time: float, is_rearranged: bool) -> bool:
        """Whether the rooms or the shape are no longer those that were planned for."""
        if self._around.ways or is_rearranged or self._target.follows_readings:
            position = np.nan_to_num(state.position[self._planned])
            room, wanted = self._around.room_of(position), self._wanted(time)
            # Rooms are numbered anew when the floor changes, so compare who shares one.
            pairings = len(np.unique(np.column_stack([room, self._room]), axis=0))
            if not pairings == len(np.unique(room)) == len(np.unique(self._room)):
                return True
            mass = self._around.reachable(self._planned, position, wanted) * len(room)
            if not np.array_equal(self._planned[mass <= _NOTABLE], self.stranded):
                return True
            if not self.is_moving:
                return bool(np.abs(wanted - self._density).sum() * len(room) > 2 * _NOTABLE)
        if not self.is_moving or self._grid.arena.periodic:
            return False
        # A shape that leaves the arena, or comes into it, is not the same shape carried along.
        shapes = (self._wanted(time), self._density)
        now, then = (np.tensordot(each, self._grid.points, each.ndim) for each in shapes)
        carried = self.stage.carry(then[None], self._planned_at, time)[0]
        return bool(np.linalg.norm(carried - now) > _SHAPE_SHIFT * self._spacing)

    def _wanted(self, time: float) -> Floats:
        """The share of the robots that each cell should hold."""
        density = self._target.density(self._grid, self.stage.shown(time))
        # A gap that is cut into a moving shape would travel with it.
        if not self.is_moving:
            # A target that is narrower than the gap round an obstacle is formed beside it.
            has_room = self._space.has_room
            density = density * has_room if density[has_room].any() else density
        return density / density.sum()
