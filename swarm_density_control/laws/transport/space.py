"""Where a goal may lie: clear of walls, of things that stand, and of the other goals."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_for
from swarm_density_control.fields.routes import NearestCell, cell_of, covered, wall_distance
from swarm_density_control.fleet.contacts import pairs_within, vertical_stretch
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.scenario.schema import Scenario

# Of the margin. The collision filter closes the last of a gap very slowly, so goals leave more.
_ROOM = 1.25
# A crowd is eased apart in at most this many pushes, each of at most this share of a spacing.
_MOST_PUSHES, _PUSH = 40, 0.1


class Space:
    """For the largest robot. `has_room` marks the cells of `grid` in which its body fits.

    A goal also keeps the margin, and so lies in `open_cells`.
    """

    def __init__(self, scenario: Scenario) -> None:
        arena, robot = Arena.of(scenario), scenario.bulkiest
        self.grid = grid = Grid(arena, cells_for(arena, 0))
        margin = _ROOM * scenario.safety.margin if robot.radius else 0.0
        self._radius, self._margin = robot.radius, margin
        self.spacing = 2 * robot.radius + margin if scenario.spacing_radius else 0.0
        self._stretch = vertical_stretch(scenario)
        self._room = np.full(grid.shape, np.inf)
        if not arena.periodic:
            places = grid.points.reshape(-1, arena.dimension)
            self._room = wall_distance(arena, FloorPlan.of(scenario), places).reshape(grid.shape)
        self.keep_off(np.zeros((0, arena.dimension)), np.zeros(0))

    def keep_off(self, position: Floats, radius: Floats) -> None:
        """These discs take the place of the last ones."""

        def clear_by(clearance: float) -> Flags:
            fits = self._room >= min(max(clearance, self.grid.spacing.min() / 4), self._room.max())
            is_clear: Flags = fits & ~covered(self.grid, position, radius + clearance)
            return is_clear if is_clear.any() else fits

        self.has_room = clear_by(self._radius)
        self.open_cells = clear_by(self._radius + self._margin)
        self._places = self.grid.points[self.open_cells]
        self._nearest = NearestCell(self.grid, self.open_cells)

    def is_open(self, goals: Floats) -> Flags:
        return self.open_cells[cell_of(self.grid, goals)] & self.grid.arena.contains(goals)

    def nearest(self, goals: Floats) -> Floats:
        """The nearest open place to each goal."""
        if self.grid.arena.periodic:
            return self.grid.arena.confine(goals)
        if (is_fine := self.is_open(goals)).all():
            return goals
        return np.where(is_fine[:, None], goals, self._places[self._nearest(goals)])

    def spread(self, goals: Floats, fixed: Floats) -> Floats:
        """The goals, pushed until they are a body and a margin from each other and from `fixed`."""
        arena, count = self.grid.arena, len(goals)
        scale = np.array([1, 1, self._stretch])[: arena.dimension]
        # Goals in a row would only ever be pushed along it.
        nudge = 0.02 * self.spacing * np.random.default_rng(0).normal(size=goals.shape)
        for push in range(_MOST_PUSHES if count < 200 else _MOST_PUSHES // 6):
            everyone = np.vstack([goals := self.nearest(goals), fixed])
            pairs = pairs_within(arena, everyone, 0.99 * self.spacing, self._stretch)
            first, second = pairs[pairs[:, 0] < count].T
            if not (self.spacing and len(first)):
                break
            if not push:
                everyone[:count] += nudge
            apart = arena.shortest(everyone[first] - everyone[second]) / scale
            distance = np.maximum(lengths(apart), 1e-9)
            shift = apart * scale * ((self.spacing / distance - 1) / 2)[:, None]
            moves = np.zeros(everyone.shape)
            np.add.at(moves, first, shift)
            np.subtract.at(moves, second, shift)
            goals = goals + limit_length(moves[:count], _PUSH * self.spacing)
        return self.nearest(goals)
