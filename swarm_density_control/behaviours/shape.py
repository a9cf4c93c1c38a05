"""The robots that nothing else has claimed form the shape."""

import numpy as np

from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.law import Situation


class Shape:
    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        if plan.free.all():  # A large swarm has no time for copies.
            situation = Situation(state.position, plan.role, slice(None), state, plan.time, dt)
            plan.velocity, plan.role, plan.switch_probability = plan.law.steer(situation)
        elif len(robots := np.flatnonzero(plan.free)):
            position, role = state.position[robots], plan.role.copy()
            steering = plan.law.steer(
                Situation(position, role[robots], robots, state, plan.time, dt)
            )
            plan.velocity[robots], role[robots], plan.switch_probability[robots] = steering
            plan.role = role

    def warnings(self) -> list[str]:
        return []
