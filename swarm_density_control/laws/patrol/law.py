"""Each robot drives where it will soon see the most that is overdue."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.laws.patrol.outlook import HORIZON, Outlook
from swarm_density_control.laws.patrol.pull import Pull
from swarm_density_control.laws.patrol.watch import Watch
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

_PULL, _WORK_POWER, _TURN_COST, _CLAIM, _CLAIMED, _POWER, _BASE = 1.0, 1.0, 0.3, 1.2, 0.3, 2.0, 0.05
_PULL_PERIOD = 0.5
_PATIENCE, _CROSSINGS, _TRIES = 4, 3, 4
_FREE_TIME, _NEAR = 1.5, 2.0
_LOYALTY = 1.6


class PatrolLaw(Law):
    """docs/patrol.md has the method."""

    most_robots = 500

    def __init__(self, scenario: Scenario, target: Target) -> None:
        super().__init__(scenario, target)
        self.watch = watch = Watch(scenario, target)
        self.shape, self._outlook = watch.wanted, Outlook(scenario.dimension)
        fleet, everyone = Fleet(scenario), np.ones(scenario.robot_count)
        self._radius = fleet.radius * everyone
        self._clearance = self._radius + scenario.safety.margin * (self._radius > 0)
        self._speed = watch.speed
        self._pulls = {
            radius: Pull(control_grid(scenario, radius), watch.sight.points)
            for radius in np.unique(self._radius).tolist()
        }

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        super().begin(scenario, earlier)
        self.watch.begin(earlier and earlier.watch)
        self._course: Floats = (
            earlier._course if earlier else np.zeros((scenario.robot_count, scenario.dimension))
        )

    def regroup(self) -> None:
        super().regroup()
        self._planned_at = -np.inf

    def steer(self, situation: Situation) -> Steering:
        scenario, time = situation.scenario, situation.time
        rows = np.arange(scenario.robot_count)[situation.robots]
        position = to_arena(scenario, situation.position)
        self.watch.see(rows, position, time, time)
        velocity, role = np.zeros(position.shape), situation.role.copy()
        if len(plastic := np.flatnonzero(role != Role.NON_PLASTIC.value)):
            budget = leader_budget(len(plastic), scenario.control.leader_ratio)
            rows, position = rows[plastic], position[plastic]
            if (
                abs(time - self._planned_at)
                >= _PULL_PERIOD * (self.watch.reach / self._speed).min()
            ):
                self._plan(scenario, rows, position, time)
            scores = self._scores(situation, rows, position)
            merit = scores.max(axis=1) * np.where(role[plastic] == Role.LEADER.value, _LOYALTY, 1)
            leads = np.argsort(-merit, kind="stable")[:budget]
            self._course[rows] = 0
            self._course[rows[leads]] = self._outlook.directions[scores[leads].argmax(axis=1)]
            velocity[plastic] = self._course[rows] * self._speed[rows, None]
            role[plastic] = Role.FOLLOWER
            role[plastic[leads]] = Role.LEADER
        wanted = world_velocity(scenario, situation.position, velocity)
        return Steering.decided(wanted, role, situation.role)

    def _plan(self, scenario: Scenario, rows: Integers, position: Floats, time: float) -> None:
        watch, self._planned_at = self.watch, time
        self._period = watch.periods(scenario, rows)
        self._crossing = _CROSSINGS * watch.sight.grid.arena.size.sum() / self._speed[rows].min()
        effort = np.sqrt(watch.weight)
        effort /= max(effort.sum(), 1e-300)
        need = self._need(slice(None), time + 1)
        self._level = max(3 * float(effort @ need), 1e-300)
        work = effort * (need / self._level) ** _WORK_POWER
        for pull in self._pulls.values():
            pull.update(work / max(work.sum(), 1e-300), position)

    def _need(self, places: Integers | slice, time: float) -> Floats:
        age, period = time - self.watch.seen_at[places], self._period[places]
        patience = _PATIENCE * period + self._crossing
        is_tried = age / patience % _TRIES < 1
        return np.where(is_tried, np.minimum(age, patience) / period, 1) ** _POWER

    def _scores(self, situation: Situation, rows: Integers, position: Floats) -> Floats:
        outlook, sight, reach = self._outlook, self.watch.sight, self.watch.reach[rows]
        directions, course = outlook.directions, self._course[rows]
        view, run = sight.runs(position, directions, self._clearance[rows], HORIZON * reach.max())
        run = np.minimum(run, self._runs_among_bodies(situation, rows, position))

        places = sight.place_of(
            position[:, None, None] + reach[:, None, None, None] * outlook.offsets
        )
        need = self._need(places, situation.time) / self._level
        need *= reach[:, None, None] * outlook.radii < view[..., None]
        claims = np.full(len(sight.points), -1)
        ahead = (
            position
            + course
            * np.minimum(
                _CLAIM * reach, run[range(len(rows)), (course @ directions.T).argmax(axis=1)]
            )[:, None]
        )
        robot, claimed = sight.seen(ahead, reach)
        claims[claimed] = robot
        owner = claims[places]
        need[(owner >= 0) & (owner != np.arange(len(rows))[:, None, None])] *= _CLAIMED
        gain = outlook.gains(need, run / reach[:, None])

        pull = np.zeros(position.shape)
        for radius, field in self._pulls.items():
            if (robots := self._radius[rows] == radius).any():
                pull[robots] = field.at(position[robots])
        pull *= _PULL * reach[:, None] ** (position.shape[1] - 1)
        drawn = (pull @ directions.T + lengths(pull)[:, None]) / 2
        freedom = np.minimum(run / (_FREE_TIME * self._speed[rows, None]), 1)
        keeping = 1 - _TURN_COST * np.sqrt(np.maximum(1 - course @ directions.T, 0) / 2)
        return np.asarray((gain + (drawn + _BASE) * freedom) * keeping)

    def _runs_among_bodies(self, situation: Situation, rows: Integers, position: Floats) -> Floats:
        scenario, state = situation.scenario, situation.state
        directions, arena = self._outlook.directions, self.watch.sight.grid.arena
        runs = np.full((len(rows), len(directions)), np.inf)
        if not self._radius.any():
            return runs
        is_there = finite_rows(state.position)
        things, radius = to_arena(scenario, state.position[is_there]), self._radius[is_there]
        if seen := state.obstacles:
            things = np.vstack([things, to_arena(scenario, seen.position)])
            radius = np.append(radius, seen.radius + seen.berths)
        offset = arena.shortest(things - position[:, None])
        distance, apart = lengths(offset), self._clearance[rows, None] + radius
        is_near = (distance > 0) & (distance < apart + _NEAR * self._speed[rows, None])
        robot, distance = np.nonzero(is_near)[0], distance[is_near, None]
        along = offset[is_near] @ directions.T
        overlap = np.minimum(apart[is_near, None], distance) ** 2 - distance**2 + along**2
        hits = (along > 0) & (overlap > 0)
        np.minimum.at(runs, robot, np.where(hits, along - np.sqrt(abs(overlap)), np.inf))
        return np.maximum(runs, 0)
