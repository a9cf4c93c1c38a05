"""Among virtual points, real robots must still keep their distances on the way home."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.behaviours.homing import Homing
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.scenario.schema import Scenario


def homing_for(scenario: Scenario, role: Integers) -> Homing:
    has_points_and_bodies = scenario.spacing_radius < scenario.bulkiest.radius
    return (HomingApart if has_points_and_bodies else Homing)(scenario, role)


class HomingApart(Homing):
    """The virtual robots' way home, and a second one for the real robots, as if they were alone."""

    def __init__(self, scenario: Scenario, role: Integers) -> None:
        super().__init__(scenario, role)
        virtual = tuple(range(scenario.real_count, scenario.robot_count))
        self._real = Homing(replace(scenario, outsiders=virtual), role)
        self._is_real = np.arange(scenario.robot_count) < scenario.real_count

    def act(
        self, scenario: Scenario, homes: Floats, state: SwarmState, plan: Plan, dt: float
    ) -> bool:
        plan.free, virtual = plan.free & self._is_real, plan.free & ~self._is_real
        real_ones_rest = not plan.free.any() or self._real.act(scenario, homes, state, plan, dt)
        plan.free = virtual
        return super().act(scenario, homes, state, plan, dt) and real_ones_rest

    def warnings(self, scenario: Scenario) -> list[str]:
        return self._real.warnings(scenario) + super().warnings(scenario)
