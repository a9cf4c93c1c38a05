"""The collision and wall filter. docs/collisions.md has the formulation."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.bodies import Fleet, largest
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.encounters import Encounters, KeepOff, find_encounters
from swarm_density_control.safety.projection import Limits
from swarm_density_control.scenario.sections.robot import RobotSettings
from swarm_density_control.scenario.sections.safety import SafetySettings

# Shares of the margin that a robot keeps by its own effort, and that a safety stop defends.
_OWN_MARGIN = 2 / 3
_LAST_MARGIN = 1 / 3
# Shares of the speed limit: the most that recovery asks for, no progress, and rounding error.
RECOVERY_SPEED = 0.5
_STANDSTILL = 1e-3
_NEGLIGIBLE = 1e-9
# Of the speed limit: how fast a robot that slides along a berth may cut into it.
_GRAZE = 0.02
# A robot may drive this many metres the wrong way before the motion check stops it.
_UNCONFIRMED_BERTH = 0.06


class Barrier:
    """Limits on how fast each gap may close: at most its width per `horizon` seconds.

    delay: the seconds until the next command takes effect.
    """

    def __init__(self, robot: Fleet | RobotSettings, safety: SafetySettings, delay: float) -> None:
        self._robot, self._safety = robot, safety
        self._fastest, self._slowest = largest(robot.max_speed), float(np.min(robot.max_speed))
        self._braking_time = largest(robot.max_speed / robot.braking)
        self.delay = delay
        # If the controller stalls, robots drive on until the timeout, and may use up the margin.
        unattended = safety.latency + safety.command_timeout + self._braking_time / 2
        self._stall_horizon = unattended - _OWN_MARGIN * safety.margin / (2 * self._fastest)

    @property
    def horizon(self) -> float:
        # A delayed x' = −x/T does not overshoot if T ≥ e × delay, nor brake harder than v/T.
        return max(math.e * self.delay, self.delay + 1.5 * self._braking_time, self._stall_horizon)

    def encounters(self, state: SwarmState, keep_off: Sequence[KeepOff]) -> Encounters:
        """The gaps that are narrow enough to limit anyone."""
        speed, safety = self._robot.max_speed, self._safety
        age = np.zeros(len(state.position)) if state.age is None else state.age
        # A robot is stopped once its pose times out, so the uncertainty grows no further.
        uncertainty = speed * np.maximum(np.fmin(age, safety.pose_timeout), 0)
        reach = safety.margin + 2 * self._fastest * self.horizon
        berth = np.zeros(len(age))
        if state.unconfirmed is not None:
            berth[np.flatnonzero(state.unconfirmed)] = _UNCONFIRMED_BERTH
        if state.doubt is not None:
            reach += 2 * state.doubt.max()
        radius = self._robot.radius
        return find_encounters(keep_off, state.position, radius, reach, uncertainty, berth)

    def time_to_dodge(self, radius: Floats) -> Floats:
        """The seconds that a robot needs to turn and leave the path of things of these radii."""
        way = radius + largest(self._robot.radius)
        return way / (RECOVERY_SPEED * self._slowest) + 2 * self.horizon

    def limits(self, near: Encounters, drivable: Flags) -> Limits:
        """What the world velocities must keep to."""
        together, alone = self.allowance(near, 1), self.allowance(near, _OWN_MARGIN)
        fixed, speed = len(drivable), self._fastest
        if kernels := compiled.for_bodies(fixed, near.normal.shape[1]):
            return Limits(*kernels.limits(*near.rows, drivable, together, alone, speed))
        index = np.append(np.where(drivable, np.arange(fixed), fixed), fixed)
        robot, other = index[near.robot], index[near.other]
        pairs = np.flatnonzero(np.minimum(robot, other) < fixed)
        # Each robot also has a limit of its own, in case the other does not give way as told.
        close = np.flatnonzero((np.maximum(robot, other) < fixed) & (alone < speed))
        nobody = np.full(len(close), fixed)
        return Limits(
            np.concatenate([robot[pairs], robot[close], nobody]),
            np.concatenate([other[pairs], nobody, other[close]]),
            near.normal.take(np.concatenate([pairs, close, close]), axis=0),
            np.concatenate([together[pairs], alone[close], alone[close]]),
        )

    def safe_share(self, near: Encounters, velocity: Floats, may_graze: bool = False) -> Floats:
        """How much of its velocity each robot may keep, if it can only slow down."""
        allowance = np.maximum(self.allowance(near, _OWN_MARGIN), 0)
        if may_graze:
            # A heading only tends to the edge of a berth, so with no slack it never gets along it.
            room = near.gap - near.uncertainty - _OWN_MARGIN * self._safety.margin
            allowance = np.maximum(
                allowance, np.minimum(room / self.horizon, _GRAZE * self._slowest)
            )
        return self._share(near, velocity, allowance)

    def must_stop(self, near: Encounters, velocity: Floats) -> Flags:
        """Which robots close a gap so fast that only stopping now is sure to be in time."""
        room = near.gap - near.uncertainty - _LAST_MARGIN * self._safety.margin
        return self._share(near, velocity, np.maximum(room, 0) / self.delay) < 1

    def would_touch(self, near: Encounters, velocity: Floats) -> Flags:
        """Which robots would use up a whole gap before another command could take effect."""
        return self._share(near, velocity, np.maximum(near.gap, 0) / self.delay) < 1

    def cornered(self, near: Encounters, allowed: Floats) -> Flags:
        """Which robots are too close to something, and were found no way out."""
        too_close = np.zeros(len(allowed) + 1, bool)
        rows = np.flatnonzero(near.gap < _LAST_MARGIN * self._safety.margin)
        too_close[near.robot[rows]] = too_close[near.other[rows]] = True
        return too_close[:-1] & (lengths(allowed) < _STANDSTILL * self._robot.max_speed)

    def allowance(self, near: Encounters, margin_share: float) -> Floats:
        """The closing speed allowed. Where it is negative, the gap must open."""
        margin, least = margin_share * self._safety.margin, -RECOVERY_SPEED * self._slowest
        if kernels := compiled.for_bodies(near.robots, near.normal.shape[1]):
            spare = (near.uncertainty, near.berth)
            return kernels.allowance(near.gap, *spare, margin, self.horizon, least)
        room = near.gap - margin
        # Uncertainty slows an approach, but is no reason to flee.
        room = np.maximum(room - near.uncertainty - near.berth, np.minimum(room, 0))
        return np.maximum(room / self.horizon, least)

    def _share(self, near: Encounters, velocity: Floats, allowance: Floats) -> Floats:
        """Factors that keep approaches within the allowance, whoever else slows or stops."""
        negligible = _NEGLIGIBLE * self._fastest
        if kernels := compiled.for_bodies(*velocity.shape):
            return kernels.share(*near.rows, np.asarray(velocity, float), allowance, negligible)
        mine, theirs = near.approach(velocity)
        closing = np.maximum(mine, 0) + np.maximum(theirs, 0)
        over = np.flatnonzero(closing > allowance + 2 * negligible)
        share = np.ones(len(velocity))
        if not len(over):
            return share
        for robots, approach in ((near.robot, mine), (near.other, theirs)):
            rows = over[approach[over] > negligible]
            np.minimum.at(share, robots[rows], allowance[rows] / closing[rows])
        return share
