"""The step of a swarm with virtual robots, which it simulates itself."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.control.step import Orders, Step
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import to_arena, to_world, world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.contacts import touching_pairs
from swarm_density_control.fleet.state import Obstacles, PoseSamples
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import virtual_part
from swarm_density_control.simulation.kinematic import KinematicPlant
from swarm_density_control.simulation.placement import scatter


def step_for(
    scenario: Scenario, law: UserLaw | None = None, calls_dock_actions: bool = False
) -> Step:
    kind = StepWithVirtualRobots if scenario.virtual_count else Step
    return kind(scenario, law, calls_dock_actions)


class StepWithVirtualRobots(Step):
    """They move by one period when orders are `written`, and so never while the real ones stand."""

    def __init__(
        self, scenario: Scenario, law: UserLaw | None = None, calls_dock_actions: bool = False
    ) -> None:
        super().__init__(scenario, law, calls_dock_actions)
        # With the real robots' seed, the first of them would start just where those are simulated.
        own = replace(virtual_part(self.scenario), seed=scenario.seed + 1, docks=Scenario.docks)
        self._robots = KinematicPlant(own)
        self._rows = np.arange(scenario.real_count, scenario.robot_count)
        self._periods_per_step = 1
        self._may_be_in_the_way = scenario.least_radius > 0
        self.followers.append(lambda changed: self._robots.set_floor_plan(FloorPlan.of(changed)))

    @property
    def virtual_position(self) -> Floats:
        return self._robots.position

    def update(
        self, now: float, period: float | None = None, strangers: Obstacles | None = None
    ) -> Orders:
        self._periods_per_step = max(round((period or 0) / self.scenario.period), 1)
        if self._may_be_in_the_way:
            self._start_clear_of_real_robots(now)
        self.virtual_poses = PoseSamples(self._rows, self._robots.position, self._robots.heading)
        self.perception.observe_poses(self.virtual_poses, now)
        return super().update(now, period, strangers)

    def written(self, orders: Orders, now: float) -> None:
        super().written(orders, now)
        if not orders.is_stop:
            self._may_be_in_the_way = False
            own = orders.commands.part(slice(self.scenario.real_count, None))
            for _ in range(self._periods_per_step):
                self._robots.advance(own.velocity, own.turn_rate, own.role)

    def _start_clear_of_real_robots(self, now: float) -> None:
        """Nobody knew where those would stand when the virtual bodies were placed."""
        scenario, first = self.scenario, self.scenario.real_count
        position = np.vstack([self.perception.tracker.state(now).position, self._robots.position])
        reach = Fleet(scenario).radius + scenario.safety.margin / 2
        robot, other = touching_pairs(world_of(scenario), position, reach).T
        if len(in_the_way := other[(robot < first) & (other >= first)]):
            places = to_arena(scenario, position)
            places[in_the_way] = np.nan
            places = scatter(scenario, places, np.random.default_rng(scenario.seed))
            self._robots.position = to_world(scenario, places)[first:]
