"""The robots that nothing else has claimed do their team's job."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Integers
from swarm_density_control.behaviours.membership import Membership
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.behaviours.relief import relieve
from swarm_density_control.behaviours.rest import Rest
from swarm_density_control.behaviours.shape import form_shape
from swarm_density_control.behaviours.world import World
from swarm_density_control.fleet.state import Commands, Role, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.schema import Scenario


class Team:
    """One law, with the relief of its tired leaders and its rest."""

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


class Teams:
    """Every team of a swarm. One without teams is a single team, which has every robot."""

    def __init__(self, world: World, laws: dict[int, Law], pilot: Pilot) -> None:
        self._pilot = pilot
        self.by_number = {
            number: Team(world.teams[number].scenario, law, pilot) for number, law in laws.items()
        }
        self._membership = Membership(world.scenario) if world.scenario.teams else None

    @property
    def members(self) -> Integers | None:
        """Each robot's team number, if there are teams."""
        return self._membership.team if self._membership else None

    @property
    def failure(self) -> str:
        return next(filter(None, (team.law.failure for team in self.by_number.values())), "")

    @property
    def estimates(self) -> dict[str, Any]:
        """They describe the robots and the floor, so one team's serve for all."""
        return next(filter(None, (team.law.estimates for team in self.by_number.values())), {})

    def initial_roles(self) -> Integers:
        return self._merged(
            {number: initial_roles(team.scenario) for number, team in self.by_number.items()}
        )

    def adopt(self, world: World, laws: dict[int, Law]) -> None:
        for number, law in laws.items():
            scenario = world.teams[number].scenario
            if number in self.by_number:
                self.by_number[number].adopt(scenario, law)
            else:
                self.by_number[number] = Team(scenario, law, self._pilot)
        if self._membership:
            self._membership.follow(world.scenario)

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        """Called at the start of every step. Gives the roles that charge allows."""
        teams = self.by_number.items()
        return self._merged({n: team.law.observe(state, role, time, dt) for n, team in teams})

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        if not self._membership:
            (everyone,) = self.by_number.values()
            plan.is_resting = everyone.act(state, plan, dt)
            return
        free = plan.free
        moved = self._membership.fill_up(state.position, plan.role, self._can_work(free), dt)
        if len(leaders := moved[plan.role[moved] == Role.LEADER.value]):
            plan.role = plan.role.copy()
            plan.role[leaders] = Role.FOLLOWER
        at_rest = []
        for number, team in self.by_number.items():
            plan.free = free & (self._membership.team == number)
            has_robots = plan.free.any()
            is_resting = team.act(state, plan, dt)
            if has_robots:
                at_rest.append(is_resting)
        plan.is_resting = bool(at_rest) and all(at_rest)

    def commanded(self, commands: Commands) -> None:
        for team in self.by_number.values():
            team.law.commanded(commands)

    def warnings(self, role: Integers) -> list[str]:
        members, sentences = self.members, []
        for number, team in self.by_number.items():
            own = role if members is None else role[members == number]
            sentences += team.law.warnings(team.scenario, own)
        return list(dict.fromkeys(sentences))

    def _can_work(self, free: Flags) -> Flags:
        for team in self.by_number.values():
            if team.law.batteries:
                free = free & ~team.law.batteries.in_reserve
        return free

    def _merged(self, roles: dict[int, Integers]) -> Integers:
        """Each robot's role as its own team has it."""
        merged, *_ = roles.values()
        if (members := self.members) is not None:
            for number, role in roles.items():
                merged = np.where(members == number, role, merged)
        return merged
