"""The robots that nothing else has claimed do their team's job."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.behaviours.home import Summons
from swarm_density_control.behaviours.homing import Homing
from swarm_density_control.behaviours.homing_apart import homing_for
from swarm_density_control.behaviours.job import Job
from swarm_density_control.behaviours.job_by_radio import JobByRadio
from swarm_density_control.behaviours.membership import Membership
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.behaviours.played_herd import PlayedHerd
from swarm_density_control.behaviours.world import World
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.radio.gossip import Gossip
from swarm_density_control.fleet.state import Commands, Role, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.herding import has_herd
from swarm_density_control.scenario.schema import Scenario


class Team:
    """A job, or else the way home. With `gossip`, each robot does the job by what it has heard."""

    def __init__(self, scenario: Scenario, law: Law, pilot: Pilot, gossip: Gossip | None) -> None:
        self.job = JobByRadio(scenario, law, pilot, gossip) if gossip else Job(scenario, law, pilot)
        self._homing: Homing | None = None
        is_played = has_herd(scenario) and scenario.swarm.follower_motion == "commanded"
        self._herd = PlayedHerd(scenario) if is_played else None

    @property
    def scenario(self) -> Scenario:
        return self.job.scenario

    @property
    def law(self) -> Law:
        return self.job.law

    def act(self, state: SwarmState, plan: Plan, homes: Floats, dt: float) -> bool:
        """Steer the robots in `plan.free`, and say whether they rest."""
        law, scenario = self.law, self.scenario
        is_homebound = bool(law.target.errand_at(plan.time))
        homing = self._homing
        if homing and not (is_homebound and homing.floor_plan is FloorPlan.of(scenario)):
            homing.hand_back(plan, np.flatnonzero(plan.free))
            self._homing = None
        if is_homebound:
            self._homing = self._homing or homing_for(scenario, plan.role)
            return self._homing.act(scenario, homes, state, plan, dt)
        if not self._herd:
            return self.job.act(state, plan, dt)
        robots = plan.free.copy()
        is_resting = self.job.act(state, plan, dt)
        self._herd.act(state, plan, robots, dt)
        return is_resting

    def warnings(self, role: Integers) -> list[str]:
        if self._homing:
            return self._homing.warnings(self.scenario)
        return self.job.warnings(role)


class Teams:
    """Every team of a swarm. One without teams is a single team, which has every robot."""

    def __init__(self, world: World, laws: dict[int, Law], pilot: Pilot) -> None:
        self._pilot = pilot
        radio = world.scenario.radio
        self._gossip = (
            Gossip(world.scenario) if radio.is_on and radio.protocol == "gossip" else None
        )
        self.by_number = {
            number: Team(world.teams[number].scenario, law, pilot, self._gossip)
            for number, law in laws.items()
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

    @property
    def bytes_sent(self) -> int:
        """By all robots' radios, in the last step."""
        by_laws = sum(team.law.bytes_sent for team in self.by_number.values())
        return self._gossip.sent if self._gossip else by_laws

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
                self.by_number[number].job.adopt(scenario, law)
            else:
                self.by_number[number] = Team(scenario, law, self._pilot, self._gossip)
        if self._membership:
            self._membership.follow(world.scenario)

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        """Called at the start of every step. Gives the roles that charge allows."""
        teams = self.by_number.items()
        return self._merged({n: team.law.observe(state, role, time, dt) for n, team in teams})

    def act(self, state: SwarmState, plan: Plan, homes: Floats, dt: float) -> None:
        if not self._membership:
            (everyone,) = self.by_number.values()
            self._exchange_news(state, plan, dt)
            plan.is_resting = everyone.act(state, plan, homes, dt)
            return
        free = plan.free
        moved = self._membership.fill_up(state.position, plan.role, self._can_work(free), dt)
        if len(leaders := moved[plan.role[moved] == Role.LEADER.value]):
            plan.role = plan.role.copy()
            plan.role[leaders] = Role.FOLLOWER
        self._exchange_news(state, plan, dt)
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
            team.job.commanded(commands)

    def warnings(self, role: Integers) -> list[str]:
        members, sentences = self.members, []
        for number, team in self.by_number.items():
            own = role if members is None else role[members == number]
            sentences += team.warnings(own)
        return list(dict.fromkeys(sentences))

    def _exchange_news(self, state: SwarmState, plan: Plan, dt: float) -> None:
        """All teams share one network, and robots that are held or on an errand pass news on."""
        if self._gossip:
            is_present = Fleet(plan.world.scenario).present[:, None]
            state = replace(state, position=np.where(is_present, state.position, np.nan))
            self._gossip.exchange(state, plan.role, self.members, plan.free, dt)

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
