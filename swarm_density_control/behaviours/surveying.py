"""Maps what the robots read, and aims the targets of the kind `readings` by that map."""

from swarm_density_control.behaviours.plan import Behaviour, Plan
from swarm_density_control.fleet.state import SwarmState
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

    def seen(self, state: SwarmState, dt: float) -> SwarmState:
        self.survey.observe(state, dt)
        return state

    def warnings(self) -> list[str]:
        return self.survey.warnings()

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        """It claims no robot."""
