"""One robot's time away from the shape, stage by stage."""

import math

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.docking.driving import CREEP, Driving
from swarm_density_control.behaviours.docking.forecast import NOTICEABLE
from swarm_density_control.behaviours.docking.site import Site
from swarm_density_control.behaviours.docking.stay import Stay
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fields.docks import FACING_DOCK, ON_DOCK, from_lane
from swarm_density_control.fields.routes import Route
from swarm_density_control.fleet.errands import CANCELLED, DockGoal, Errand
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.lanes import Lane

_TRIES = 2
# So often in one try, a robot waits in its lane for whatever has crossed it, and then goes on.
_INTERRUPTIONS = 5
# Metres from staging at which a robot asks for the lane, and at which it is there.
_NEAR, _STAGED = 0.6, 0.06
# Metres: from the end of a lane and from a waiting place to have arrived, and astray from a lane.
_ARRIVED, _PARKED, _ASTRAY = 0.025, 0.1, 0.3
# Seconds between routes, for an action, after one that failed, and for a robot that is held.
_REPLANNING, _ACTION_TIME, _PAUSE, _HELD_TIME = 3.0, 60.0, 3.0, 30.0
# An action that has not moved its robot by these metres or radians in these seconds never began.
_MOVED, _TURNED, _ANSWER_TIME = 0.03, 0.2, 20.0
# Seconds for which a robot must say that it is not docked, to have lost contact.
_LOOSE_TIME = 5.0
# A stage may take this many times as long as on an empty floor, and these seconds more.
_SLOWNESS, _GRACE = 3.0, 20.0
# A robot that has crept less than these metres in these seconds gets no further.
_HEADWAY, _HALT_TIME = 0.01, 4.0
_BLOCKED = "something is in the way"


