"""Each robot drives where it will soon see the most that is overdue."""

from copy import copy
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import to_arena, without_landed, world_velocity
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.laws.patrol.calls import Calls
from swarm_density_control.laws.patrol.crowd import Crowd, Stalls
from swarm_density_control.laws.patrol.needs import Needs
from swarm_density_control.laws.patrol.outlook import HORIZON, Outlook
from swarm_density_control.laws.patrol.pull import Pull
from swarm_density_control.laws.patrol.walls import fan
from swarm_density_control.laws.patrol.watch import Watch
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Of the range. At its very edge, a pose's error could make a robot believe it had seen a place.
_TRUSTED = 0.985
# Sensor ranges of driving between two surveys of the whole arena.
_PLAN_EVERY = 0.5
# What the pull, and an open way with nothing to see, are worth beside a need of 1.
_PULL, _OPEN_WAY = 4.0, 0.05
# The share of its worth that a direction loses if a robot must turn right round for it.
_TURN_COST = 0.3
# A robot claims what it will see this many ranges ahead. To the others, that is worth this much.
_CLAIM_AHEAD, _CLAIMED = 1.6, 0.15
# Seconds of driving: that make a way open, within which others are in it, and of an escape.
_OPEN, _NEAR, _ESCAPE = 1.5, 2.0, 2.0
# A follower takes over from a leader once it has this many times as much to gain.
_LOYALTY = 1.6


