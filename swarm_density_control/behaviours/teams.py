"""The robots that nothing else has claimed do their team's job."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.behaviours.home import Summons
from swarm_density_control.behaviours.homing import Homing
from swarm_density_control.behaviours.membership import Membership
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.behaviours.relief import relieve
from swarm_density_control.behaviours.rest import Rest
from swarm_density_control.behaviours.shape import form_shape
from swarm_density_control.behaviours.world import World
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.state import Commands, Role, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.schema import Scenario


class Team:
    """One law, with the relief of its tired leaders and its rest, or else the way home."""

    def __init__(self, scenario: Scenario, law: Law, pilot: Pilot) -> None:
        law.begin(scenario)
        self.scenario, self.law = scenario, law
        self._relieves = scenario.battery.aware and scenario.battery.hand_over
        self._rest = Rest(scenario, pilot) if scenario.control.rest else None
        self._homing: Homing | None = None

    def adopt(self, scenario: Scenario, law: Law) -> None:
        if law is not self.law:
            law.begin(scenario, self.law)
        elif scenario.missing_rows != self.scenario.missing_rows:
            law.regroup()
        self.scenario, self.law = scenario, law

    def act(self, state: SwarmState, plan: Plan, homes: Floats, dt: float) -> bool:
        """Steer the robots in `plan.free`, and say whether they rest."""
        law, scenario = self.law, self.scenario
        is_homebound = bool(law.target.errand_at(plan.time))
        homing = self._homing
        if homing and not (is_homebound and homing.floor_plan is FloorPlan.of(scenario)):
            homing.hand_back(plan, np.flatnonzero(plan.free))
            self._homing = None
        if is_homebound:
            self._homing = self._homing or Homing(scenario, plan.role)
            return self._homing.act(scenario, homes, state, plan, dt)
        if self._relieves and law.batteries:
            relieve(law.batteries, plan)
        is_resting = self._rest is not None and self._rest.act(law, scenario, state, plan, dt)
        form_shape(law, scenario, state, plan, dt)
        return is_resting

    def warnings(self, role: Integers) -> list[str]:
        if self._homing:
            return self._homing.warnings(self.scenario)
        return self.law.warnings(self.scenario, role)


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

    @property
    def speed_scale(self) -> float | Floats:
        scales = {n: team.scenario.control.speed_scale for n, team in self.by_number.items()}
        scale: float | Floats = self._merged(scales)
        return scale

    def summons(self, homes: Floats, time: float) -> Summons | None:
        errands = {n: team.law.target.errand_at(time) for n, team in self.by_number.items()}
        if not any(errands.values()):
            return None
        errand, everyone = self._merged(errands), np.ones(len(homes), bool)
        return Summons(everyone & (errand != ""), everyone & (errand == "charge"), homes)

    def initial_roles(self) -> Integers:
        return self._merged({n: initial_roles(team.scenario) for n, team in self.by_number.items()})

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

    def act(self, state: SwarmState, plan: Plan, homes: Floats, dt: float) -> None:
        if not self._membership:
            (everyone,) = self.by_number.values()
            plan.is_resting = everyone.act(state, plan, homes, dt)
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
            is_resting = team.act(state, plan, homes, dt)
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
            sentences += team.warnings(own)
        return list(dict.fromkeys(sentences))

    def _can_work(self, free: Flags) -> Flags:
        for team in self.by_number.values():
            if team.law.batteries:
                free = free & ~team.law.batteries.in_reserve
        return free

    def _merged(self, values: dict[int, Any]) -> Any:
        """Each robot's value, such as its role, as its own team has it."""
        merged, *_ = values.values()
        if (members := self.members) is not None:
            for number, value in values.items():
                merged = np.where(members == number, value, merged)
        return merged
