"""Each robot heads for a goal, and those that are farthest from theirs lead."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.bodies import Fleet, pick
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.laws.law import Law, Situation, Steering
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.laws.transport.common_searches import CommonSearches
from swarm_density_control.laws.transport.layout import Layout
from swarm_density_control.laws.transport.surroundings import Surroundings
from swarm_density_control.laws.transport.traffic import Traffic
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Seconds between two pairings of robots and goals, and the most robots in one.
_PAIRING_PERIOD, _MOST_PAIRED = 0.5, 150
# Of the squared distance. A robot keeps its goal unless a swap gains this much.
_LOYALTY = 0.02
# Seconds of driving by which a follower must be farther off than a leader, to take its turn.
_TURN = 1.5
# On a floor plan: the turns that make a way long, and how much more a leader's way then counts.
_LONG_WAY, _KEEP = 5, 4
# A tired robot counts as nearer to its goal, by this power of its charge, down to this charge.
_PREFERENCE, _EMPTY = 2, 0.05
# Of the arena's length: how near to its goal a robot has arrived.
_ARRIVED = 0.001
# The shortest time constant of an approach, in seconds, and the share of its brakes that it uses.
_QUICKEST, _BRAKING = 0.25, 0.6
# Leaders aim up to this many seconds ahead of a moving goal, and adapt that at this rate.
_MOST_LEAD, _LEAD_RATE = 5.0, 0.3
# Seconds with no progress after which the shape is formed: with all near their goals, and not.
_PATIENCE = (3.0, 60.0)


class TransportLaw(Law):
    """docs/method.md has the method."""

    most_robots = 1500

    def __init__(self, scenario: Scenario, target: Target) -> None:
        super().__init__(scenario, target)
        self._fleet, self._around = Fleet(scenario), Surroundings(scenario)
        common = CommonSearches() if scenario.radio.is_on else None
        self._layout, self._traffic = Layout(target, self._around, common), Traffic(scenario)
        # Robots that each stayed loyal to a pairing of their own could want one goal for good.
        self._loyalty = 0.0 if common else _LOYALTY
        self._shortest = self._around.space.grid.arena.shortest
        self._arrived = _ARRIVED * max(scenario.arena.size)
        # Metres within which a robot is at its goal, and near it.
        self._bands = 2 * self._arrived, max(20 * self._arrived, scenario.bulkiest.radius / 2)

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        super().begin(scenario, earlier)
        self._lead: float = earlier._lead if earlier else 0.0

    def regroup(self) -> None:
        super().regroup()
        self._around.forget()
        self._layout.forget()
        self._paired_at = -np.inf

    def wake(self) -> None:
        super().wake()
        self._least, self._waited = np.inf, 0.0

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        role = super().observe(state, role, time, dt)
        self.shape = self._layout.observe(state, time, self.clock.now)
        return role

    def steer(self, situation: Situation) -> Steering:
        scenario, layout, time = situation.scenario, self._layout, situation.time
        position = to_arena(scenario, situation.position)
        rows = situation.robots
        plastic = np.flatnonzero(situation.role != Role.NON_PLASTIC.value)
        velocity, distance = np.zeros(position.shape), np.zeros(len(rows))
        budget = self._budget(len(plastic), scenario.control.leader_ratio)
        if len(plastic):
            fixed = np.delete(position, plastic, axis=0)
            is_new = layout.update(rows[plastic], position[plastic], fixed, time, situation.dt)
            self._pair(position[np.searchsorted(rows, layout.rows)], time, is_new)
            robots = np.searchsorted(rows, layout.rows)
            if len(robots):
                velocity[robots], distance[robots] = self._drive(
                    situation, position[robots], budget
                )
        role = situation.role.copy()
        role[plastic] = Role.FOLLOWER
        urgency = self._urgency(situation, distance) * self._traffic.freedom(
            position, velocity, distance
        )
        role[plastic[np.argsort(-urgency[plastic], kind="stable")[:budget]]] = Role.LEADER
        leads = role == Role.LEADER.value
        velocity[~leads] = 0
        if self._around.ways:
            off_walls = partial(self._around.off_walls, rows[leads])
            velocity[leads] = self._traffic.in_lanes(
                position[leads], velocity[leads], distance[leads], off_walls
            )
        self.is_formed = self._has_finished(distance, situation.dt) and scenario.control.rest
        wanted = world_velocity(scenario, situation.position, velocity)
        return Steering.decided(wanted, role, situation.role)

    def warnings(self, scenario: Scenario, role: Integers) -> list[str]:
        names = name_list(scenario, self._layout.stranded)
        stranded = [f"{names}: no open way leads to the target. Open a door, or move the target."]
        return super().warnings(scenario, role) + (stranded if names else [])

    def _budget(self, plastic: int, leader_ratio: float) -> int:
        return leader_budget(plastic, leader_ratio)

    def _pair(self, position: Floats, time: float, is_new: bool) -> None:
        """Swap goals for the least squared distance. A large swarm does so a part at a time."""
        layout, count = self._layout, len(position)
        robots = np.arange(count)
        if count > _MOST_PAIRED and self.robot is None:
            # Neighbours settle the detail, and a random part settles the long ways.
            near = lengths(position - position[self.random.integers(count)])
            rank = near if self.random.random() < 0.7 else self.random.random(count)
            robots = np.argpartition(rank, _MOST_PAIRED)[:_MOST_PAIRED]
        elif not count or (self.clock.now < self._paired_at + _PAIRING_PERIOD and not is_new):
            return
        self._paired_at, goals = self.clock.now, layout.at(time + self._lead)[robots]
        cost = self._around.distances(layout.rows[robots], position[robots], goals) ** 2
        cost[np.diag_indices(len(robots))] *= 1 - self._loyalty
        layout.rows[robots[linear_sum_assignment(cost)[1]]] = layout.rows[robots]

    def _drive(self, situation: Situation, position: Floats, budget: int) -> tuple[Floats, Floats]:
        """The velocity that each robot would have as a leader, and how far it has to go."""
        layout, time, dt = self._layout, situation.time, situation.dt
        goals = layout.at(time)
        way = self._around.toward(layout.rows, position, layout.at(time + self._lead))
        carried = 0 * goals
        if layout.is_moving:
            carried = self._shortest(layout.at(time + 0.5, False) - layout.at(time, False)) / 0.5
            self._follow(self._shortest(goals - position), carried, dt)
        distance = lengths(way)
        settling = max(2 * situation.scenario.reaction_time, 2 * dt, _QUICKEST)
        brakes = 2 * _BRAKING * pick(self._fleet.max_acceleration, layout.rows)
        speed = np.minimum(distance / settling, np.sqrt(brakes * np.maximum(distance, 1e-12)))
        if (left := layout.stage.arrival - time) > settling:
            # There is time, so the leaders go only as fast as all need to arrive together.
            speed = np.minimum(speed, np.maximum(distance, distance.sum() / budget) / left)
        speed[distance < self._arrived] = 0
        return carried + way * (speed / np.maximum(distance, 1e-12))[:, None], distance

    def _follow(self, behind: Floats, velocity: Floats, dt: float) -> None:
        """Followers fall behind a moving shape, so leaders go on ahead until the mean is right."""
        if energy := (velocity**2).sum():
            lag = np.clip((behind * velocity).sum() / energy, -1, 1)
            self._lead = float(np.clip(self._lead + _LEAD_RATE * lag * dt, 0, _MOST_LEAD))

    def _urgency(self, situation: Situation, distance: Floats) -> Floats:
        turn = _TURN * pick(self._fleet.max_speed, situation.robots)
        urgency = np.maximum(distance, self._bands[0])
        is_leading = (situation.role == Role.LEADER.value) * np.where(distance < urgency, 0.2, 1)
        bonus = np.minimum(turn, urgency)
        if self._around.ways:  # A leader that stopped midway would block those behind it.
            bonus += _KEEP * np.maximum(urgency - _LONG_WAY * turn, 0)
        urgency = urgency + is_leading * bonus
        if situation.scenario.battery.aware and situation.state.charge is not None:
            usable = situation.state.charge[situation.robots] - reserve_of(situation.scenario)
            urgency *= np.clip(np.nan_to_num(usable, nan=0.5), _EMPTY, 1) ** _PREFERENCE
            # However tired, a robot with a way to go leads before one that has next to none.
            urgency /= _EMPTY ** (_PREFERENCE * np.digitize(distance, self._bands))
        return urgency

    def _has_finished(self, distance: Floats, dt: float) -> bool:
        self._waited += dt
        if (total := distance.sum()) < self._least - self._arrived or not self._layout.is_final:
            self._least, self._waited = total, 0.0
        is_there, is_near = distance.max() < np.array(self._bands)
        has_ended = self._waited > _PATIENCE[0 if is_near else 1]
        is_there &= self._layout.is_final
        return bool(has_ended or is_there)
