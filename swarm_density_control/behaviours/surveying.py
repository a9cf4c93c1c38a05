"""Maps what the robots read, and aims the targets of the kind `readings` by that map."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.plan import Behaviour, Plan
from swarm_density_control.behaviours.quest import Quest
from swarm_density_control.fields.track import to_arena
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.survey import Survey
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# A patrol visits the lowest place this often, where the highest gets 1 more.
_LEAST_RATE = 0.6
# Differences of so many doubts may be noise.
_NOISE = 4


class Surveying(Behaviour):
    """A patrol keeps all of the map fresh. Under any other law, a team is on a `Quest`."""

    def __init__(self, scenario: Scenario) -> None:
        self.survey = Survey(scenario)
        self._quests: dict[Target, Quest] = {}
        self._aimed: tuple[object, object] = None, None

    def seen(self, state: SwarmState, dt: float) -> SwarmState:
        self.survey.observe(state, dt)
        return state

    def warnings(self) -> list[str]:
        return self.survey.warnings()

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        """It claims no robot, and only passes a new map on to the teams' targets."""
        survey, world = self.survey, plan.world
        if self._aimed[0] is survey.field and self._aimed[1] is world:
            return
        self._aimed, earlier, self._quests = (survey.field, world), self._quests, {}
        height = _height(survey.field)
        for number, target in world.targets.items():
            scenario = world.teams[number].scenario
            if target.follows_readings and is_patrol(scenario):
                # A patrol visits a place as often as the square root of its target.
                interest = np.maximum(height, np.nan_to_num(survey.unexplored))
                target.emphasise((_LEAST_RATE + interest) ** 2)
            elif target.follows_readings:
                is_able = finite_rows(state.position) & plan.free & (plan.role != Role.NON_PLASTIC)
                is_able[scenario.missing_rows] = False
                position = to_arena(scenario, state.position[is_able])
                quest = self._quests[target] = earlier.get(target) or Quest(survey, target)
                target.emphasise(quest.aim(scenario, position, height, plan.time))


def _height(field: Field) -> Floats:
    """From 0 at the lowest to 1 at the highest. A field that is only noise has none."""
    if not field.is_known:
        return np.zeros(field.mean.shape)
    above = field.mean - np.nanmin(field.mean) - _NOISE * np.nanmedian(field.doubt)
    above = np.maximum(np.nan_to_num(above), 0)
    return above / (above.max() or 1)