class Trip:
    """It is over once `errand` is NONE. `trouble` says why the robot cannot go on, if it cannot.

    is_lost: whether the last step found that drift keeps the robot off its pad.
    may_have_missed: whether it stands where its odometry has the pad, and has not gained yet.
    """

    def __init__(self, site: Site, robot: int, errand: Errand, dock: int | None = None) -> None:
        self.robot, self.dock, self._site = robot, dock, site
        self._kind, self._radius = site.kinds[robot], float(site.radius[robot])
        self._driving = Driving(self._kind.robot, site.scenario.reaction_time)
        self.first_charge = float(site.forecast.charge[robot])
        self._tries, self._paused_until, self._held_for = 0, -math.inf, 0.0
        self._is_docked = self._has_entered = errand is Errand.CHARGING
        self._goal: DockGoal | None = None
        self._route: Route | None = None
        self.trouble, self._stay = "", Stay(site.forecast, robot)
        self._deadline = self._replan_at = self._rechoose_at = math.inf
        # Only a reading above the best so far earns a dock new tries, so that they have an end.
        self._best = self._reseated_at = -math.inf
        self._least_left, self._halted_for, self._loose_for = math.inf, 0.0, 0.0
        self.is_lost, self._interruptions = False, 0
        self._called_from: tuple[Floats, float] | None = None
        self._begin(errand)

    @property
    def is_held_for_long(self) -> bool:
        return self._held_for > _HELD_TIME

    @property
    def is_last_on_dock(self) -> bool:
        """Whether the robot is leaving its dock, and will not try it again."""
        return self.errand is Errand.LEAVING and self._tries >= _TRIES

    def leave_dock(self) -> None:
        self._tries = _TRIES
        self._begin(Errand.LEAVING)

    def hold(self, dt: float) -> None:
        """The robot may not move, which is no fault of its dock. Its action is cancelled."""
        self._held_for, self._deadline = self._held_for + dt, self._deadline + dt
        self.is_lost = False
        if self._goal:
            self._goal.end(CANCELLED)
        if self.is_held_for_long:
            self._release()
            if self.errand in (Errand.APPROACHING, Errand.RETURNING):
                self.end()

    def give_more_time(self, factor: float) -> None:
        """The robot's speed limit has become so many times smaller. An action keeps its own."""
        if not self._goal:
            self._deadline = self._site.time + factor * (self._deadline - self._site.time)

    def end(self) -> None:
        self._release()
        self.errand, self.dock = Errand.NONE, None

    def advance(self, state: SwarmState, plan: Plan, dt: float) -> None:
        site, robot = self._site, self.robot
        self._held_for, self._position, self._heading = 0.0, state.position[robot], math.nan
        if state.heading is not None and self._kind.needs_heading:
            self._heading = state.heading[robot]
        self._turn_rate: float | None = None
        said = math.nan if state.docked is None else float(state.docked[robot])
        self._says_docked = None if math.isnan(said) else bool(said)
        self._drift = 0.0 if state.drift is None else float(state.drift[robot])
        self.is_lost = False
        if self._is_docked:
            self._stay.observe(dt)
        if self.dock is None:
            (self._wait if self.errand is Errand.WAITING else self._return)(state, plan)
        elif self.errand is Errand.APPROACHING:
            self._approach(state, plan, self.dock, dt)
        elif self.errand is Errand.CHARGING:
            self._charge(plan, self.dock, dt)
        elif self._must_undock and not (self._goal or site.failures.may_undock(robot, site.time)):
            self._release()
            plan.parked.append(robot)
            self._deadline += dt
        elif not site.take_lane(self.dock, robot) or site.time < self._paused_until:
            plan.parked.append(robot)
            self._deadline += dt
        elif self.errand is Errand.ENTERING:
            self._enter(state, plan, self.dock, dt)
        else:
            self._leave(state, plan, self.dock)
        if (dock := self.dock) is not None and dock in site.lanes:
            ends = site.docks.staging[dock], site.docks.position[dock]
            plan.lanes.append(Lane(robot, dock, *ends, self._turn_rate, site.docks.way_out[dock]))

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

    def _enter(self, state: SwarmState, plan: Plan, dock: int, dt: float) -> None:
        docks = self._site.docks
        start, end, yaw = docks.staging[dock], docks.position[dock], docks.yaw[dock]
        is_there = math.dist(self._position, end) < ON_DOCK
        facing = docks.staging_yaw[dock] if self._has_action else yaw
        error = math.remainder(facing - self._heading, math.tau)
        left = _left(self._position, start, end)
        has_halted = self._halted_for > _HALT_TIME and self._drift > 0
        if goal := self._goal:
            self._follow_action(state, plan, goal)
            has_docked = self._says_docked or goal.is_docked or not goal.problem
            if goal.has_ended and (has_docked or (goal.problem == CANCELLED and is_there)):
                self._begin(Errand.CHARGING)
            elif goal.problem == _BLOCKED and self._interruptions < _INTERRUPTIONS:
                self._goal, self._deadline = None, self._lane_deadline()
                self._interruptions += 1
            elif goal.has_ended:
                self._fail(goal.problem, Errand.LEAVING)
        elif self._says_docked:
            self._begin(Errand.CHARGING)
            plan.parked.append(self.robot)
        elif math.hypot(*from_lane(self._position, start, end)) > _NEAR:
            self._release()  # Someone has carried it off.
            self._begin(Errand.APPROACHING)
        elif self._is_late and not is_there:
            self._fail(_BLOCKED, Errand.LEAVING)
        elif left > self._left_to_action and not (self._is_late or has_halted):
            self._creep(plan, start, end, yaw)
            if left < self._least_left - _HEADWAY:
                self._least_left, self._halted_for = left, 0.0
            elif plan.velocity[self.robot].any() and self._site.is_clear(state, self.robot, dock):
                self._halted_for += dt
        elif has_halted and not (is_there or self._has_action):
            # It keeps its drift clear of the wall behind the pad, and drift never shrinks.
            self.is_lost, self._halted_for = True, 0.0
            plan.parked.append(self.robot)
        elif not (is_there or self._has_action):  # It had to dodge, and is beside the pad.
            self._fail(_BLOCKED, Errand.LEAVING)
        elif abs(error) > FACING_DOCK / 2 and not self._is_late:
            self._turn_rate = self._driving.turn(error)
        elif not self._has_action:
            self._begin(Errand.CHARGING)
            self.may_have_missed = self._drift + math.dist(self._position, end) > ON_DOCK
            self.may_have_missed &= self._drift > 0
            plan.parked.append(self.robot)
        elif self._site.is_clear(state, self.robot, dock):
            self._call(plan, DockGoal(dock, is_undocking=False))

    def _charge(self, plan: Plan, dock: int, dt: float) -> None:
        site, robot, stay = self._site, self.robot, self._stay
        if math.dist(self._position, site.docks.position[dock]) > _ASTRAY and not self._says_docked:
            self.end()  # Someone has carried it off.
            return
        plan.parked.append(robot)
        if stay.has_gained and stay.peak > self._best + NOTICEABLE:
            site.failures.has_charged(robot, dock)
            self._best, self._tries = stay.peak, 0
        self._loose_for = self._loose_for + dt if self._says_docked is False else 0.0
        is_loose = self._loose_for > _LOOSE_TIME
        has_stopped = is_loose or stay.has_stalled
        seems_loose = self._says_docked is None and stay.seems_loose
        self.may_have_missed &= not (stay.has_gained or self._says_docked)
        is_done = (has_stopped or seems_loose) and self._is_nearly_full
        if site.forecast.is_charged(robot) or is_done:
            if robot not in site.staying:
                self.leave_dock()
        elif self.may_have_missed and (has_stopped or stay.is_unproven):
            self.is_lost = True
        elif seems_loose and stay.peak > self._reseated_at + NOTICEABLE:
            self._reseated_at = stay.peak
            self._begin(Errand.LEAVING)
        elif has_stopped:
            self._fail("contact is lost" if is_loose else "it does not charge", Errand.LEAVING)

    def _leave(self, state: SwarmState, plan: Plan, dock: int) -> None:
        site = self._site
        start, end = site.docks.position[dock], site.docks.staging[dock]
        if goal := self._goal:
            self._follow_action(state, plan, goal)
            if goal.has_ended:
                self._after_undocking(goal)
        elif self._says_docked and not self._has_entered:  # Only after the action had failed.
            self._begin(Errand.CHARGING)
            plan.parked.append(self.robot)
        elif self._must_undock:
            if self._site.is_clear(state, self.robot, dock):
                self._call(plan, DockGoal(dock, is_undocking=True))
            else:
                plan.parked.append(self.robot)
                self.trouble = _BLOCKED if self._is_late else self.trouble
        elif self._is_docked:
            self._is_docked, self.trouble, self._deadline = False, "", self._lane_deadline()
            plan.parked.append(self.robot)
        elif _left(self._position, start, end) > _STAGED and not self._is_late:
            self._creep(plan, start, end, self._heading)
        else:
            if not self._says_docked:
                site.failures.undockings[self.robot] = 0
            self._begin(Errand.APPROACHING if self._tries < _TRIES else Errand.RETURNING)

    def _after_undocking(self, goal: DockGoal) -> None:
        site = self._site
        self._goal, self._deadline = None, self._lane_deadline()
        is_there = math.dist(self._position, site.docks.position[goal.dock]) < _ASTRAY / 2
        seems_docked = self._says_docked or (is_there and goal.is_docked is not False)
        self._is_docked = bool(goal.problem and seems_docked)
        self.trouble = goal.problem if self._is_docked and goal.problem != CANCELLED else ""
        if self.trouble not in ("", _BLOCKED):
            site.failures.add_undocking(self.robot, site.time)

    def _return(self, state: SwarmState, plan: Plan) -> None:
        if self._is_late or self._site.ways(self._radius).is_at_shape(self._position):
            self.end()
        else:
            self._drive(state, plan, None)

    def _begin(self, errand: Errand) -> None:
        site = self._site
        if errand is Errand.CHARGING:
            self._is_docked, self._has_entered, self._loose_for = True, True, 0.0
            self._stay = Stay(site.forecast, self.robot)
            if not self._tries:
                site.forecast.note_trip(self.first_charge - site.forecast.charge[self.robot])
        elif errand is not Errand.LEAVING:
            self._is_docked = self._has_entered = False
        if errand in (Errand.CHARGING, Errand.RETURNING):
            self._release()
        if errand is Errand.RETURNING:
            self.dock = None
        self.errand, self.trouble, self._goal, self._route = errand, "", None, None
        self._least_left, self._halted_for, self.may_have_missed = math.inf, 0.0, False
        self._interruptions = 0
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
        self._called_from = self._position.copy(), self._heading
        plan.parked.append(self.robot)

    def _follow_action(self, state: SwarmState, plan: Plan, goal: DockGoal) -> None:
        """The collision filter cannot slow a robot that drives itself, so the action must end."""
        docks = self._site.docks
        off_lane = from_lane(self._position, docks.staging[goal.dock], docks.position[goal.dock])
        if start := self._called_from:
            turn = abs(math.remainder(self._heading - start[1], math.tau))
            if math.dist(self._position, start[0]) > _MOVED or turn > _TURNED:
                self._called_from = None
        has_waited = self._site.time > self._deadline - _ACTION_TIME + _ANSWER_TIME
        for has_happened, problem in (
            (self._called_from and has_waited, "the action did not move the robot"),
            (self._is_late, f"the action took over {_ACTION_TIME:g} s"),
            (math.hypot(*off_lane) > _ASTRAY, "the action drove the robot elsewhere"),
            (not self._site.is_clear(state, self.robot, goal.dock), _BLOCKED),
        ):
            if has_happened:
                goal.end(problem)
        plan.parked.append(self.robot)
        if not goal.has_ended:
            plan.dock_goals[self.robot] = goal
        elif goal.problem:
            self._paused_until = self._site.time + _PAUSE

    def _lane_deadline(self) -> float:
        site = self._site
        speed = min(CREEP, float(site.speed[self.robot]))
        return site.time + _GRACE + _SLOWNESS * site.docks.lane_length / speed

    @property
    def _has_action(self) -> bool:
        return self._site.uses_actions and self._kind.docks.kind != "pad"

    @property
    def _left_to_action(self) -> float:
        """The metres of the lane that we do not drive. A Create 3 may not have seen its dock."""
        if not self._has_action:
            return _ARRIVED
        is_retry = self._tries and self._kind.docks.kind == "create3"
        return self._site.docks.lane_length / 2 if is_retry else math.inf

    @property
    def _must_undock(self) -> bool:
        """By its action. If that keeps failing, a robot is driven off rather than left to drain."""
        if not (self._is_docked and self._has_action) or self._says_docked is False:
            return False
        is_fed = (self._stay.has_gained or self._is_nearly_full) and not self._stay.is_falling
        return is_fed or bool(self._site.failures.undockings[self.robot] < _TRIES)

    @property
    def _is_nearly_full(self) -> bool:
        """Some gauges never read quite full."""
        return self._stay.peak > self._site.scenario.battery.resume - NOTICEABLE

    @property
    def _is_late(self) -> bool:
        return self._site.time > self._deadline


def _left(position: Floats, start: Floats, end: Floats) -> float:
    """Metres still to go along a lane."""
    return float((end - position) @ (end - start)) / math.dist(start, end)
