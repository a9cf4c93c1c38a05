"""One robot's time away from the shape, stage by stage."""

import math

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.docking.driving import CREEP, Driving
from swarm_density_control.behaviours.docking.forecast import LEAST_GAIN, NOTICEABLE
from swarm_density_control.behaviours.docking.site import Site
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fields.docks import FACING_DOCK, ON_DOCK, from_lane
from swarm_density_control.fields.routes import Route
from swarm_density_control.fleet.errands import CANCELLED, DockGoal, Errand
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.lanes import Lane

_TRIES = 2
# Metres from staging at which a robot asks for the lane, and at which it is there.
_NEAR, _STAGED = 0.6, 0.06
# Metres: from the end of a lane and from a waiting place to have arrived, and astray from a lane.
_ARRIVED, _PARKED, _ASTRAY = 0.025, 0.1, 0.3
# Seconds between routes, for an action, after one that failed, and for a robot that is held.
_REPLANNING, _ACTION_TIME, _PAUSE, _HELD_TIME = 3.0, 60.0, 3.0, 30.0
# A stage may take this many times as long as on an empty floor, and these seconds more.
_SLOWNESS, _GRACE = 3.0, 20.0
_BLOCKED = "something is in the way"


class Trip:
    """It is over once `errand` is NONE. `trouble` says why the robot cannot go on, if it cannot."""

    def __init__(self, site: Site, robot: int, errand: Errand, dock: int | None = None) -> None:
        self.robot, self.dock, self._site = robot, dock, site
        self._kind, self._radius = site.kinds[robot], float(site.radius[robot])
        self._driving = Driving(self._kind.robot, site.scenario.reaction_time)
        self.first_charge = float(site.forecast.charge[robot])
        self._tries, self._paused_until, self._held_for = 0, -math.inf, 0.0
        self._is_docked = errand is Errand.CHARGING
        self._goal: DockGoal | None = None
        self._route: Route | None = None
        self.trouble, self._has_charged = "", False
        self._deadline = self._replan_at = self._rechoose_at = math.inf
        # The highest and lowest charge on this dock.
        self._peak = self._least = math.nan
        self._begin(errand)

    @property
    def is_held_for_long(self) -> bool:
        return self._held_for > _HELD_TIME

    def hold(self, dt: float) -> None:
        """The robot may not move, which is no fault of its dock. Its action is cancelled."""
        self._held_for, self._deadline = self._held_for + dt, self._deadline + dt
        if self._goal and not self._goal.has_ended:
            self._goal.has_ended, self._goal.problem = True, CANCELLED
        if self.is_held_for_long:
            self._release()
            if self.errand in (Errand.APPROACHING, Errand.RETURNING):
                self.end()

    def end(self) -> None:
        self._release()
        self.errand, self.dock = Errand.NONE, None

    def advance(self, state: SwarmState, plan: Plan, dt: float) -> None:
        site, robot = self._site, self.robot
        self._held_for, self._position, self._heading = 0.0, state.position[robot], math.nan
        if state.heading is not None and self._kind.needs_heading:
            self._heading = state.heading[robot]
        self._turn_rate: float | None = None
        if self.dock is None:
            (self._wait if self.errand is Errand.WAITING else self._return)(state, plan)
        elif self.errand is Errand.APPROACHING:
            self._approach(state, plan, self.dock, dt)
        elif self.errand is Errand.CHARGING:
            self._charge(plan, self.dock)
        elif not site.take_lane(self.dock, robot) or site.time < self._paused_until:
            plan.parked.append(robot)
            self._deadline += dt
        else:
            (self._enter if self.errand is Errand.ENTERING else self._leave)(state, plan, self.dock)
        if (dock := self.dock) is not None and dock in site.lanes:
            ends = site.docks.staging[dock], site.docks.position[dock]
            plan.lanes.append(Lane(robot, dock, *ends, self._turn_rate))

    def _wait(self, state: SwarmState, plan: Plan) -> None:
        site, robot = self._site, self.robot
        ways, place = site.ways(self._radius), site.places.get(robot)
        # A target may move onto the place.
        if place is None or (site.time > self._rechoose_at and ways.is_at_shape(place)):
            site.places.pop(robot, None)
            taken = np.reshape(list(site.places.values()), (-1, 2))
            site.places[robot] = ways.waiting_place(self._position, taken)
            self._rechoose_at = site.time + _GRACE
            self._route, self._deadline = None, math.inf
        if math.dist(self._position, site.places[robot]) > _PARKED and not self._is_late:
            self._drive(state, plan, site.places[robot])

    def _approach(self, state: SwarmState, plan: Plan, dock: int, dt: float) -> None:
        site, staging = self._site, self._site.docks.staging[dock]
        distance = math.dist(self._position, staging)
        if distance < _NEAR and not site.take_lane(dock, self.robot):
            self._deadline += dt
        elif distance < _STAGED:
            self._begin(Errand.ENTERING)
        elif self._is_late:
            self._fail(_BLOCKED, Errand.APPROACHING)
        else:
            self._drive(state, plan, staging)

    def _enter(self, state: SwarmState, plan: Plan, dock: int) -> None:
        docks = self._site.docks
        start, end, yaw = docks.staging[dock], docks.position[dock], docks.yaw[dock]
        is_there = math.dist(self._position, end) < ON_DOCK
        facing = docks.staging_yaw[dock] if self._has_action else yaw
        error = math.remainder(facing - self._heading, math.tau)
        if goal := self._goal:
            self._follow_action(state, plan, goal)
            if goal.has_ended and (not goal.problem or (goal.problem == CANCELLED and is_there)):
                self._begin(Errand.CHARGING)
            elif goal.has_ended:
                self._fail(goal.problem, Errand.LEAVING)
        elif self._is_late and not is_there:
            self._fail(_BLOCKED, Errand.LEAVING)
        elif not (
            self._has_action or self._is_late or _left(self._position, start, end) < _ARRIVED
        ):
            self._creep(plan, start, end, yaw)
        elif abs(error) > FACING_DOCK / 2 and not self._is_late:
            self._turn_rate = self._driving.turn(error)
        elif not self._has_action:
            self._begin(Errand.CHARGING)
            plan.parked.append(self.robot)
        elif self._is_clear(state, dock):
            self._call(plan, DockGoal(dock, is_undocking=False))

    def _charge(self, plan: Plan, dock: int) -> None:
        site, robot = self._site, self.robot
        charge, resume = site.forecast.charge[robot], site.scenario.battery.resume
        if math.dist(self._position, site.docks.position[dock]) > _ASTRAY:
            self.end()  # Someone has carried it off.
            return
        plan.parked.append(robot)
        if not charge < self._peak + LEAST_GAIN or not site.forecast.is_read[robot]:
            self._peak, self._deadline = charge, site.time + site.forecast.patience(robot)
            self._least = float(np.fmin(self._least, charge))
            if charge > self._least + NOTICEABLE:
                site.failures.has_charged(robot, dock)
                self._has_charged, self._tries = True, 0
        has_stalled = self._is_late or charge < self._peak - NOTICEABLE
        # Some gauges never read quite full.
        if charge >= resume or (has_stalled and self._has_charged and charge > resume - NOTICEABLE):
            self._tries = _TRIES
            self._begin(Errand.LEAVING)
        elif has_stalled:
            self._fail("it does not charge", Errand.LEAVING)

    def _leave(self, state: SwarmState, plan: Plan, dock: int) -> None:
        start, end = self._site.docks.position[dock], self._site.docks.staging[dock]
        if goal := self._goal:
            self._follow_action(state, plan, goal)
            if goal.has_ended:
                self._goal, self._deadline = None, self._lane_deadline()
                is_there = math.dist(self._position, start) < _ASTRAY / 2
                # A robot that never made contact refuses to undock, and is safe to drive.
                is_stuck = self._has_charged or goal.problem == CANCELLED or not self.trouble
                self._is_docked = bool(goal.problem) and is_there and is_stuck
                self.trouble = goal.problem * (self._is_docked and goal.problem != CANCELLED)
        elif self._is_docked and self._has_action:
            if self._is_clear(state, dock):
                self._call(plan, DockGoal(dock, is_undocking=True))
            else:
                plan.parked.append(self.robot)
                self.trouble = _BLOCKED if self._is_late else self.trouble
        elif _left(self._position, start, end) > _STAGED and not self._is_late:
            self._creep(plan, start, end, self._heading)
        else:
            self._begin(Errand.APPROACHING if self._tries < _TRIES else Errand.RETURNING)

    def _return(self, state: SwarmState, plan: Plan) -> None:
        if self._is_late or self._site.ways(self._radius).is_at_shape(self._position):
            self.end()
        else:
            self._drive(state, plan, None)

    def _begin(self, errand: Errand) -> None:
        site = self._site
        if errand is Errand.CHARGING:
            self._is_docked, self._has_charged = True, False
            self._peak = self._least = math.nan
            if not self._tries:
                site.forecast.note_trip(self.first_charge - site.forecast.charge[self.robot])
        elif errand is not Errand.LEAVING:
            self._is_docked = False
        if errand in (Errand.CHARGING, Errand.RETURNING):
            self._release()
        if errand is Errand.RETURNING:
            self.dock = None
        self.errand, self.trouble, self._goal, self._route = errand, "", None, None
        is_in_lane = errand in (Errand.ENTERING, Errand.LEAVING)
        self._deadline = self._lane_deadline() if is_in_lane else math.inf

    def _fail(self, problem: str, then: Errand) -> None:
        assert self.dock is not None
        self._tries += problem != CANCELLED
        if self._tries >= _TRIES:
            self._site.failures.add(self.robot, self.dock, problem, self._site.time)
            then = Errand.RETURNING if then is Errand.APPROACHING else then
        self._begin(then)

    def _release(self) -> None:
        self._site.places.pop(self.robot, None)
        if self.dock is not None:
            self._site.lanes.pop(self.dock, None)

    def _drive(self, state: SwarmState, plan: Plan, goal: Floats | None) -> None:
        """To a point, or else to the shape."""
        site, position = self._site, self._position
        if not self._route or site.time > self._replan_at:
            ways, things = site.ways(self._radius), site.things_and_chargers(state, self.robot)
            self._route = ways.to_shape(*things) if goal is None else ways.to_point(goal, *things)
            self._replan_at = site.time + _REPLANNING
        if math.isinf(self._deadline):
            seconds = site.ways(self._radius).length(position, goal) / site.speed[self.robot]
            self._deadline = site.time + _GRACE + _SLOWNESS * seconds
        aim = self._route.waypoints(position)
        is_last = not self._route.cost_from(aim)
        if is_last and goal is not None:
            aim = goal
        plan.velocity[self.robot] = self._driving.towards(aim - position, is_last)

    def _creep(self, plan: Plan, start: Floats, end: Floats, yaw: float) -> None:
        plan.velocity[self.robot], self._turn_rate = self._driving.creep(
            self._position, self._heading, start, end, yaw
        )

    def _call(self, plan: Plan, goal: DockGoal) -> None:
        self._goal = plan.dock_goals[self.robot] = goal
        self._deadline = self._site.time + _ACTION_TIME
        plan.parked.append(self.robot)

    def _follow_action(self, state: SwarmState, plan: Plan, goal: DockGoal) -> None:
        """The collision filter cannot slow a robot that drives itself, so the action must end."""
        docks = self._site.docks
        off_lane = from_lane(self._position, docks.staging[goal.dock], docks.position[goal.dock])
        for has_happened, problem in (
            (self._is_late, f"the action took over {_ACTION_TIME:g} s"),
            (math.hypot(*off_lane) > _ASTRAY, "the action drove the robot elsewhere"),
            (not self._is_clear(state, goal.dock), _BLOCKED),
        ):
            if has_happened and not goal.has_ended:
                goal.has_ended, goal.problem = True, problem
        plan.parked.append(self.robot)
        if not goal.has_ended:
            plan.dock_goals[self.robot] = goal
        elif goal.problem:
            self._paused_until = self._site.time + _PAUSE

    def _is_clear(self, state: SwarmState, dock: int) -> bool:
        site = self._site
        centres, radii = site.things(state, self.robot)
        off_lane = from_lane(centres, site.docks.staging[dock], site.docks.position[dock])
        distance = np.minimum(lengths(off_lane), lengths(centres - self._position))
        return bool((distance > radii + self._radius + site.scenario.safety.margin / 3).all())

    def _lane_deadline(self) -> float:
        site = self._site
        speed = min(CREEP, float(site.speed[self.robot]))
        return site.time + _GRACE + _SLOWNESS * site.docks.lane_length / speed

    @property
    def _has_action(self) -> bool:
        return self._site.uses_actions and self._kind.docks.kind != "pad"

    @property
    def _is_late(self) -> bool:
        return self._site.time > self._deadline


def _left(position: Floats, start: Floats, end: Floats) -> float:
    """Metres still to go along a lane."""
    return float((end - position) @ (end - start)) / math.dist(start, end)
