"""Who leaves the shape, when, and for which dock."""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.behaviours.docking.forecast import (
    BIAS,
    CHANGEOVER,
    NOTICEABLE,
    is_pressing,
)
from swarm_density_control.behaviours.docking.site import Site
from swarm_density_control.behaviours.docking.trip import Trip
from swarm_density_control.behaviours.home import Summons
from swarm_density_control.behaviours.plan import Behaviour, Plan
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import ControlStatus, Role, SwarmState
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

_REVIEW_PERIOD = 1.0  # s
# Metres from a dock at which a robot is on it: if it appears there, and if it says so.
_FOUND, _SAID = 0.15, 0.5
# Of a battery: a difference that is real, although a gauge may be wrong either way. Less is not
# worth a trip, nor that a robot gives up its dock.
_CLEARLY = 2.5 * BIAS
# Seconds before a waiting robot would be too low, at which a dock is cleared for it.
_FORESIGHT = 300.0
_OFF_DOCK = (Errand.NONE, Errand.WAITING, Errand.APPROACHING, Errand.RETURNING)


class Docking(Behaviour):
    """Claims the robots that are on a trip."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self.site = Site(scenario, target)
        self._trips: dict[int, Trip] = {}
        self._was_free: Flags = np.zeros(scenario.robot_count, bool)
        self._review_at = 0.0
        self._lacks_readings = False
        self._strays: list[int] = []
        self._summons: Summons | None = None
        self._called: set[int] = set()

    def summon(self, summons: Summons | None) -> None:
        self._summons = summons

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        site, speed = self.site, self.site.speed
        site.follow(plan, dt)
        for robot, trip in self._trips.items():
            if site.speed[robot] < speed[robot]:
                trip.give_more_time(speed[robot] / site.speed[robot])
        if (has_appeared := (plan.free & ~self._was_free)[: site.scenario.real_count]).any():
            self._find_on_docks(state, np.flatnonzero(has_appeared))
        self._was_free = plan.free.copy()
        self._strays = self._believe(state)
        for robot in self._strays:
            self._claim(plan, robot)
            plan.parked.append(robot)
        self._lacks_readings = state.charge is None
        if site.time >= self._review_at and state.charge is not None:
            self._review_at = site.time + _REVIEW_PERIOD
            self._review(state, state.charge, plan.free)
        if self._summons or self._called:
            self._answer_summons(state, plan.free)
        for robot, trip in list(self._trips.items()):
            if plan.free[robot]:
                trip.advance(state, plan, dt)
            elif np.isnan(state.position[robot, 0]):
                trip.end()
            else:
                trip.hold(dt)
            if trip.errand is Errand.NONE:
                del self._trips[robot]
            else:
                self._claim(plan, robot)

    def interrupt(self) -> None:
        self.site.forecast.interrupt()

    def release(self) -> list[int]:
        self.site.failures.forgive()
        return []

    def warnings(self) -> list[str]:
        site, scenario = self.site, self.site.scenario
        sentences = site.failures.warnings(scenario.robot_names, site.docks.names)
        if self._lacks_readings:
            sentences.append("No robot reports its charge, so none will leave. Set topics.battery.")
        sentences += [
            f"{scenario.robot_name(robot)} cannot leave its dock: {trip.trouble}."
            for robot, trip in self._trips.items()
            if trip.trouble
        ]
        if self._strays:
            sentences.append(
                f"{name_list(scenario, np.array(self._strays))}: docked where no dock is listed, "
                "so it stays there. Check its pose and the docks' poses, or take it off the dock."
            )
        if len(waiting := np.flatnonzero(self.errands == Errand.WAITING.value)):
            need = "waiting for a dock" if len(site.docks) else "out of the shape until recharged"
            sentences.append(f"{name_list(scenario, waiting)}: low on charge, and {need}.")
        return sentences

    def reported(self, status: ControlStatus) -> ControlStatus:
        errands = self.errands
        errands[[robot for robot, trip in self._trips.items() if trip.may_have_missed]] = (
            Errand.ENTERING
        )
        return replace(status, errands=errands, docks=self.dock_states)

    @property
    def lost(self) -> Flags:
        """Which real robots have drifted too much to find their pad."""
        robots = [robot for robot, trip in self._trips.items() if trip.is_lost]
        return np.isin(np.arange(self.site.scenario.real_count), robots)

    @property
    def errands(self) -> Integers:
        """Each robot's `Errand`."""
        errands = np.zeros(len(self._was_free), np.uint8)
        for robot, trip in self._trips.items():
            errands[robot] = trip.errand
        return errands

    @property
    def dock_states(self) -> Integers:
        """Each dock's `DockState`."""
        site = self.site
        states = site.failures.avoided(site.time) * np.uint8(DockState.AVOIDED)
        for trip in self._trips.values():
            if trip.dock is not None:
                states[trip.dock] = states[trip.dock] or DockState.TAKEN
        return states

    def _claim(self, plan: Plan, robot: int) -> None:
        plan.free[robot] = False
        if plan.role[robot] == Role.LEADER.value:
            plan.role = plan.role.copy()
            plan.role[robot] = Role.FOLLOWER

    def _believe(self, state: SwarmState) -> list[int]:
        """A robot that says so is docked. Gives those for which there is no dock."""
        if state.docked is None or not len(self.site.docks):
            return []
        says_so = (state.docked == 1) & np.isfinite(state.position[:, 0])
        strays = []
        for robot in np.flatnonzero(says_so).tolist():
            if robot not in self._trips or self._trips[robot].errand in _OFF_DOCK:
                distance = np.linalg.norm(self.site.docks.position - state.position[robot], axis=1)
                if not (distance.min() < _SAID and self._put_on(robot, int(distance.argmin()))):
                    strays.append(robot)
        return strays

    def _find_on_docks(self, state: SwarmState, robots: Integers) -> None:
        """After a restart, or when someone has put a robot on a dock."""
        site, heading = self.site, None
        if state.heading is not None:
            # Nav2 may have been told to back a robot on.
            kinds = [site.kinds[robot] for robot in robots.tolist()]
            faces = [kind.needs_heading and kind.docks.kind != "nav2" for kind in kinds]
            heading = np.where(faces, state.heading[robots], np.nan)
        for row, dock in np.argwhere(site.docks.under(state.position[robots], heading, _FOUND)):
            self._put_on(int(robots[row]), int(dock))

    def _put_on(self, robot: int, dock: int) -> bool:
        """False if a robot is on that dock, or in its lane."""
        user = next((trip for trip in self._trips.values() if trip.dock == dock), None)
        if user and user.errand is not Errand.APPROACHING:
            return False
        if user:
            self._start(user.robot, Errand.RETURNING)
        self._start(robot, Errand.CHARGING, dock)
        return True

    def _review(self, state: SwarmState, reading: Floats, is_free: Flags) -> None:
        site, errands = self.site, self.errands
        forecast, battery = site.forecast, site.scenario.battery
        forecast.observe(reading, errands == Errand.CHARGING.value, site.time)
        for robot in np.flatnonzero(errands == Errand.WAITING.value).tolist():
            # A gauge recovers at rest, with no charger.
            before = max(self._trips[robot].first_charge, forecast.floor[robot])
            if forecast.charge[robot] > min(before + BIAS + NOTICEABLE, battery.resume):
                self._start(robot, Errand.RETURNING)
        is_working = (errands == Errand.NONE.value) | (errands == Errand.RETURNING.value)
        is_rated = is_free & np.isfinite(forecast.charge)
        is_low = forecast.charge < forecast.floor
        if len(site.docks):
            robots = np.flatnonzero(is_rated & (is_working | (errands == Errand.WAITING.value)))
            for pool, docks in site.docks.pools(robots):
                is_low[pool] = self._send_to_docks(state, pool, docks)[pool]
        for robot in np.flatnonzero(is_low & is_rated & is_working).tolist():
            self._start(robot, Errand.WAITING)

    def _send_to_docks(self, state: SwarmState, robots: Integers, docks: Flags) -> Flags:
        """The most pressed go first, and no sooner than the queue needs. Gives who must wait."""
        site, forecast, battery = self.site, self.site.forecast, self.site.scenario.battery
        seconds = np.full((len(site.radius), len(site.docks)), np.inf)
        for radius in set(site.radius[robots].tolist()):
            alike = robots[site.radius[robots] == radius]
            metres = site.ways(radius).to_docks(state.position[alike])
            seconds[alike] = metres / np.minimum(site.speed[alike, None], 1e3)
        seconds[:, ~docks] = np.inf
        # Any dock may be the one that is free.
        travel = seconds.max(axis=1, initial=0, where=np.isfinite(seconds))
        spare = forecast.time_to_spare(travel + CHANGEOVER / 2)
        stay = forecast.time_to_fill(forecast.floor) + travel
        worth_it = np.maximum(battery.resume - _CLEARLY, (battery.resume + forecast.floor) / 2)
        is_worth_it = forecast.charge < worth_it
        must_wait = is_worth_it & (spare <= 0) & (forecast.charge < forecast.floor + 2 * NOTICEABLE)

        free_in = np.where(site.failures.avoided(site.time) | ~docks, np.inf, 0)
        remaining = forecast.time_to_fill(forecast.charge)
        for robot, trip in self._trips.items():
            if trip.dock is not None:
                left = CHANGEOVER if trip.is_last_on_dock else remaining[robot]
                free_in[trip.dock] += np.inf if trip.is_held_for_long or trip.trouble else left
        queue = robots[np.argsort(spare[robots], kind="stable")]
        while len(queue) and not free_in.all() and is_pressing(spare[queue], stay[queue], free_in):
            robot, queue = int(queue[0]), queue[1:]
            is_open = (free_in == 0) & ~site.failures.avoided_by(robot, site.time)
            choice = np.where(is_open, seconds[robot], np.inf)
            if is_worth_it[robot] and np.isfinite(choice.min()):
                dock = int(choice.argmin())
                self._start(robot, Errand.APPROACHING, dock)
                free_in[dock], must_wait[robot] = remaining[robot] + seconds[robot, dock], False
        for robot in robots[np.argsort(forecast.charge[robots])].tolist():
            if must_wait[robot]:
                must_wait[robot] = not self._rescue(robot, seconds[robot], free_in)
        return must_wait

    def _rescue(self, robot: int, seconds: Floats, free_in: Floats) -> bool:
        """Book a waiting robot's turn in `free_in`, and bring it forward if it is too late.

        Gives whether the robot has set out.
        """
        site, charge = self.site, self.site.forecast.charge
        can_reach = np.isfinite(seconds)
        is_usable = can_reach & ~site.failures.avoided_by(robot, site.time)
        waits = np.where(is_usable, free_in, np.inf)
        dock = int(waits.argmin())
        then = charge[robot] - site.forecast.drain[robot] * min(waits[dock], _FORESIGHT)
        if waits[dock] > CHANGEOVER and then < site.least_charge[robot]:
            users = {trip.dock: trip for trip in self._trips.values() if trip.dock is not None}
            enough = max(charge[robot], site.forecast.floor[robot]) + _CLEARLY
            givers = [
                (charge[trip.robot], its_dock)
                for its_dock, trip in users.items()
                if trip.errand is Errand.CHARGING
                and np.isfinite(waits[its_dock])
                and charge[trip.robot] > enough
            ]
            is_left = can_reach & site.failures.last_resorts(site.time)
            is_left[list(users)] = False
            if givers:
                dock = max(givers)[1]
                users[dock].leave_dock()
            elif is_left.any():
                self._start(
                    robot, Errand.APPROACHING, int(np.where(is_left, seconds, np.inf).argmin())
                )
                return True
        free_in[dock] += site.forecast.time_to_fill(charge)[robot]
        return False

    def _answer_summons(self, state: SwarmState, is_free: Flags) -> None:
        """The emptiest go first. A full robot keeps its dock, unless another needs a turn."""
        site, charge = self.site, self.site.forecast.charge
        wanted = self._wanted_docks()
        called = set(np.flatnonzero(wanted[: site.scenario.real_count].any(axis=1)).tolist())
        for robot in self._called - called:
            self._dismiss(robot)
        self._called, site.staying = called, set(called)
        users = {trip.dock: robot for robot, trip in self._trips.items() if trip.dock is not None}
        for robot in sorted(called - set(users.values()), key=lambda at: np.nan_to_num(charge[at])):
            if not is_free[robot] or robot in self._strays:
                continue
            metres = site.ways(site.radius[robot]).to_docks(state.position[[robot]])[0]
            is_usable = wanted[robot] & np.isfinite(metres) & ~site.failures.avoided(site.time)
            docks = np.flatnonzero(is_usable & ~site.failures.avoided_by(robot, site.time)).tolist()
            if vacant := [dock for dock in docks if dock not in users]:
                users[dock := min(vacant, key=metres.__getitem__)] = robot
                self._start(robot, Errand.APPROACHING, dock)
            elif charge[robot] < site.scenario.battery.resume - 2 * NOTICEABLE:
                site.staying -= {users[dock] for dock in docks}

    def _wanted_docks(self) -> Flags:
        """(robots, docks). A robot that was first seen on a dock goes home onto that one."""
        docks, summons = self.site.docks, self._summons
        if not (summons and len(docks)):
            return np.zeros((0, 0), bool)
        is_home = docks.under(summons.places, None, _FOUND) & summons.is_homebound[:, None]
        return docks.fits & (summons.is_to_charge[:, None] | is_home)

    def _dismiss(self, robot: int) -> None:
        """It is wanted in a shape again, and goes unless it would soon have to come back."""
        forecast, trip = self.site.forecast, self._trips.get(robot)
        if trip and not forecast.charge[robot] < forecast.floor[robot] + _CLEARLY:
            if trip.errand is Errand.APPROACHING:
                self._start(robot, Errand.RETURNING)
            elif trip.dock is not None:
                trip.leave_dock()

    def _start(self, robot: int, errand: Errand, dock: int | None = None) -> None:
        if robot in self._trips:
            self._trips[robot].end()
        self._trips[robot] = Trip(self.site, robot, errand, dock)