class PatrolLaw(Law):
    """docs/patrol.md has the method."""

    most_robots = 500

    def __init__(self, scenario: Scenario, target: Target) -> None:
        super().__init__(scenario, target)
        self.watch = watch = Watch(scenario, target)
        watch.reach = _TRUSTED * watch.reach
        self.shape, self._outlook = watch.wanted, Outlook(scenario.dimension)
        self._radius = Fleet(scenario).radius * np.ones(scenario.robot_count)
        self._clearance = self._radius + scenario.safety.margin * (self._radius > 0)
        # A large robot must not be drawn to a door that only a small one fits through.
        self._pulls = {
            radius: Pull(control_grid(scenario, radius), watch.sight.points)
            for radius in np.unique(self._radius).tolist()
        }

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        super().begin(scenario, earlier)
        self.watch.begin(earlier and earlier.watch)
        self.clock = earlier.clock if earlier else self.clock
        is_same_floor = earlier and earlier.watch.sight is self.watch.sight
        self._needs: Needs | None = earlier._needs if is_same_floor else None
        size = scenario.robot_count, scenario.dimension
        self._calls: Calls = (
            earlier._calls if is_same_floor else Calls(size[0], self._outlook.directions)
        )
        self._course: Floats = earlier._course if earlier else np.zeros(size)
        self._stalls: Stalls = earlier._stalls if earlier else Stalls(*size)
        self._escape_ends: Floats = earlier._escape_ends if earlier else np.zeros(size[0])

    def _twin(self) -> Law:
        twin = copy(self)
        twin.watch = copy(self.watch)
        twin._pulls = {radius: copy(pull) for radius, pull in self._pulls.items()}
        return twin

    @property
    def scores(self) -> dict[str, float]:
        mean, longest = self.watch.mean_and_longest(self.clock.now)
        return {"mean_age": mean, "longest_age": longest}

    def regroup(self) -> None:
        super().regroup()
        self._planned_at = -np.inf

    def steer(self, situation: Situation) -> Steering:
        scenario = situation.scenario
        rows = np.arange(scenario.robot_count)[situation.robots]
        position = to_arena(scenario, situation.position)
        self._see(situation, rows)
        role = situation.role.copy()
        is_plastic = role != Role.NON_PLASTIC.value
        self._course[rows[~is_plastic]] = 0
        if is_plastic.any():
            was_leading = role[is_plastic] == Role.LEADER.value
            course, merit = self._best_ways(situation, rows[is_plastic], position[is_plastic])
            merit *= np.where(was_leading, _LOYALTY, 1)
            if self.batteries and scenario.battery.aware:
                merit *= np.nan_to_num(self.batteries.usable[rows[is_plastic]], nan=0.5)
            budget = leader_budget(len(merit), scenario.control.leader_ratio)
            leads = np.isin(range(len(merit)), np.argsort(-merit, kind="stable")[:budget])
            self._course[rows[is_plastic]] = course * leads[:, None]
            role[is_plastic] = np.where(leads, Role.LEADER, Role.FOLLOWER)
        velocity = self._course[rows] * self.watch.speed[rows, None]
        wanted = world_velocity(scenario, situation.position, velocity)
        return Steering.decided(wanted * velocity.any(axis=1, keepdims=True), role, situation.role)

    def _see(self, situation: Situation, rows: Integers) -> None:
        """A robot of the team also watches while it cannot be steered, as on a dock."""
        scenario = situation.scenario
        position = without_landed(scenario, situation.state.position.astype(float))
        position[scenario.missing_rows] = np.nan
        position[rows] = situation.position
        rows = np.flatnonzero(finite_rows(position))
        self.watch.see(rows, to_arena(scenario, position[rows]), self.clock.now, situation.time)

    def _best_ways(
        self, situation: Situation, rows: Integers, position: Floats
    ) -> tuple[Floats, Floats]:
        """The direction that each robot would take as a leader, and what that is worth."""
        watch, directions, time = self.watch, self._outlook.directions, self.clock.now
        reach, speed, clearance = watch.reach[rows], watch.speed[rows], self._clearance[rows]
        crowd = Crowd(situation, watch.sight.grid, self._radius, rows)
        if time - self._planned_at >= _PLAN_EVERY * (reach / speed).min():
            self._plan(situation, crowd, rows, position)
        view, run = watch.sight.runs(position, directions, clearance, HORIZON * reach.max())
        run = np.minimum(run, crowd.runs(position, directions, clearance, _NEAR * speed))
        openness = np.minimum(run / (_OPEN * speed[:, None]), 1)
        worth = self._gains(rows, position, view, run)
        worth += openness * (self._drawn(rows, position) + _OPEN_WAY)
        turn = np.sqrt(np.maximum(1 - self._course[rows] @ directions.T, 0) / 2)
        worth *= 1 - _TURN_COST * turn
        course = directions[worth.argmax(axis=1)]
        meant = watch.pace(situation.scenario, rows) * self._course[rows].any(axis=1)
        assert self._needs
        called, their_ways = self._calls.answer(
            watch, self._needs, crowd, rows, position, run, meant * situation.dt
        )
        course[called] = their_ways

        # Whatever has stopped a robot, a step back in some open direction changes the situation.
        is_escaping = time < self._escape_ends[rows]
        course[is_escaping] = self._course[rows[is_escaping]]
        for robot in np.flatnonzero(self._stalls.find(rows, position, meant, situation.dt)):
            luck = self.random.random(len(directions))
            course[robot] = directions[(openness[robot] * turn[robot] * luck).argmax()]
            self._escape_ends[rows[robot]] = time + _ESCAPE
        return course, worth.max(axis=1)

    def _plan(self, situation: Situation, crowd: Crowd, rows: Integers, position: Floats) -> None:
        scenario, self._planned_at = situation.scenario, self.clock.now
        is_taken = crowd.taken(scenario.safety.margin)
        is_barred = crowd.taken(float(self._clearance[rows].min()))
        is_taken |= self.watch.sight.shut_off(is_barred, position, self.watch.reach[rows].max())
        self._needs = Needs(self.watch, scenario, rows, is_taken, self.clock.now, self._needs)
        for pull in self._pulls.values():
            pull.update(self._needs.work, position)

    def _gains(self, rows: Integers, position: Floats, view: Floats, run: Floats) -> Floats:
        """What is to be seen in each direction, of which a little is left if another is nearer."""
        outlook, sight, reach = self._outlook, self.watch.sight, self.watch.reach[rows]
        scale, robots, course = reach[:, None, None], np.arange(len(rows)), self._course[rows]
        places = sight.place_of(fan(position, outlook.offsets, reach))
        assert self._needs
        need = self._needs.at(places) * (scale * outlook.radii < view[..., None])
        run_ahead = run[robots, (course @ outlook.directions.T).argmax(axis=1)]
        ahead = position + course * np.minimum(_CLAIM_AHEAD * reach, run_ahead)[:, None]
        claimant, claimed = sight.within(ahead, reach)
        owners = np.full(len(sight.points), -1)
        owners[claimed] = claimant
        owner = owners[places]
        need[(owner >= 0) & (owner != robots[:, None, None])] *= _CLAIMED
        return outlook.gains(need, run / reach[:, None])

    def _drawn(self, rows: Integers, position: Floats) -> Floats:
        """How much the pull favours each direction. It is 0 for the one straight against it."""
        pull = np.zeros(position.shape)
        for radius, field in self._pulls.items():
            if (robots := self._radius[rows] == radius).any():
                pull[robots] = field.at(position[robots])
        pull *= _PULL * self.watch.reach[rows, None] ** (position.shape[1] - 1)
        return (pull @ self._outlook.directions.T + lengths(pull)[:, None]) / 2
