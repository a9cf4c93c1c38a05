"""Does each robot move as it was told to? docs/faults.md explains the test."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.bodies import Fleet, column
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.fleet.state import Commands
from swarm_density_control.perception.motion_check.faults import (
    Fault,
    crossed_with,
    likely_fault,
    unexplained,
)
from swarm_density_control.perception.motion_check.frozen_poses import FrozenPoses
from swarm_density_control.perception.motion_check.noise import PoseNoise
from swarm_density_control.perception.motion_check.shared_current import SharedCurrent
from swarm_density_control.perception.motion_check.steps import StepSieve, unnoticed
from swarm_density_control.scenario.schema import Scenario

# A healthy robot does between these shares of its command, ...
_LEAST_GAIN, _MOST_GAIN = 0.45, 1.3
# ... spills this share of it onto its other axes, and may creep by this many m/s.
_SPILL, _CREEP = 0.25, 0.002
# A marker this share of the radius off centre travels when the robot turns.
_OFF_CENTRE = 0.12
# The wheels may lag this many seconds more than `safety.latency` says, ...
_EXTRA_LAG = 0.25
# ... and ignore this share of the speed limit, or else this many m/s.
_DEAD_SHARE, _DEAD_SPEED = 0.2, 0.025
# Seconds by which poses without true stamps may fall behind, and then catch up.
_BUNCHING = 0.2
# Seconds over which poses are smoothed, motion is averaged, and commands are remembered.
_SMOOTHING, _RECENT, _LASTING = 0.12, 0.5, 2.0
# The error that is let pass, besides noise: metres of stray and of shortfall, and radians.
_STRAY, _SHORTFALL, _TURN = 0.01, 0.03, 0.3
_NOISE_SIGMAS, _WANDER_SIGMAS = 4.0, 8.0
# A localiser's step is told from noise once it exceeds it by this share of a tolerance.
_LEAST_STEP = 0.4
# Shares of a tolerance: at which a robot is treated as unconfirmed, and at which it is the other
# half of a crossed pair.
_NEARLY_OFF_COURSE, _ALSO_OFF_COURSE = 0.7, 0.5
# The share of a robot's error that another's commands leave, if it likely or certainly has them.
_LIKELY, _CERTAIN = 0.8, 0.3
# Metres driven as told that confirm a robot, and that clear it of an earlier pause.
_CONFIRMING, _PROBATION = 0.04, 0.5
# Metres that a robot may be sent while its pose stays exactly the same.
_FROZEN = 0.15
# Commands under this share of a robot's motion did not cause it.
_UNCOMMANDED = 0.2
# An error over this share of the command, at a plausible speed, may be a wrong marker's.
_MISDIRECTED = 0.9
# An error of which one pose brought this share may come from a localiser's steps, or its first.
_ONE_STEP, _FIRST_STEP = 0.3, 0.5
# Metres: a turn counts as the way that a point this far out goes, if the robot is smaller.
_LEAST_RADIUS = 0.05


class Movement(NamedTuple):
    """Each robot's world step and turn, over `elapsed` seconds. All are 0 if there is no news.

    `position` and `heading` say where that was. The heading is None if commands need none.
    `doubt` is the metres by which a localiser's steps may be mixed into it.
    """

    step: Floats
    turn: Floats
    elapsed: Floats
    position: Floats
    heading: Floats | None
    doubt: Floats


class MotionCheck:
    """Adds up each robot's motion beyond what its recent commands could explain (a CUSUM test).

    Movement is in the command frame, with the turn as a last axis, in metres at the robot's edge.
    Each sum has a column for straying along each axis, one for each negative axis, and a last one
    for falling short along the command.

    fault: each robot's `Fault`, which stays until `release`.
    stepped: the metres of each localiser's step that the newest poses have shown.
    """

    def __init__(self, scenario: Scenario, own_speed: float, own_diffusion: float) -> None:
        """The robots drift by up to `own_speed` and diffuse by themselves."""
        self._scenario = scenario
        fleet, count, axes = Fleet(scenario), scenario.robot_count, scenario.pose_dimension + 1
        self._radius = np.maximum(fleet.radius, _LEAST_RADIUS)
        limit = np.nan_to_num(fleet.max_speed, posinf=0)
        self._dead_band = np.maximum(_DEAD_SHARE * limit, _DEAD_SPEED)
        # A random walk outruns a speed v by a distance h with probability exp(−v h / D).
        wander = _WANDER_SIGMAS * np.sqrt(own_diffusion / 2)
        self._own_speed = own_speed + wander
        is_turn = np.arange(axes) == axes - 1
        stray = max(_STRAY, min(scenario.safety.margin / 4, _SHORTFALL))
        sides = np.tile(np.where(is_turn, _TURN * column(self._radius), stray + wander), 2)
        self._tolerance = np.insert(sides, 2 * axes, _SHORTFALL + wander, axis=-1)

        self.frozen = FrozenPoses(count, self._dead_band)
        self._current = SharedCurrent(scenario)
        self._noise = PoseNoise(count, axes)
        self._sieve, self.stepped = StepSieve(count, axes), np.zeros(count)
        self._commanded_at = -np.inf
        self._command = np.zeros((count, axes))
        # The most that recent commands asked for, along each axis and each negative axis.
        self._envelope = np.zeros((2, count, axes))
        # Errors wait in the first of these, and flow smoothly into the second.
        self._pending, self._error = np.zeros((2, count, 2 * axes + 1))
        self._did, self._told, self._last_step = np.zeros((3, count, axes))
        self._error_share, self._driven_as_told, self._jerk = np.zeros((3, count))
        self._on_probation, self._is_doubted = np.zeros((2, count), bool)
        self.fault = np.zeros(count, np.uint8)

    @property
    def unconfirmed(self) -> Flags:
        return (self._driven_as_told < _CONFIRMING) | (self._error_share > _NEARLY_OFF_COURSE)

    def commanded(self, commands: Commands, time: float, delay: Floats) -> None:
        """Note commands. `delay` is how much later than usual each robot's poses are."""
        elapsed = max(time - self._commanded_at, 0)
        self._commanded_at = time
        command = np.column_stack([commands.velocity, commands.turn_rate * self._radius])
        self._command = command = np.where(np.isfinite(command), command, 0)
        sides = np.array([command, -command])
        memory = np.exp(-elapsed / (self._scenario.reaction_time + _EXTRA_LAG + delay))
        self._envelope = sides + memory[:, None] * np.maximum(self._envelope - sides, 0)
        self.frozen.commanded(command, elapsed)

    def restart(self, robots: Integers | Flags) -> None:
        """Forget these robots' errors. They are unconfirmed again."""
        self._pending[robots] = self._error[robots] = 0
        self._driven_as_told[robots] = self._error_share[robots] = 0

    def release(self, robots: Flags) -> None:
        self.restart(robots)
        self.fault[robots], self.frozen.distance[robots], self._on_probation[robots] = 0, 0, False

    def judge(self, motion: Movement, now: float) -> Flags:
        """Returns the robots that are off course, and should pause."""
        if now - self._commanded_at > _LASTING + self._scenario.period:
            self.stepped[:] = 0
            return np.zeros(len(self.fault), bool)
        step, turn, elapsed, position, heading, doubt = motion
        dt, to_body = elapsed[:, None], None if heading is None else -heading
        moved = np.column_stack([rotate(step, to_body), turn * self._radius])
        self._is_doubted = doubt > _STRAY
        self.frozen.update(moved, self._command, elapsed)
        bounds, stands = self._bounds(), lengths(self._told) < _STRAY
        least_step = _LEAST_STEP * self._tolerance[..., : moved.shape[1]]
        least_step = least_step + self._noise.largest(stands)
        corrected = self._sift(moved, bounds * dt, least_step, dt)
        is_step = np.any(corrected, axis=1)
        self._noise.learn(moved - self._last_step, dt, stands, is_step, self._is_doubted)
        if is_step.any():
            moved, step = moved - corrected, step - rotate(corrected[:, :-1], heading)
        fading = np.exp(-dt / _RECENT)
        self._did = fading * self._did + moved
        self._told = fading * self._told + self._command * dt
        jerk = lengths((moved - self._last_step)[:, :-1]) * (elapsed > 0)
        self._jerk = np.maximum(fading[:, 0] * self._jerk, jerk)
        uncommanded = step - rotate(self._command[:, :-1], heading) * dt
        current = self._current.update(position, uncommanded, elapsed, self._may_be_misdirected())
        current = rotate(current, to_body)
        self._last_step = np.where(dt > 0, moved, self._last_step)
        self._follow_progress(moved[:, :-1] - current * dt)
        self.fault[(self.frozen.distance > _FROZEN) & (self.fault == 0)] = Fault.FROZEN

        bounds[:, :, :-1] += np.maximum([current, -current], 0)
        strays = moved - bounds[0] * dt, -moved - bounds[1] * dt
        errors = np.concatenate([*strays, self._shortfall(moved, current, elapsed)[:, None]], 1)
        blur = _NOISE_SIGMAS * self._noise.level
        if doubt.any():  # Steps that are too small to be told from noise stay in the errors.
            blur += unnoticed(least_step, doubt[:, None])
        self._error_share = self._add_up(errors, blur, dt).max(axis=1)
        off_course = self._error_share > 1
        if off_course.any():
            for robot in np.flatnonzero(off_course).tolist():
                off_course[self._find_fault(robot)] = True
            self._on_probation |= off_course
            self.restart(off_course)
        return off_course

    def _bounds(self) -> Floats:
        """The fastest that a healthy robot moves along each axis and each negative axis."""
        ahead = np.maximum(self._envelope, 0)
        size = ahead.max(axis=0)
        speed = size[:, :-1].sum(axis=1, keepdims=True)
        slack = _CREEP + self._own_speed + _SPILL * (speed - size) + _OFF_CENTRE * size[:, -1:]
        # When only one wheel leaves its dead band, the robot turns.
        slack[:, -1:] = _CREEP + _SPILL * speed + np.minimum(speed, column(self._dead_band))
        return _MOST_GAIN * ahead + slack

    def _sift(self, moved: Floats, bounds: Floats, least_step: Floats, dt: Floats) -> Floats:
        """The part of each movement that was no motion."""
        excess = moved - np.minimum(np.maximum(moved, -bounds[1]), bounds[0])
        is_sudden = np.asarray((np.abs(excess) > least_step).any(axis=1, keepdims=True))
        needs_sifting = self._sieve.follow(excess, is_sudden, dt)
        self.stepped = self._sieve.stepped
        if not needs_sifting:
            return np.zeros(moved.shape)
        may_latch = self._on_probation | (self._driven_as_told < _CONFIRMING)
        # The last movement stands in for a step. Its noise would count twice, so it is smoothed.
        blur, mean = _NOISE_SIGMAS * self._noise.level, self._did * -np.expm1(-dt / _RECENT)
        usual = np.minimum(np.maximum(mean, self._last_step - blur), self._last_step + blur)
        is_wary = may_latch | self._is_doubted
        return self._sieve.sift(excess, moved - usual, is_sudden, dt, is_wary)

    def _shortfall(self, moved: Floats, current: Floats, elapsed: Floats) -> Floats:
        """How much less than a healthy one each robot did of what every recent command asked."""
        forwards, backwards = np.maximum(-self._envelope[::-1], 0)
        sustained = forwards - backwards
        speed = lengths(sustained)
        direction = sustained / np.maximum(speed, self._dead_band)[:, None]
        beyond_dead_band = np.minimum(np.maximum(2 * speed / self._dead_band - 2, 0), 1)
        least = _LEAST_GAIN * speed * beyond_dead_band - _CREEP - self._own_speed - lengths(current)
        return least * elapsed - np.einsum("ij,ij->i", moved, direction)

    def _add_up(self, errors: Floats, blur: Floats, dt: Floats) -> Floats:
        """Returns each sum as a share of its tolerance."""
        self._pending += errors
        smoothed = self._pending * -np.expm1(-dt / _SMOOTHING)
        self._pending -= smoothed
        # Poses bunch up on a network, so a robot may seem to leap the way that it was sent.
        credit = np.concatenate([*np.maximum(self._envelope, 0), 0 * dt], 1)
        self._error = np.maximum(self._error + smoothed, -_BUNCHING * credit)
        blur = np.concatenate([blur, blur, blur.max(axis=1, keepdims=True)], 1)
        blur[~self._noise.is_known] = np.inf
        return self._error / (self._tolerance + blur)

    def _follow_progress(self, travel: Floats) -> None:
        """Tiny commands count for little, or noise would confirm a robot."""
        sent = self._command[:, :-1]
        along = np.einsum("ij,ij->i", travel, sent) / np.maximum(lengths(sent), self._dead_band / 4)
        self._driven_as_told = np.maximum(self._driven_as_told + along, 0)
        self._on_probation &= self._driven_as_told < _PROBATION

    def _may_be_misdirected(self) -> Flags:
        """Markers that are all wrong in the same way must not pass for a current."""
        did, told = self._did[:, :-1], self._told[:, :-1]
        asked = lengths(told)
        is_off = (lengths(did) < _MOST_GAIN * asked) & (lengths(did - told) > _MISDIRECTED * asked)
        return is_off & (self._driven_as_told < _CONFIRMING)

    def _find_fault(self, robot: int) -> list[int]:
        """Latch a robot that is off course, unless this may be a one-off. Returns who pauses."""
        did, told, is_doubted = self._did[robot], self._told[robot], self._is_doubted[robot]
        error = lengths(did - told)
        has_leapt = self._jerk[robot] > (_ONE_STEP if is_doubted else _FIRST_STEP) * error
        other, is_only_one = crossed_with(robot, self._did, self._told)
        if other is not None:
            pair = [robot, other]
            left = unexplained(did, told, self._told[other])
            # In a crowd, two of a localiser's steps may be opposite by chance.
            is_likely = left < _LIKELY or not (has_leapt or self._is_doubted[pair].any())
            is_likely &= self._error_share[other] > _ALSO_OFF_COURSE
            # Standing still is too common to prove whose commands a robot has.
            does_move = lengths(did) > _CERTAIN * lengths(told)
            # A robot that has only just been told looks like the one whose commands go astray.
            is_certain = left < _CERTAIN and does_move and is_only_one
            if self._on_probation[pair].all() or is_likely or is_certain:
                self.fault[pair] = Fault.CROSSED
            return pair
        # A robot that moves with no command is being carried or pushed.
        was_told = self._command[robot].any() and lengths(told) > _UNCOMMANDED * lengths(did)
        if was_told and not self.fault[robot]:
            fault = likely_fault(did, told) if self._last_step[robot].any() else Fault.FROZEN
            # Commands that are late to connect look like either of these, and steps like anything.
            may_pass = fault in (Fault.FROZEN, Fault.TOO_SLOW) or has_leapt
            may_pass |= is_doubted and did @ told > _LEAST_GAIN * (told @ told)
            is_confirmed = self._driven_as_told[robot] >= _CONFIRMING
            if self._on_probation[robot] or not (is_confirmed or may_pass):
                self.fault[robot] = fault
        return [robot]
