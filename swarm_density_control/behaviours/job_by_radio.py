"""Each robot does its team's whole job for the swarm that it pictures, and keeps its own part."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Integers
from swarm_density_control.behaviours.job import Job
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import limit_length
from swarm_density_control.fleet.radio.gossip import Gossip
from swarm_density_control.fleet.state import Commands, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.schema import Scenario


class JobByRadio(Job):
    """Its own `law` never steers. It is the pattern for each robot's, and speaks for them all."""

    def __init__(self, scenario: Scenario, law: Law, pilot: Pilot, gossip: Gossip) -> None:
        super().__init__(scenario, law, pilot)
        self._pilot, self._gossip = pilot, gossip
        self._world, self._max_speed = world_of(scenario), Fleet(scenario).max_speed
        self._on_board: dict[int, Job] = {}

    def adopt(self, scenario: Scenario, law: Law) -> None:
        for robot, job in self._on_board.items():
            own = job.law if law is self.law else law.for_robot(robot)
            job.adopt(_without(scenario, job.scenario.outsiders), own)
        super().adopt(scenario, law)

    def act(self, state: SwarmState, plan: Plan, dt: float) -> bool:
        robots, plan.role, at_rest = np.flatnonzero(plan.free).tolist(), plan.role.copy(), []
        for robot in robots:
            if self.law.failure:
                break
            thought = self._think(robot, state, plan, dt)
            plan.velocity[robot], plan.role[robot] = thought.velocity[robot], thought.role[robot]
            plan.switch_probability[robot] = thought.switch_probability[robot]
            at_rest.append(thought.is_resting)
        return bool(at_rest) and all(at_rest)

    def commanded(self, commands: Commands) -> None:
        for job in self._on_board.values():
            job.commanded(commands)

    def warnings(self, role: Integers) -> list[str]:
        """Those of the robot that knows of the most others."""
        if self.law.failure or not self._on_board:
            return super().warnings(role)
        return max(self._on_board.values(), key=lambda job: job.scenario.present_count).warnings(
            role
        )

    def _think(self, robot: int, true: SwarmState, plan: Plan, dt: float) -> Plan:
        beliefs, state = self._gossip.beliefs[robot], self._gossip.state_for(robot, true)
        takes_part = self._gossip.is_known[robot] & beliefs["is_free"]
        takes_part &= beliefs["team"] == beliefs["team"][robot]
        job = self._job_of(robot, takes_part)
        role = job.law.observe(state, beliefs["role"].copy(), plan.time, dt)
        thought = Plan(state, role, plan.world, plan.time, has_failed=False)
        thought.free = takes_part
        thought.is_resting = job.act(state, thought, dt)
        self.law.failure = job.law.failure
        # Until newer news comes, it takes the others to do what it would do in their place.
        limit = self._max_speed * self.scenario.control.speed_scale
        moved = beliefs["position"] + dt * limit_length(thought.velocity, limit)
        beliefs["position"], beliefs["role"] = self._world.confine(moved), thought.role
        return thought

    def _job_of(self, robot: int, takes_part: Flags) -> Job:
        if robot not in self._on_board:
            law = self.law.for_robot(robot)
            self._on_board[robot] = Job(self.scenario, law, self._pilot)
            self._on_board[robot].adopt(_without(self.scenario, ()), law)
        job, others = self._on_board[robot], tuple(np.flatnonzero(~takes_part).tolist())
        if others != job.scenario.outsiders:
            job.adopt(_without(self.scenario, others), job.law)
        return job


def _without(scenario: Scenario, rows: tuple[int, ...]) -> Scenario:
    """The scenario in which these robots are missing, and which does not tell who really is."""
    return replace(scenario, swarm=replace(scenario.swarm, absent=None), outsiders=rows)
