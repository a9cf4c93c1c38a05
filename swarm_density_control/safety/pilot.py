"""From the velocity that the control law wants to a command that a robot can safely follow."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet, among, column, largest, pick
from swarm_density_control.fleet.contacts import vertical_stretch
from swarm_density_control.fleet.kinematics import (
    finite_rows,
    lengths,
    limit_length,
    rotate,
)
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.fleet.steering import steerings
from swarm_density_control.safety.barrier import Barrier
from swarm_density_control.safety.encounters import (
    Encounters,
    KeepOff,
    ObstaclePaths,
    robots_and_walls,
)
from swarm_density_control.safety.give_way import GiveWay, Way
from swarm_density_control.safety.lanes import Lane, share_up_to_dock, with_chargers, with_lanes
from swarm_density_control.safety.projection import Limits, project
from swarm_density_control.safety.right_of_way import Detour, RightOfWay, Squeeze
from swarm_density_control.safety.walls import PlanWalls
from swarm_density_control.safety.wedges import Wedges
from swarm_density_control.scenario.schema import Scenario

# Of the speed limit, for a robot that has not yet been seen to move as it is told.
_UNCONFIRMED_SPEED = 1 / 3


class Pilot:
    """Applies the collision filter, the kinematics and the limits, in that order.

    `blocked` says which robots the last `drive` stopped for lack of a safe answer, and `filtered`
    has the velocities that it then steered them towards.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        fleet = self._fleet = Fleet(scenario)
        self._is_ramped = math.isfinite(scenario.bulkiest.max_acceleration)
        is_filtered = largest(fleet.radius) > 0 and scenario.safety.collision_filter
        self._barrier = (
            Barrier(fleet, scenario.safety, scenario.reaction_time) if is_filtered else None
        )
        self._docks = Docks(scenario) if scenario.docks.listed else None
        self._world = world_of(scenario)
        self._stretch = vertical_stretch(scenario)
        self._give_way = GiveWay(scenario, self._barrier) if self._barrier else None
        self.set_floor_plan(FloorPlan.of(scenario))
        self.reset()

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        """Keep off this plan's obstacles from now on, in place of the last one's."""
        self._keep_off = robots_and_walls(self._world, self._stretch)
        self._plan = plan
        if self._give_way:
            self._give_way.plan = plan
        if plan and self._barrier:
            self._keep_off.append(PlanWalls(plan, self._scenario.safety.max_outside))

    def reset(self) -> None:
        """Forget past commands: every robot is taken to be at rest."""
        scenario, count = self._scenario, self._scenario.robot_count
        self.blocked: Flags = np.zeros(count, bool)
        self._last: Floats = np.zeros((count, scenario.pose_dimension))
        self.filtered: Floats = self._last.copy()
        self._detour, self._squeeze = Detour(count), Squeeze(count)
        self._right_of_way = RightOfWay(count, scenario.pose_dimension, self._fleet.max_speed)
        self.wedges = Wedges(scenario)
        self._steerings = steerings(scenario)

    def drive(
        self,
        state: SwarmState,
        wanted: Floats,
        dt: float,
        lanes: Sequence[Lane] = (),
        speed_scale: float | Floats = 1.0,
    ) -> tuple[Floats, Floats]:
        """Each robot's velocity in its command frame, and its turn rate, for the next `dt`."""
        barrier = self._barrier
        self._allow_for(dt)
        drivable = self._drivable(state, wanted)
        heading = None
        if state.heading is not None and self._scenario.needs_heading:
            is_turned = among(drivable, self._fleet.needs_heading)
            heading = state.heading if is_turned.all() else np.where(is_turned, state.heading, 0.0)
        if not drivable.all():
            wanted = np.where(drivable[:, None], wanted, 0.0)
        max_speed = self._max_speed(state, speed_scale)
        velocity = asked = limit_length(wanted, max_speed)

        way = self._give_way.look(state, drivable) if self._give_way else None
        if barrier:
            near = barrier.encounters(state, self._things_near(state.obstacles))
            if self._docks:
                near = self._with_chargers(barrier, near, self._docks, state, lanes)
            near = self._squeeze.narrow(near).widened(state.doubt, state.drift)
            if self._plan:
                self.wedges.update(self._plan, near, state, asked, dt)
            if lanes:
                margin = self._scenario.safety.margin
                near = with_lanes(near, lanes, state.position, self._fleet.radius, margin)
            velocity = allowed = self._filter(barrier, near, way, velocity, drivable, max_speed, dt)

        self.filtered = velocity
        command = velocity if heading is None else rotate(velocity, -heading)
        turn_rate: Floats = np.zeros(len(command))
        if self._steerings:
            command = command.astype(float)
            for rows, steering in self._steerings:
                speed, turn_rate[rows] = steering.steer(command[rows], dt)
                command[rows, 0], command[rows, 1] = np.minimum(speed, pick(max_speed, rows)), 0
            if barrier:
                may_graze = state.doubt is not None
                command *= barrier.safe_share(near, rotate(command, heading), may_graze)[:, None]
            turn_rate = self._gently(state, turn_rate)
            for rows, steering in self._steerings:
                wheels = steering.slowed(command[rows, 0], turn_rate[rows])
                command[rows, 0], turn_rate[rows] = wheels
        if way:
            command *= way.safe_share(rotate(command, heading))[:, None]

        for lane in lanes:
            if lane.turn_rate is not None and drivable[lane.robot]:
                turn_rate[lane.robot] = lane.turn_rate
                if barrier:  # It keeps no margin, and may have been told to dodge someone.
                    moving = rotate(command, heading)[lane.robot]
                    place = state.position[lane.robot]
                    command[lane.robot] *= share_up_to_dock(lane, place, moving, barrier.horizon)

        if self._is_ramped:
            command = self._ramp(command, dt)
            command[~drivable] = 0
            for rows, steering in self._steerings:
                turn_rate[rows] = steering.turn_rate_at(command[rows, 0], turn_rate[rows])
        if barrier:
            self.blocked = barrier.must_stop(near, rotate(command, heading))
            self.blocked |= drivable & barrier.cornered(near, allowed)
            if self.blocked.any():
                command = self._brake(barrier, near, command, heading, dt)
                turn_rate[self.blocked] = 0
            self._squeeze.update(state.unconfirmed, asked, command, dt)
        if way:
            is_overrun = way.overrun(rotate(command, heading))
            command[is_overrun], turn_rate[is_overrun] = 0, 0
        for rows, steering in self._steerings:
            turn_rate[rows] = steering.finish(command[rows, 0], turn_rate[rows])
        if self._is_ramped:
            self._last = command.copy()
        return command, turn_rate

    def obstacle_gap(self, position: Floats, obstacles: Obstacles | None, reach: float) -> Floats:
        """From each body to the nearest path that is kept clear. Infinite beyond `reach`."""
        gap = np.full(len(position), np.inf)
        if obstacles and len(obstacles.radius):
            barrier, radius = self._barrier, obstacles.radius
            ahead = barrier.time_to_dodge(radius) if barrier else 0 * radius
            paths = ObstaclePaths(self._world, obstacles, ahead, self._stretch)
            near = paths.near(position, largest(self._fleet.radius), reach)
            np.fmin.at(gap, near.robot, near.gap)
        return gap

    def _allow_for(self, dt: float) -> None:
        """A command that is held for longer than a period is answered that much later."""
        delay = self._scenario.safety.latency + max(dt, self._scenario.period)
        if self._barrier:
            self._barrier.delay = delay
        for _, steering in self._steerings:
            steering.delay = delay

    def _with_chargers(
        self,
        barrier: Barrier,
        near: Encounters,
        docks: Docks,
        state: SwarmState,
        lanes: Sequence[Lane],
    ) -> Encounters:
        reach = self._scenario.safety.margin + 2 * largest(self._fleet.max_speed) * barrier.horizon
        reach += 0 if state.doubt is None else state.doubt.max()
        return with_chargers(near, docks, lanes, state.position, self._fleet.radius, reach)

    def _filter(
        self,
        barrier: Barrier,
        near: Encounters,
        way: Way | None,
        wanted: Floats,
        drivable: Flags,
        max_speed: float | Floats,
        dt: float,
    ) -> Floats:
        """The safe velocities nearest to the wanted ones, once robots veer and make way."""
        aim = self._detour.veer(wanted)
        if self._plan:
            aim = self._right_of_way.make_way(near, barrier.allowance(near, 1), aim, drivable)
            aim = limit_length(aim, max_speed)
        limits = barrier.limits(near, drivable)
        if way:
            aim = limit_length(way.aim(aim), max_speed)
            limits = Limits._make(map(np.concatenate, zip(limits, way.limits, strict=True)))
        allowed = project(aim, limits, np.broadcast_to(max_speed, len(aim)))
        self._detour.update(near, wanted, allowed, dt)
        if self._plan:
            self._right_of_way.update(wanted, allowed, dt)
            self._detour.straighten(self._right_of_way.insisting)
        return allowed

    def _max_speed(self, state: SwarmState, share: float | Floats) -> float | Floats:
        if state.unconfirmed is not None:
            share = np.where(state.unconfirmed, np.minimum(_UNCONFIRMED_SPEED, share), share)
        return share * self._fleet.max_speed

    def _gently(self, state: SwarmState, turn_rate: Floats) -> Floats:
        """A localiser corrects a fast turn at every pose, which would hide a wrong wheel."""
        if state.doubt is None or state.unconfirmed is None:
            return turn_rate
        most = _UNCONFIRMED_SPEED * self._fleet.max_turn_rate
        return np.where(state.unconfirmed, np.clip(turn_rate, -most, most), turn_rate)

    def _things_near(self, obstacles: Obstacles | None) -> list[KeepOff]:
        if obstacles is None or not len(obstacles.position):
            return self._keep_off
        now = np.zeros(len(obstacles.radius))
        return [*self._keep_off, ObstaclePaths(self._world, obstacles, now, self._stretch)]

    def _drivable(self, state: SwarmState, wanted: Floats) -> Flags:
        """The robots that may move, and for which every number that is needed is finite."""
        drivable = finite_rows(wanted) & finite_rows(state.position)
        if state.drivable is not None:
            drivable &= np.asarray(state.drivable, bool)
        if state.heading is not None and self._scenario.needs_heading:
            drivable &= self._fleet.can_steer(state.heading)
        return drivable

    def _brake(
        self, barrier: Barrier, near: Encounters, command: Floats, heading: Floats | None, dt: float
    ) -> Floats:
        """Stop the blocked robots within the acceleration limit, unless that would be too late."""
        braking = self._ramp(np.zeros_like(command), dt)
        command = np.where(self.blocked[:, None], braking, command)
        command[self.blocked & barrier.would_touch(near, rotate(command, heading))] = 0
        return command

    def _ramp(self, command: Floats, dt: float) -> Floats:
        """As far from the last command towards this one as the acceleration limit allows."""
        change, limit = command - self._last, self._fleet.max_acceleration * dt
        is_within = lengths(change)[:, None] <= column(limit)
        return np.where(is_within, command, self._last + limit_length(change, limit))
