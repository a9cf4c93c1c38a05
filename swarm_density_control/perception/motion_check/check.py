"""Does each robot move as it was told to? docs/faults.md explains the test."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.fleet.state import Commands
from swarm_density_control.perception.motion_check.error_sums import STRAY, ErrorSums
from swarm_density_control.perception.motion_check.faults import Fault
from swarm_density_control.perception.motion_check.frozen_poses import FrozenPoses
from swarm_density_control.perception.motion_check.healthy import HealthyMotion, dead_band
from swarm_density_control.perception.motion_check.noise import PoseNoise
from swarm_density_control.perception.motion_check.recent import RecentMotion
from swarm_density_control.perception.motion_check.shared_current import SharedCurrent
from swarm_density_control.perception.motion_check.steps import StepSieve, unnoticed
from swarm_density_control.perception.motion_check.trust import Trust
from swarm_density_control.perception.motion_check.verdict import Evidence
from swarm_density_control.scenario.schema import Scenario

# A robot is not judged by commands that are older than this many seconds.
_LASTING = 2.0
# The standard deviations of pose noise, and of a robot's own random walk, that are let pass.
_NOISE_SIGMAS, _WANDER_SIGMAS = 4.0, 8.0
# A localiser's step is told from noise once it exceeds it by this share of a tolerance.
_LEAST_STEP = 0.4
# A robot that has used up this share of a tolerance is treated as unconfirmed.
_NEARLY_OFF_COURSE = 0.7
# Metres that a robot may be sent while its pose stays exactly the same.
_FROZEN = 0.15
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

    def in_command_frame(self, vectors: Floats) -> Floats:
        return rotate(vectors, None if self.heading is None else -self.heading)

    def in_world(self, vectors: Floats) -> Floats:
        return rotate(vectors, self.heading)


class MotionCheck:
    """Compares each robot's motion with what a healthy robot would do with the same commands.

    Here and in its parts, commands and what a robot `moved` are in the command frame, with the
    turn as a last axis, in metres at the robot's edge. `dt` is the elapsed time as a column.

    fault: each robot's `Fault`, which stays until `release`.
    stepped: the metres of each localiser's step that the newest poses have shown.
    """

    def __init__(self, scenario: Scenario, own_speed: float, own_diffusion: float) -> None:
        """The robots drift by up to `own_speed` and diffuse by themselves."""
        fleet, count, axes = Fleet(scenario), scenario.robot_count, scenario.pose_dimension + 1
        self._radius = np.maximum(fleet.radius, _LEAST_RADIUS)
        self._commands_last = _LASTING + scenario.period
        ignored = dead_band(fleet.max_speed)
        # A random walk outruns a speed v by a distance h with probability exp(−v h / D).
        wander = _WANDER_SIGMAS * np.sqrt(own_diffusion / 2)

        self._healthy = HealthyMotion(
            count, axes, ignored, scenario.reaction_time, own_speed + wander
        )
        self._errors = ErrorSums(count, axes, self._radius, scenario.safety.margin, wander)
        self._recent = RecentMotion(count, axes)
        self._trust = Trust(count, ignored)
        self._current = SharedCurrent(scenario)
        self._noise = PoseNoise(count, axes)
        self._sieve = StepSieve(count, axes)
        self.frozen = FrozenPoses(count, ignored)

        self._command, self._commanded_at = np.zeros((count, axes)), -np.inf
        self._is_doubted = np.zeros(count, bool)
        self.fault = np.zeros(count, np.uint8)
        self.stepped = np.zeros(count)

    @property
    def unconfirmed(self) -> Flags:
        return self._trust.unconfirmed | (self._errors.share > _NEARLY_OFF_COURSE)

    def commanded(self, commands: Commands, time: float, delay: Floats) -> None:
        """Note commands. `delay` is how much later than usual each robot's poses are."""
        elapsed = max(time - self._commanded_at, 0)
        command = np.column_stack([commands.velocity, commands.turn_rate * self._radius])
        self._command, self._commanded_at = np.where(np.isfinite(command), command, 0), time
        self._healthy.commanded(self._command, elapsed, delay)
        self.frozen.commanded(self._command, elapsed)

    def restart(self, robots: Integers | Flags) -> None:
        """Forget these robots' errors. They are unconfirmed again."""
        self._errors.clear(robots)
        self._trust.unconfirm(robots)

    def release(self, robots: Flags) -> None:
        self.restart(robots)
        self.fault[robots] = Fault.NONE
        self.frozen.distance[robots] = 0
        self._trust.on_probation[robots] = False

    def judge(self, motion: Movement, now: float) -> Flags:
        """Returns the robots that are off course, and should pause."""
        if now - self._commanded_at > self._commands_last:
            self.stepped[:] = 0
            return np.zeros(len(self.fault), bool)
        dt = motion.elapsed[:, None]
        moved = np.column_stack([motion.in_command_frame(motion.step), motion.turn * self._radius])
        self._is_doubted = motion.doubt > STRAY
        self._latch_frozen(moved, motion.elapsed)

        fastest = self._healthy.fastest()
        moved, motion, least_step = self._without_steps(moved, motion, fastest * dt)
        self._recent.add(moved, self._command, dt)
        current = self._shared_current(motion)
        self._trust.follow(moved[:, :-1] - current * dt, self._command[:, :-1])

        fastest[:, :, :-1] += np.maximum([current, -current], 0)  # A current adds to their speed.
        self._add_errors(moved, fastest, current, motion.elapsed)
        self._errors.weigh(self._blur(least_step, motion.doubt), self._noise.is_known)
        return self._pause_off_course()

    def _latch_frozen(self, moved: Floats, elapsed: Floats) -> None:
        self.frozen.update(moved, self._command, elapsed)
        self.fault[(self.frozen.distance > _FROZEN) & (self.fault == 0)] = Fault.FROZEN

    def _without_steps(
        self, moved: Floats, motion: Movement, reach: Floats
    ) -> tuple[Floats, Movement, Floats]:
        """Take a localiser's steps out of `moved` and `motion`, and learn the noise from the rest.

        Also returns the least step that could be told from noise.
        """
        dt, stands = motion.elapsed[:, None], lengths(self._recent.told) < STRAY
        least_step = _LEAST_STEP * self._errors.stray_tolerance + self._noise.largest(stands)
        steps = self._find_steps(moved, reach, least_step, dt)
        is_step = np.any(steps, axis=1)
        self._noise.learn(moved - self._recent.last, dt, stands, is_step, self._is_doubted)
        if is_step.any():
            moved = moved - steps
            motion = motion._replace(step=motion.step - motion.in_world(steps[:, :-1]))
        return moved, motion, least_step

    def _find_steps(self, moved: Floats, reach: Floats, least_step: Floats, dt: Floats) -> Floats:
        """The part of each movement that was no motion. A healthy robot stays within `reach`."""
        excess = moved - np.minimum(np.maximum(moved, -reach[1]), reach[0])
        is_sudden = np.asarray((np.abs(excess) > least_step).any(axis=1, keepdims=True))
        needs_sifting = self._sieve.follow(excess, is_sudden, dt)
        self.stepped = self._sieve.stepped
        if not needs_sifting:
            return np.zeros(moved.shape)
        usual = self._recent.usual(_NOISE_SIGMAS * self._noise.level, dt)
        is_wary = self._trust.is_lacking | self._is_doubted
        return self._sieve.sift(excess, moved - usual, is_sudden, dt, is_wary)

    def _shared_current(self, motion: Movement) -> Floats:
        """The velocity that carries each robot along with its neighbours, in its command frame."""
        uncommanded = motion.step - motion.in_world(self._command[:, :-1]) * motion.elapsed[:, None]
        # Markers that are all wrong in the same way must not pass for a current.
        is_suspect = self._recent.misdirected() & self._trust.unconfirmed
        current = self._current.update(motion.position, uncommanded, motion.elapsed, is_suspect)
        return motion.in_command_frame(current)

    def _add_errors(self, moved: Floats, fastest: Floats, current: Floats, elapsed: Floats) -> None:
        """Count what each robot did beyond the most, or short of the least, that is healthy."""
        dt = elapsed[:, None]
        strays = moved - fastest[0] * dt, -moved - fastest[1] * dt
        shortfall = self._healthy.shortfall(moved, current, elapsed)
        self._errors.add(strays, shortfall, self._healthy.longest_leap(), dt)

    def _blur(self, least_step: Floats, doubt: Floats) -> Floats:
        """The error on each axis that the poses alone may cause."""
        blur = _NOISE_SIGMAS * self._noise.level
        if doubt.any():  # Steps that are too small to be told from noise stay in the errors.
            blur += unnoticed(least_step, doubt[:, None])
        return blur

    def _pause_off_course(self) -> Flags:
        """Latch the faults that are proven. All who pause are put on probation."""
        pauses = self._errors.share > 1
        if not pauses.any():
            return pauses
        evidence = Evidence(
            self._recent, self._trust, self._command, self._errors.share, self._is_doubted
        )
        for robot in np.flatnonzero(pauses).tolist():
            involved, fault = evidence.verdict(robot)
            pauses[involved] = True
            # A robot keeps its first fault, unless being crossed with another explains that.
            if fault == Fault.CROSSED or (fault and not self.fault[robot]):
                self.fault[involved] = fault
        self._trust.on_probation |= pauses
        self.restart(pauses)
        return pauses
