"""Maps what the robots read, and aims the targets of the kind `readings` by that map."""

import math

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.plan import Behaviour, Plan
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.survey import Survey
from swarm_density_control.scenario.schema import Scenario

# A patrol visits the lowest place this often, where the highest gets 1 more.
_LEAST_RATE = 0.6
# Shares of the floor that are unexplored: when gathering begins, and when it ends.
_EXPLORED, _FORGOTTEN = 0.02, 0.5
# Exploring ends if it gains less than this share of the floor in the time to cross the arena.
_PROGRESS, _LEAST_PATIENCE = 0.005, 15.0
# Of the field's range: robots gather where it is higher than this.
_HIGH = 0.6
# Differences of so many doubts may be noise.
_NOISE = 4


class Surveying(Behaviour):
    """A patrol keeps all of the map fresh. Other laws explore, and then gather where it is high."""

    def __init__(self, scenario: Scenario) -> None:
        self.survey = Survey(scenario)
        self._aimed: tuple[object, ...] = ()
        self._driven = 0.0
        self._explore()

    def seen(self, state: SwarmState, dt: float) -> SwarmState:
        self.survey.observe(state, dt)
        return state

    def warnings(self) -> list[str]:
        return self.survey.warnings()

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        """It claims no robot, and only passes a new map on to the teams' targets."""
        survey, world, self._driven = self.survey, plan.world, plan.time
        if self._aimed and self._aimed[0] is survey.field and self._aimed[1] is world:
            return
        self._aimed = survey.field, world
        targets = {number: each for number, each in world.targets.items() if each.follows_readings}
        patrols = {n for n in targets if world.teams[n].scenario.control.law == "patrol"}
        if targets.keys() - patrols:
            self._choose_phase(world.scenario)
        height, unexplored = _height(survey.field), np.nan_to_num(survey.unexplored)
        for number, target in targets.items():
            if number in patrols:
                # A patrol visits a place as often as the square root of its target.
                target.emphasise((_LEAST_RATE + np.maximum(height, unexplored)) ** 2)
            elif self._is_exploring:
                target.emphasise(unexplored)
            else:
                target.emphasise(np.maximum(height - _HIGH * height.max(), 0))

    def _explore(self) -> None:
        self._is_exploring, self._least_left = True, math.inf
        self._gained_at, self._gathering_since = self._driven, math.inf

    def _choose_phase(self, scenario: Scenario) -> None:
        survey = self.survey
        left = float(np.nanmean(survey.unexplored))
        if not self._is_exploring:
            if left > self._least_left + _FORGOTTEN * (1 - self._least_left):
                self._explore()
            elif survey.changed_at > self._gathering_since:
                survey.explore_anew()
                self._explore()
            return
        if left < self._least_left - _PROGRESS:
            self._least_left, self._gained_at = left, self._driven
        patience = max(_LEAST_PATIENCE, max(scenario.arena.size) / scenario.bulkiest.max_speed)
        is_over = left < _EXPLORED or self._driven > self._gained_at + patience
        if is_over and survey.field.is_known:
            self._is_exploring, self._gathering_since = False, survey.time


def _height(field: Field) -> Floats:
    """From 0 at the lowest to about 1 at the highest. A field that is only noise has none."""
    if not field.is_known:
        return np.zeros(field.mean.shape)
    above = field.mean - np.nanmin(field.mean) - _NOISE * np.nanmedian(field.doubt)
    above = np.maximum(np.nan_to_num(above), 0)
    return above / (above.max() or 1)
