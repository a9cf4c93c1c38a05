"""Drones from take-off to landing. Only those in `Phase.FLYING` are left for the shape."""

import math
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.behaviours.aloft import Aloft
from swarm_density_control.behaviours.home import Summons
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.behaviours.start_stop import StartStop
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.airspace import (
    Airspace,
    FlightCommands,
    Phase,
    Setpoints,
    bounds_of,
    is_streamed,
)
from swarm_density_control.fleet.drone_status import Supervisor, fault_of
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import Commands, Obstacles, SwarmState
from swarm_density_control.scenario.names import listed
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.schema import Scenario

# Seconds for which drones hover before they land: after an emergency stop, and in a stall.
STOP_HOVER = LONGEST_STALL = 2.0
# The charge above the reserve that a take-off needs.
TAKE_OFF_EXTRA = 0.05
# Seconds: for rotors to spin up, and for a request to reach a drone.
_SPIN_UP, _RADIO_DELAY = 0.5, 0.3
# Seconds after arming: by which a drone has checked its motors, and by which it has said so even
# if a status is lost.
_MOTOR_CHECK, _LONGEST_ARMING = 2.0 + _RADIO_DELAY, 4.5
# A drone that is this many metres off its set-point, for this many seconds, does not follow it.
_ASTRAY, _ASTRAY_TIME = 0.25, 0.3
# Seconds without headway before another spot is tried, and before a drone lands where it is.
_PATIENCE, _LONGEST_RETURN = 3.0, 40.0
# Seconds in which a drone that must land at once may leave the air above a ground robot.
_LONGEST_SIDESTEP = 10.0
_GAIN = 1.5  # 1/s
_NEAR = 0.05  # m

_LOW_BATTERY = "grounded by a low battery. Change it, then call swarm/release."
_LOST = "grounded by a lost pose. Check the tracking, then call swarm/release."
_OUTSIDE = "grounded after leaving the arena. Check arena.size, then call swarm/release."
_NOT_FOLLOWING = "grounded for not following its set-points. Check it, then call swarm/release."
_NO_TAKE_OFF = "did not take off. Check its rotors and its radio, then call swarm/release."
_COVERED = "waits, because a ground robot is too near for a take-off. Move them apart."
_NOT_READY = "never said that it can fly. Check its motors and its radio, then call swarm/release."


