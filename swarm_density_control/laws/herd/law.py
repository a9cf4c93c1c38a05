"""The herd has the transport law's goals, and the herders push it there."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.herd.crew import Crew
from swarm_density_control.laws.herd.dispatch import Dispatch
from swarm_density_control.laws.herd.tolerance import Tolerance
from swarm_density_control.laws.law import Situation, Steering
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.laws.transport.law import TransportLaw
from swarm_density_control.laws.transport.search import point_count
from swarm_density_control.scenario.herding import herd_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Seconds between two looks at a target whose goals keep changing.
_LOOK_PERIOD = 1.0


class HerdLaw(TransportLaw):
    """docs/herding.md has the method. It steers only the herders, and never the herd."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        super().__init__(scenario, target)
        self._dispatch = Dispatch(scenario, self._around.space)
        # A step's scenario cannot tell this: by radio, it has only the robots that were heard of.
        self._is_herd = herd_of(scenario)

    def ingredients(self, scenario: Scenario) -> tuple[object, ...]:
        return *super().ingredients(scenario), herd_of(scenario).tobytes()

    def regroup(self) -> None:
        super().regroup()
        self._members: tuple[bytes, ...] = ()

    def steer(self, situation: Situation) -> Steering:
        scenario, rows = situation.scenario, situation.robots
        is_herd = self._is_herd[rows]
        herders = np.flatnonzero(~is_herd & (situation.role != Role.NON_PLASTIC.value))
        velocity, role = np.zeros(situation.position.shape), situation.role.copy()
        role[herders] = Role.FOLLOWER
        herd, goals = self._goals(situation, rows[is_herd])
        if len(herd) and len(herders):
            wanted = self._herd(situation, rows[herders], herd, goals)
            budget = leader_budget(len(herders), scenario.control.leader_ratio)
            leads = np.argsort(-self._crew.urgency, kind="stable")[:budget]
            velocity[herders[leads]], role[herders[leads]] = wanted[leads], Role.LEADER
            is_over = self._crew.is_done and self._layout.is_final and not self._layout.is_moving
            self.is_formed = is_over and scenario.control.rest
        return Steering.decided(velocity, role, situation.role)

    def _goals(self, situation: Situation, herd: Integers) -> tuple[Integers, Floats]:
        """Those of the herd that have a way to the target, in order, and their goals."""
        layout, time, position = self._layout, situation.time, situation.state.position
        if not len(herd):
            return herd, position[herd]
        is_new = layout.update(herd, position[herd], position[:0], time, situation.dt)
        self._pair(position[layout.rows], time, is_new)
        order = np.argsort(layout.rows)
        return layout.rows[order], layout.at(time)[order]

    def _herd(
        self, situation: Situation, herders: Integers, herd: Integers, goals: Floats
    ) -> Floats:
        if (members := (herders.tobytes(), herd.tobytes())) != self._members:
            self._members, self._looked_at = members, -np.inf
            self._crew = Crew(situation.scenario, self._dispatch, len(herders), len(herd))
            self._looked_for: Floats = goals[:0]
        places = np.sort(goals, axis=0)
        is_due = self.clock.now >= self._looked_at + _LOOK_PERIOD
        if is_due and not np.array_equal(places, self._looked_for):
            self._looked_at, self._looked_for = self.clock.now, places
            due = replace(situation, time=self._layout.stage.shown(situation.time))
            points = due.target_points(point_count(len(goals)))
            self._tolerance = Tolerance(self._around.space.grid.arena, goals, points)
        position = situation.state.position
        way = self._around.toward(herd, position[herd], goals)
        return self._crew.velocity(
            position[herders], position[herd], way, self._tolerance, situation.dt
        )
