"""A herd that flees by itself."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.fleeing import Fleeing
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.barrier import Barrier
from swarm_density_control.safety.encounters import robots_and_walls
from swarm_density_control.safety.projection import project
from swarm_density_control.safety.walls import PlanWalls
from swarm_density_control.scenario.herding import herd_of
from swarm_density_control.scenario.schema import Scenario


class OnboardHerd:
    """Like an animal, a robot with a body runs into nothing as it flees."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleeing, self._is_herd = Fleeing.true(scenario), herd_of(scenario)
        self._barrier = Barrier(Fleet(scenario), scenario.safety, scenario.reaction_time)
        self._max_outside = scenario.safety.max_outside

    def velocity(self, position: Floats, plan: FloorPlan | None) -> Floats:
        fleeing, barrier = self._fleeing, self._barrier
        velocity = fleeing.velocity(position, self._is_herd, plan)
        if not (fleeing.radius and velocity.any()):
            return velocity
        walls = [PlanWalls(plan, self._max_outside)] if plan else []
        near = barrier.encounters(SwarmState(position), robots_and_walls(fleeing.arena) + walls)
        limits = barrier.limits(near, self._is_herd & finite_rows(position))
        velocity = project(velocity, limits, np.full(len(position), fleeing.speed))
        return velocity * barrier.safe_share(near, velocity)[:, None]
