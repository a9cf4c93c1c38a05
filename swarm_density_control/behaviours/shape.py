"""The robots that nothing else has claimed form the shape."""

from functools import lru_cache

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.scenario.schema import Scenario


def form_shape(law: Law, scenario: Scenario, state: SwarmState, plan: Plan, dt: float) -> None:
    def steer(robots: Integers, rows: Integers | slice) -> Steering:
        position, role = state.position[rows], plan.role[rows]
        return law.steer(
            Situation(position, role, robots, state, plan.time, dt, scenario, law.target)
        )

    if plan.free.all():  # A large swarm has no time for copies.
        everyone = _all_rows(len(plan.free))
        plan.velocity, plan.role, plan.switch_probability = steer(everyone, slice(None))
    elif len(robots := np.flatnonzero(plan.free)):
        role = plan.role.copy()
        if state.drivable is not None:
            role[~state.drivable & (role == Role.LEADER.value)] = Role.FOLLOWER
        plan.velocity[robots], role[robots], plan.switch_probability[robots] = steer(robots, robots)
        plan.role = role


@lru_cache(maxsize=1)
def _all_rows(count: int) -> Integers:
    rows = np.arange(count)
    rows.flags.writeable = False
    return rows
