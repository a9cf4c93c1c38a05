"""When a swarm may stop, and when it must move again."""

import math

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet, largest
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles, Role, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.schema import Scenario

# Of the bandwidth. A robot that is displaced by less has not changed the shape.
_MOVED = 0.2
# Seconds over which poses are averaged, and the jitters that a displacement must also exceed.
_POSE_TIME, _JITTERS = 0.5, 4
# Metres from a robot to an obstacle, or to the path ahead of it, at which it is close, and gone.
_CLOSE, _GONE = 0.5, 1.0
# Metres by which the surface of a thing that stands may seem to shift in a lidar's scans.
_ROUGHNESS = 0.04


class Rest:
    """The swarm goes from steering to braking to resting, and back when something changes."""

    def __init__(self, scenario: Scenario, pilot: Pilot) -> None:
        self._pilot = pilot
        self._braking_time = scenario.reaction_time
        fleet = Fleet(scenario)
        if math.isfinite(largest(fleet.max_speed)):
            self._braking_time += largest(fleet.max_speed / fleet.max_acceleration)
        self._members: Flags = np.zeros(0, bool)
        self._shape: Floats = np.zeros(0)
        self._job: tuple[object, ...] = ()
        self._braked = 0.0
        self._place: _RestingPlace | None = None

    def act(self, law: Law, scenario: Scenario, state: SwarmState, plan: Plan, dt: float) -> bool:
        """Claim the free robots once their shape is formed, and say whether they have stopped."""
        members = np.array([plan.free, plan.role != Role.NON_PLASTIC.value])
        job = law, scenario.control, scenario.present_count
        has_changed = (
            not np.array_equal(members, self._members)
            or not (law.shape is self._shape or np.array_equal(law.shape, self._shape))
            or job != self._job
            or (self._place is not None and self._place.is_disturbed(state, dt))
        )
        self._members, self._shape, self._job = members, law.shape, job
        if has_changed:
            self._braked, self._place = 0.0, None
            law.wake()
        elif law.is_formed and not self._place:
            self._braked += dt
            if self._braked > self._braking_time:
                self._place = _RestingPlace(scenario, self._pilot, state, members[0])
        if law.is_formed or self._place:
            plan.free[:] = False
        return self._place is not None


class _RestingPlace:
    """Where the robots stopped, and how far they were from obstacles."""

    def __init__(self, scenario: Scenario, pilot: Pilot, state: SwarmState, robots: Flags) -> None:
        assert scenario.control.bandwidth is not None
        self._tolerance = _MOVED * scenario.control.bandwidth
        self._world, self._pilot, self._robots = world_of(scenario), pilot, robots
        self._position = state.position[robots]
        self._shift: Floats = np.zeros(self._position.shape)
        self._first_gap = self._widest_gap = self._obstacle_gap(state)

    def is_disturbed(self, state: SwarmState, dt: float) -> bool:
        return self._has_moved(state, dt) or self._obstacles_have_moved(state)

    def _has_moved(self, state: SwarmState, dt: float) -> bool:
        shift = self._world.shortest(state.position[self._robots] - self._position)
        self._shift = self._shift - np.expm1(-dt / _POSE_TIME) * (shift - self._shift)
        jitter = np.median(lengths(shift - self._shift))
        return bool(lengths(self._shift).max() > self._tolerance + _JITTERS * jitter)

    def _obstacles_have_moved(self, state: SwarmState) -> bool:
        """One that merely stays close must not keep the swarm awake."""
        gap = self._obstacle_gap(state)
        widest = self._widest_gap = np.maximum(self._widest_gap, gap)
        nearer = np.maximum(np.minimum(self._tolerance, abs(widest) / 4), _ROUGHNESS)
        has_come = gap < np.minimum(_CLOSE, widest - nearer)
        # It may have stood in a robot's way.
        has_left = (self._first_gap < _CLOSE) & (gap > _GONE)
        return bool((has_come | has_left).any())

    def _obstacle_gap(self, state: SwarmState) -> Floats:
        """To people and to other things, so that a box nearby does not hide who comes and goes."""
        seen = state.obstacles or Obstacles.standing(self._position[:0], 0)
        parts = seen.part(seen.may_move), seen.part(~seen.may_move)
        return np.array([self._pilot.obstacle_gap(self._position, part, _GONE) for part in parts])
