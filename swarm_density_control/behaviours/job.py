"""One law, with the relief of its tired leaders and its rest."""

from swarm_density_control.arrays import Integers
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.behaviours.relief import relieve
from swarm_density_control.behaviours.rest import Rest
from swarm_density_control.behaviours.shape import form_shape
from swarm_density_control.fleet.state import Commands, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.schema import Scenario


class Job:
    def __init__(self, scenario: Scenario, law: Law, pilot: Pilot) -> None:
        law.begin(scenario)
        self.scenario, self.law = scenario, law
        self._relieves = scenario.battery.aware and scenario.battery.hand_over
        self._rest = Rest(scenario, pilot) if scenario.control.rest else None

    def adopt(self, scenario: Scenario, law: Law) -> None:
        if law is not self.law:
            law.begin(scenario, self.law)
        elif scenario.missing_rows != self.scenario.missing_rows:
            law.regroup()
        self.scenario, self.law = scenario, law

    def act(self, state: SwarmState, plan: Plan, dt: float) -> bool:
        """Steer the robots in `plan.free`, and say whether they rest."""
        law, scenario = self.law, self.scenario
        if self._relieves and law.batteries:
            relieve(law.batteries, plan)
        is_resting = self._rest is not None and self._rest.act(law, scenario, state, plan, dt)
        form_shape(law, scenario, state, plan, dt)
        return is_resting

    def commanded(self, commands: Commands) -> None:
        self.law.commanded(commands)

    def warnings(self, role: Integers) -> list[str]:
        return self.law.warnings(self.scenario, role)