class Flight(Aloft):
    """It steers by set-points, and lands every drone if the law fails.

    is_unreachable: set by whoever calls the server. These drones do not take off.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._scenario, self._air, self._bounds = scenario, Airspace(scenario), bounds_of(scenario)
        count = scenario.robot_count
        self.phase = np.zeros(count, np.uint8)
        self.is_unreachable, self.is_heard, self._is_ready = np.zeros((3, count), bool)
        self._faults: dict[int, str] = {}
        self._point, self._pose = np.full((2, count, 3), np.nan)
        self._yaw, self._left, self._held, self._astray, self._unseen_way = np.zeros((5, count))
        self._spot = np.full((count, 2), np.nan)
        self._nearest, self._stuck = np.zeros((2, count))
        self._troubles: dict[int, str] = {}
        self._is_next, self._is_covered, self._sidesteps = np.zeros((3, count), bool)
        self._below = _discs(None)
        self._ground_robots: Floats | None = None
        self._drone_count = _drone_count(scenario)
        self._must_recover = False
        self._home = np.full((count, 2), np.nan)  # Of those that are to go there.
        self._has_come_home = np.zeros(count, bool)
        self.start()

    @staticmethod
    def of(start_stop: StartStop) -> "Flight":
        """For code that only a drone's platform chooses."""
        assert isinstance(start_stop, Flight)
        return start_stop

    @property
    def needs_steering(self) -> bool:
        return bool(self.phase.any())

    @property
    def setpoints(self) -> Setpoints:
        """A ground robot's row has its position, so that a guard can land clear of it."""
        point, others = self._point.copy(), self._ground_robots
        if others is not None:
            point = np.where(np.isnan(others), point, others)
        return Setpoints(self.phase.copy(), point, self._yaw.copy())

    @property
    def spots(self) -> Floats:
        return self._spot[self.phase == Phase.RETURNING.value]

    @property
    def is_over_ground_robot(self) -> bool:
        """Whether some drone would hit one if it came straight down."""
        is_over = self._air.is_over(self._below, self._point)
        return bool((is_over & is_streamed(self.phase)).any())

    def look_down(self, ground_robots: Floats, below: Obstacles, is_covered: Flags) -> None:
        self._ground_robots, self._is_covered = ground_robots, is_covered
        self._below = _discs(below)

    def approach_to(self, homes: Floats) -> Floats:
        return np.column_stack([homes[:, :2], np.full(len(homes), self._air.hover)])

    def summon(self, summons: Summons | None) -> None:
        self._home[:] = np.nan
        if summons:
            self._home[summons.is_homebound] = summons.places[summons.is_homebound, :2]
        self._has_come_home &= np.isfinite(self._home[:, 0])

    def start(self) -> None:
        self.is_wanted, self._lands_in = True, math.inf

    def pause(self) -> None:
        self.land(after=math.inf)

    def stop(self, is_emergency: bool = False) -> None:
        self.land(after=STOP_HOVER if is_emergency else 0.0)

    def land(self, after: float = 0.0) -> None:
        """Hover for so many seconds, and then land. A landing that is due sooner stands."""
        self.is_wanted, self._lands_in = False, min(self._lands_in, after)

    def land_at_once(self) -> Setpoints:
        """Leave every drone to its firmware, which lands it straight down."""
        self.land()
        self._enter(Phase.GROUNDED, self.phase == Phase.ARMING.value)
        self._touch_down((self.phase > 0) & (self.phase != Phase.LANDING.value), self._point)
        return self.setpoints

    def hear(self, robots: list[int], statuses: Integers) -> None:
        """Take in the `Supervisor` bits of the statuses that have arrived, oldest first."""
        for drone, info in zip(robots, statuses.tolist(), strict=True):
            self.is_heard[drone] = True
            self._faults.pop(drone, None)
            if fault := fault_of(info):
                self._faults[drone] = f"{fault}, then call swarm/release."
            # An earlier status may tell of the last flight, which ended with a disarming.
            has_got_request = _LONGEST_ARMING - self._left[drone] > _RADIO_DELAY
            is_current = self.phase[drone] == Phase.ARMING and has_got_request
            self._is_ready[drone] = bool(
                info & Supervisor.CAN_FLY and (is_current or info & Supervisor.ARMS_ITSELF)
            )

    def see_commanded(self, robots: Integers) -> None:
        """A recorded set-point shows that a drone's take-off is over."""
        rising = robots[np.isin(self.phase[robots], (Phase.ARMING, Phase.TAKING_OFF))]
        self.phase[rising], self._left[rising] = Phase.TAKING_OFF, 0

    def release(self) -> list[int]:
        """Let the drones that trouble has grounded take off again, and give them."""
        freed = [drone for drone in self._troubles if not self.phase[drone]]
        for drone in freed:
            del self._troubles[drone]
        return freed

    def take_over(self, setpoints: Setpoints) -> None:
        """Go on with a flight that another has begun."""
        self.phase[:], self._point[:] = setpoints.phase, setpoints.position
        self._yaw[:], self._spot[:], self._ground_robots = setpoints.yaw, np.nan, None
        manoeuvre = self._air.manoeuvre_time(self._air.hover) + _RADIO_DELAY
        self._left[:] = np.where(is_streamed(self.phase), _LONGEST_RETURN, manoeuvre)
        self.start()

    def recover(self, silence: float) -> str:
        """After a long stall the drones may be anywhere, so land them from where they are."""
        if silence <= LONGEST_STALL or not self.needs_steering:
            return ""
        self._must_recover = True
        self.land()
        return f"Control stalled for {silence:.1f} s, so the drones land."

    def seen(self, state: SwarmState, dt: float) -> SwarmState:
        """Move each drone on to its next phase, and give the state to steer by.

        In it only streamed drones are drivable, and a lost drone is at its set-point.
        """
        self._left -= dt
        self._lands_in -= dt
        is_tracked, is_lost, age = self._judge_poses(state, dt)
        self._follow_poses(state, is_tracked, dt)
        position = np.where(is_tracked[:, None], state.position, self._point)
        self._end_manoeuvres(state, position, is_tracked)
        self._look_for_trouble(state, position, is_tracked, is_lost, dt)
        self._land_at_home(state, position)
        self._start_take_offs(state, position, is_tracked)
        drivable = is_streamed(self.phase) & (is_tracked | (self.phase == Phase.RETURNING.value))
        return replace(state, position=position, drivable=drivable, age=age * is_tracked)

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        if plan.world.scenario is not self._scenario:
            self._follow(plan.world.scenario)
        if plan.has_failed:
            self.land()
        plan.is_paused, plan.may_halt = not self.is_wanted, False
        is_returning = self.phase == Phase.RETURNING.value
        is_hovering = not self.is_wanted and self._lands_in > 0
        plan.free &= ~is_returning & self.is_wanted
        if (is_urgent := is_returning & ~self._has_come_home).any():  # Its time may be short.
            plan.speed_scale = np.where(is_urgent, 1, plan.speed_scale)
        if is_returning.any() and not is_hovering:
            self._choose_spots(state, plan.world.floor_plan, is_returning, dt)
            self._descend(state.position, plan, is_returning)
        self._make_way(state.position, plan)

    def guided(self, commands: Commands, dt: float) -> FlightCommands:
        """The commands with their set-points, which follow the safe velocities."""
        step = np.where(is_streamed(self.phase)[:, None], commands.velocity * dt, 0)
        self._point += step
        self._unseen_way += lengths(step)
        return FlightCommands(**vars(commands), flight=self.setpoints)

    def warnings(self) -> list[str]:
        waiting = np.flatnonzero(self._is_covered & self._is_next).tolist()
        troubles = dict.fromkeys(waiting, _COVERED) | self._troubles | self._faults
        return [
            f"{name_list(self._scenario, np.array(sorted(drones)))}: {text}"
            for text in sorted(set(troubles.values()))
            for drones in [[drone for drone in troubles if troubles[drone] == text]]
        ]

    def _follow(self, scenario: Scenario) -> None:
        """After a live change. A drone that takes over a seat inherits none of its troubles."""
        is_new = np.array(scenario.robot_names) != self._scenario.robot_names
        for drone in np.flatnonzero(is_new).tolist():
            self._troubles.pop(drone, None)
            self._faults.pop(drone, None)
        self._scenario, self._drone_count = scenario, _drone_count(scenario)

    def _judge_poses(self, state: SwarmState, dt: float) -> tuple[Flags, Flags, Floats]:
        """Which poses can be believed, which have been bad for too long, and their ages."""
        safety, count = self._scenario.safety, len(self.phase)
        self._unseen_way[(state.position != self._pose).any(axis=1)] = 0
        self._pose = state.position.copy()
        # A pose that stands still while the set-point moves on is as old as that took.
        frozen_for = self._unseen_way / self._scenario.bulkiest.max_speed
        is_frozen = frozen_for > safety.pose_timeout
        is_tracked = ~is_frozen if state.drivable is None else state.drivable & ~is_frozen
        self._held = np.where(is_tracked, 0, self._held + dt)
        age = np.fmin(np.zeros(count) if state.age is None else state.age, safety.pose_timeout)
        is_lost = ~is_tracked & (self._held + age > safety.settle_time + safety.pose_timeout)
        return is_tracked, is_lost | is_frozen, np.maximum(age, frozen_for)

    def _follow_poses(self, state: SwarmState, is_tracked: Flags, dt: float) -> None:
        """Where we stream nothing, the point is where the drone is, or must be by now."""
        air, phase = self._air, self.phase
        is_steered = is_streamed(phase) | (phase == Phase.TAKING_OFF.value)
        follows = is_tracked & (~is_steered | self._must_recover | self.is_open_loop)
        self._point[follows], self._must_recover = state.position[follows], False
        is_down = (phase == Phase.GROUNDED.value) & ~is_tracked
        self._point[is_down, 2] = air.floor
        self._point[is_down & np.isnan(state.position[:, 0])] = np.nan
        is_unplaced = is_down & np.isnan(self._point[:, 0])
        self._point[is_unplaced] = state.position[is_unplaced]
        sinking = (phase == Phase.LANDING.value) & ~is_tracked
        share = dt / np.maximum(self._left[sinking], dt)
        self._point[sinking, 2] += share * (air.floor - self._point[sinking, 2])

    def _end_manoeuvres(self, state: SwarmState, position: Floats, is_tracked: Flags) -> None:
        air, phase, is_due = self._air, self.phase.copy(), self._left <= 0
        is_arming = phase == Phase.ARMING.value
        self._enter(Phase.GROUNDED, (phase == Phase.LANDING.value) & is_due)
        gives_up = is_arming & ~(is_tracked & self.is_wanted & ~self._is_covered)
        self._enter(Phase.GROUNDED, gives_up)
        self._is_ready &= ~gives_up
        waited = np.where(self.phase == Phase.ARMING.value, _LONGEST_ARMING - self._left, 0)
        # Some servers send no status at all.
        climbs = np.where(
            self.is_heard, self._is_ready & (waited >= _SPIN_UP), waited >= _MOTOR_CHECK
        )
        self._is_ready &= ~climbs
        self._enter(Phase.GROUNDED, self._blame((waited >= _LONGEST_ARMING) & ~climbs, _NOT_READY))
        self._enter(Phase.TAKING_OFF, climbs, air.manoeuvre_time(air.hover) + _RADIO_DELAY)
        self._point[climbs, 2] = air.hover
        is_up = (phase == Phase.TAKING_OFF.value) & is_due
        self._enter(Phase.FLYING, is_up)
        self._yaw[is_up] = 0 if state.heading is None else np.nan_to_num(state.heading[is_up])
        self._touch_down(self._blame(is_up & air.is_low(position), _NO_TAKE_OFF), position)
        self._touch_down((phase == Phase.RETURNING.value) & is_due, position)

    def _look_for_trouble(
        self, state: SwarmState, position: Floats, is_tracked: Flags, is_lost: Flags, dt: float
    ) -> None:
        scenario = self._scenario
        for drone, fault in self._faults.items():
            self._troubles.setdefault(drone, fault)
            self.phase[drone] = Phase.GROUNDED
        is_up = is_streamed(self.phase)
        limit = _ASTRAY + scenario.bulkiest.max_speed * scenario.reaction_time
        is_off = is_up & (lengths(position - self._point) > limit)
        self._astray = np.where(is_off, self._astray + dt, 0)
        self._land_strays(self._blame(self._astray > _ASTRAY_TIME, _NOT_FOLLOWING), position)
        self._touch_down(is_streamed(self.phase) & self._air.is_low(position), position)
        returns = self._blame(is_up & is_lost, _LOST)
        returns |= self._blame(is_up & ~self._bounds.contains(position), _OUTSIDE)
        returns |= self._blame(is_up & self._is_below(state, 0), _LOW_BATTERY)
        returns = (returns | (self._lands_in <= 0)) & (self.phase == Phase.FLYING.value)
        self._enter(Phase.RETURNING, returns, _LONGEST_RETURN)
        self._spot[returns] = np.nan

    def _land_strays(self, is_astray: Flags, position: Floats) -> None:
        """Their firmware may know better where they are, so it lands them straight down.

        Either the pose or the set-point is right. If one is over a ground robot, the drone first
        moves aside, because a robot that is held or stopped cannot.
        """
        begins = is_astray & ~self._sidesteps
        self._sidesteps = (self._sidesteps | is_astray) & is_streamed(self.phase)
        if not self._sidesteps.any():
            return
        self._enter(Phase.RETURNING, begins, _LONGEST_SIDESTEP)
        self._spot[begins] = np.nan
        air, below = self._air, self._below
        is_blocked = air.is_over(below, position) | air.is_over(below, self._point)
        self._touch_down(self._sidesteps & ~is_blocked, position)

    def _land_at_home(self, state: SwarmState, position: Floats) -> None:
        """A drone waits in the air for as long as somebody stands on its home."""
        distance = lengths(self._home - position[:, :2])
        self._has_come_home |= (self.phase == Phase.GROUNDED.value) & (distance < _NEAR)
        lands = (self.phase == Phase.FLYING.value) & (distance < _NEAR / 3)
        if (lands := lands & (position[:, 2] < self._air.hover + 2 * _NEAR)).any():
            lands &= ~self._air.is_over(np.vstack([_discs(state.obstacles), self._below]), position)
            self._enter(Phase.RETURNING, lands, _LONGEST_RETURN)
            self._spot[lands], self._nearest[lands] = self._home[lands], np.inf
            self._has_come_home |= lands

    def _start_take_offs(self, state: SwarmState, position: Floats, is_tracked: Flags) -> None:
        """In name order, each as soon as no other drone is low above it or beside it."""
        air, phase = self._air, self.phase
        is_fit = (phase == Phase.GROUNDED.value) & is_tracked & self.is_wanted
        is_fit &= air.is_low(position) & self._bounds.contains(position) & ~self.is_unreachable
        self._blame(is_fit & self._is_below(state, TAKE_OFF_EXTRA), _LOW_BATTERY)
        is_fit[list(self._troubles)] = False
        is_fit &= ~self._has_come_home
        serving = int(((phase > 0) & (phase <= Phase.FLYING.value)).sum())
        present = int(np.isfinite(position[:, 0]).sum())
        wanted = max(min(self._drone_count - self._scenario.swarm.spares, present) - serving, 0)
        self._is_next = is_fit & (np.cumsum(is_fit) <= wanted)
        for drone in np.flatnonzero(self._is_next & ~self._is_covered):
            is_near = lengths(position[:, :2] - position[drone, :2]) < air.spacing
            if not (is_near & (phase > 0) & (position[:, 2] < air.hover + air.downwash)).any():
                phase[drone], self._left[drone] = Phase.ARMING, _LONGEST_ARMING

    def _choose_spots(
        self, state: SwarmState, plan: FloorPlan | None, is_returning: Flags, dt: float
    ) -> None:
        """The lowest drone chooses first. One that is stuck also shuns those flying below it."""
        air, position = self._air, self._guides(state.position)
        way = lengths(self._spot - position[:, :2]) + position[:, 2]
        has_headway = way < self._nearest - _NEAR
        self._nearest[has_headway] = way[has_headway]
        self._stuck = np.where(has_headway | np.isnan(way), 0, self._stuck + dt)
        choosing = np.flatnonzero(is_returning & (np.isnan(way) | (self._stuck > _PATIENCE)))
        for drone in choosing[np.argsort(position[choosing, 2])]:
            places = np.where(is_streamed(self.phase)[:, None], np.nan, position[:, :2])
            places[is_returning] = self._spot[is_returning]
            is_below = (position[:, 2] < position[drone, 2]) & (self._stuck[drone] > _PATIENCE)
            places[drone] = np.nan
            taken = np.insert(np.vstack([places, position[is_below, :2]]), 2, air.spacing, axis=1)
            things, below = _discs(state.obstacles), self._below
            if self._sidesteps[drone]:  # Its pose must come clear too.
                error = np.append(state.position[drone, :2] - position[drone, :2], 0)
                things, below = (np.vstack([each, each - error]) for each in (things, below))
            spot = air.spot_among(things, position[drone], taken, plan)
            if air.is_over(below, spot[None])[0]:
                spot = air.widest_gap(below, position[drone], taken, plan)
            self._spot[drone] = spot
            self._nearest[drone], self._stuck[drone] = np.inf, 0

    def _guides(self, position: Floats) -> Floats:
        """A stray is led to its spot by its set-point, which a wrong pose cannot make run away."""
        return np.where(self._sidesteps[:, None], self._point, position)

    def _descend(self, position: Floats, plan: Plan, is_returning: Flags) -> None:
        """Level to the spot, then down to where the firmware takes over."""
        across = self._spot - self._guides(position)[:, :2]
        height = position[:, 2] - self._air.hover
        distance = np.where(is_returning, lengths(across), np.inf)
        down = np.where(distance < 3 * _NEAR, np.maximum(height + 2 * _NEAR, 0), 0.0)
        plan.velocity[is_returning] = _GAIN * np.column_stack([across, -down])[is_returning]
        self._touch_down((distance < _NEAR) & (height < _NEAR), position)

    def _make_way(self, position: Floats, plan: Plan) -> None:
        """Clear the air below each drone that comes down, and above each that is to go up."""
        air, phase, speed = self._air, self.phase, self._scenario.bulkiest.max_speed
        rises = self._is_next | (phase == Phase.ARMING.value) | (phase == Phase.TAKING_OFF.value)
        tops = np.where(rises, air.hover, position[:, 2]) + air.downwash
        places = np.where((phase == Phase.RETURNING.value)[:, None], self._spot, position[:, :2])
        push = np.zeros((len(phase), 2))
        for drone in np.flatnonzero(rises | (phase >= Phase.RETURNING.value)):
            away = position[:, :2] - places[drone]
            distance = lengths(away)
            depth = air.spacing + 2 * _NEAR - distance
            rows = np.flatnonzero(plan.free & (depth > 0) & (position[:, 2] < tops[drone]))
            way = away[rows] / np.maximum(distance[rows], 1e-9)[:, None]
            # There may be no way out on that side.
            is_shut = ~air.has_room(places[drone] + air.spacing * way) | (distance[rows] < 1e-3)
            inwards = air.arena.center[:2] - places[drone] + (1e-3, 0)
            way[is_shut] = inwards / np.linalg.norm(inwards)
            push[rows] += way * np.minimum(depth[rows] / (2 * _NEAR), 1)[:, None]
        yields = push.any(axis=1)
        plan.velocity[yields, :2] = speed * limit_length(push[yields], 1.0)
        plan.free &= ~yields

    def _is_below(self, state: SwarmState, extra: float) -> Flags:
        charge = np.full(len(self.phase), np.nan) if state.charge is None else state.charge
        return charge < reserve_of(self._scenario) + extra

    def _blame(self, drones: Flags, trouble: str) -> Flags:
        """Keep them on the ground from now on. A drone's first trouble is the one to name."""
        for drone in np.flatnonzero(drones).tolist():
            self._troubles.setdefault(drone, trouble)
        return drones

    def _touch_down(self, drones: Flags, position: Floats) -> None:
        for drone in np.flatnonzero(drones):
            self._point[drone], self.phase[drone] = position[drone], Phase.LANDING
            self._left[drone] = self._air.manoeuvre_time(position[drone, 2]) + 2 * _RADIO_DELAY

    def _enter(self, phase: Phase, drones: Flags, seconds: float = 0.0) -> None:
        self.phase[drones], self._left[drones] = phase, seconds


def _discs(things: Obstacles | None) -> Floats:
    """An x, a y and a radius in each row."""
    if things is None:
        return np.empty((0, 3))
    return np.column_stack([things.position[:, :2], things.radius])


def _drone_count(scenario: Scenario) -> int:
    """With the absent ones, whose places spares take, but without empty seats."""
    names = (name for row, name in enumerate(scenario.robot_names) if row not in scenario.outsiders)
    return len(listed(names))
