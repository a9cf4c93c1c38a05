"""A team first explores, and then gathers where the field is high."""

import math

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.perception.readings.survey import Survey
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Shares of the floor: gathering begins with so little unexplored, and ends with so much more.
_EXPLORED, _FORGOTTEN = 0.06, 0.5
# Exploring ends if it gains less than this share of the floor in the time to cross the arena.
_PROGRESS, _LEAST_PATIENCE = 0.005, 15.0
# Of the highest place's height: robots gather where it is higher than this.
_HIGH = 0.6
# In cells: how far around a spot it is explored by a visit, and the spot's own radius.
_SPOT_GAIN, _SPOT_RADIUS = 4, 1.5
# More robots than this share out all that is unexplored.
_MOST_SPOTS = 30


class Quest:
    """It explores again once the field has changed, or once much of the map has faded."""

    def __init__(self, survey: Survey, target: Target) -> None:
        self._survey, self._target = survey, target
        self._explore()

    def aim(self, scenario: Scenario, position: Floats, height: Floats, time: float) -> Floats:
        """Weights over the arena, for the team's robots at `position`."""
        survey, grid = self._survey, self._survey.field.grid
        if survey.changed_at != self._changed_at:
            self._explore()
        floor = self._target.extent(grid) & _reachable(scenario, grid, position)
        floor &= np.isfinite(survey.unexplored)
        unexplored = floor & (survey.unexplored > 0)
        self._judge_progress(scenario, unexplored.sum() / max(floor.sum(), 1), time)
        if self._is_gathering:
            return floor * np.maximum(height - _HIGH * (height * floor).max(), 0)
        return 1.0 * (
            unexplored if len(position) > _MOST_SPOTS else _spots(grid, unexplored, position)
        )

    def _explore(self) -> None:
        self._least_left = self._gained_at = math.inf
        self._is_gathering, self._changed_at = False, self._survey.changed_at

    def _judge_progress(self, scenario: Scenario, left: float, time: float) -> None:
        if self._is_gathering:
            if left > self._least_left + _FORGOTTEN * (1 - self._least_left):
                self._explore()
            return
        if left < self._least_left - _PROGRESS:
            self._least_left, self._gained_at = left, time
        speed = scenario.bulkiest.max_speed * scenario.control.speed_scale
        patience = max(_LEAST_PATIENCE, max(scenario.arena.size) / speed)
        if self._survey.field.is_known and (left < _EXPLORED or time > self._gained_at + patience):
            self._is_gathering = True


def _reachable(scenario: Scenario, grid: Grid, position: Floats) -> Flags:
    """The cells of the rooms that these robots can drive to."""
    floor = scoring_grid(scenario)
    if not isinstance(floor, FloorGrid):
        return np.ones(grid.shape, bool)
    rooms = floor.region_at(grid.points.reshape(-1, len(grid.shape))).reshape(grid.shape)
    return np.isin(rooms, floor.region_at(position))


def _spots(grid: Grid, unexplored: Flags, position: Floats) -> Flags:
    """One for each robot, near it and with much to explore.

    The middle of its share of all that is unexplored may be explored, and it would stay there.
    """
    cell, spots, left = grid.spacing.min(), np.zeros(grid.shape, bool), unexplored.copy()
    for robot in position:
        gain = left * ndimage.uniform_filter(1.0 * left, 2 * _SPOT_GAIN + 1, mode="constant")
        way = lengths(grid.arena.shortest(grid.points - robot).reshape(gain.size, -1)) / cell
        # The map lags, so a spot that is very near would be reached before the next is chosen.
        worth = gain.ravel() / (np.abs(way - 2 * _SPOT_GAIN) + 2 * _SPOT_GAIN)
        best = grid.points.reshape(gain.size, -1)[worth.argmax()]
        distance = np.linalg.norm(grid.arena.shortest(grid.points - best), axis=-1) / cell
        spots |= left & (distance <= _SPOT_RADIUS)
        left &= distance > 1.5 * _SPOT_GAIN
    return spots
