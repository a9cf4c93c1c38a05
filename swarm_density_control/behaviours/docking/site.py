"""What all trips to the docks share."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.docking.failures import Failures
from swarm_density_control.behaviours.docking.forecast import Forecast
from swarm_density_control.behaviours.docking.ways import Ways
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fields.docks import Docks, from_lane
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.clock import SteadyClock
from swarm_density_control.scenario.reserve import charge_on_arrival, least_charge
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Seconds from the cancelling of an action until its robot stands.
_CANCELLING = 0.5


class Site:
    """The docks, the floor and the batteries, at a `time` that never waits for a shape.

    kinds: for each robot, the scenario with its own settings.
    lanes: the robot that has the use of each dock's lane, for those that are in use.
    places: where each robot waits, for those that do.
    speed: each robot's limit at the moment.
    staying: the robots that stay on their docks even when they are full.
    uses_actions: whether anyone calls the robots' own actions. If not, every dock is a pad.
    """

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self.scenario, self._target = scenario, target
        self.docks = Docks(scenario)
        self.docks.check()
        self.kinds = [
            part.scenario for part in scenario.parts for _ in range(part.scenario.robot_count)
        ]
        self.radius: Floats = np.array([kind.robot.radius for kind in self.kinds])
        self._max_speed: Floats = np.array([kind.robot.max_speed for kind in self.kinds])
        self.speed = self._max_speed
        self.least_charge: Floats = np.array([least_charge(kind) for kind in self.kinds])
        floor = np.array([charge_on_arrival(kind) for kind in self.kinds])
        self.forecast = Forecast(scenario.battery, floor, len(self.docks))
        self.failures = Failures(scenario.robot_count, len(self.docks))
        self.lanes: dict[int, int] = {}
        self.places: dict[int, Floats] = {}
        self.uses_actions = False
        self.staying: set[int] = set()
        self._clock, self.time, self._target_time = SteadyClock(), 0.0, 0.0
        self._lay_ways()

    def follow(self, plan: Plan, dt: float) -> None:
        """Take up the time, and any live change."""
        before, scenario = self.scenario, plan.world.scenario
        self.scenario, self._target, self._target_time = scenario, plan.world.target, plan.time
        self.time = self._clock.follow(plan.time, dt)
        self.speed = plan.speed_scale * self._max_speed
        if scenario is not before:
            if scenario.arena != before.arena:
                self._lay_ways()
            is_new = np.array(scenario.robot_names) != before.robot_names  # In a reused seat.
            self.forecast.forget(is_new)
            self.failures.forget(is_new)

    def ways(self, radius: float) -> Ways:
        self._ways[radius].seek(self._target, self._target_time)
        return self._ways[radius]

    def things(self, state: SwarmState, robot: int) -> tuple[Floats, Floats]:
        """The centres and radii of the obstacles, and of every real robot but this one."""
        others = np.isfinite(state.position[:, 0]) & (np.arange(len(self.radius)) != robot)
        others[self.scenario.real_count :] = False
        centres, radii = state.position[others], self.radius[others]
        if obstacles := state.obstacles:
            return np.vstack([centres, obstacles.position]), np.append(radii, obstacles.radius)
        return centres, radii

    def things_and_chargers(self, state: SwarmState, robot: int) -> tuple[Floats, Floats]:
        both = zip(self.things(state, robot), self.docks.charger_discs, strict=True)
        centres, radii = map(np.concatenate, both)
        return centres, radii

    def is_clear(self, state: SwarmState, robot: int, dock: int) -> bool:
        """Whether nothing is in the lane or at the robot, and nobody is about to walk up to it."""
        position, (centres, radii) = state.position[robot], self.things(state, robot)
        off_lane = from_lane(centres, self.docks.staging[dock], self.docks.position[dock])
        distance = np.minimum(lengths(off_lane), lengths(centres - position))
        if (distance <= radii + self.radius[robot] + self.scenario.safety.margin / 3).any():
            return False
        if not (people := state.obstacles):
            return True
        offset, velocity = position - people.position, people.velocity
        closest_at = (offset * velocity).sum(axis=1) / np.maximum(lengths(velocity) ** 2, 1e-12)
        ahead = np.clip(closest_at, 0, self.scenario.reaction_time + _CANCELLING)
        gap = lengths(offset - ahead[:, None] * velocity) - people.radius - self.radius[robot]
        return bool((gap > people.berths).all())

    def take_lane(self, dock: int, robot: int) -> bool:
        """False while a lane that crosses it is in use."""
        if dock not in self.lanes and not self.docks.crossing[dock, list(self.lanes)].any():
            self.lanes[dock] = robot
        return dock in self.lanes

    def _lay_ways(self) -> None:
        radii = set(self.radius.tolist())
        self._ways = {radius: Ways(self.scenario, self.docks, radius) for radius in radii}
