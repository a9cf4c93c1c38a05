"""Robots that play a herd are sent the velocity at which it would flee."""

import numpy as np

from swarm_density_control.arrays import Flags
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.fleeing import Fleeing
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.fleet.wander import Wander
from swarm_density_control.scenario.herding import herd_of
from swarm_density_control.scenario.schema import Scenario


class PlayedHerd:
    """It is no part of a law, so that it flees by the true rule, and under any law."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleeing = Fleeing.true(scenario)
        random = np.random.default_rng([scenario.seed, *b"herd"])
        self._wander = Wander(scenario.swarm, scenario.robot_count, 2, random)
        self._swarm: Scenario | None = None

    def act(self, state: SwarmState, plan: Plan, robots: Flags, dt: float) -> None:
        """Give those of the `robots` that are of the herd their velocity."""
        if (swarm := plan.world.scenario) is not self._swarm:
            self._swarm, self._is_herd, self._present = swarm, herd_of(swarm), Fleet(swarm).present
        position = np.where(self._present[:, None], state.position, np.nan)
        velocity = self._fleeing.velocity(position, self._is_herd, plan.world.floor_plan)
        velocity += self._wander.advance(dt)
        plan.velocity = np.where((robots & self._is_herd)[:, None], velocity, plan.velocity)
