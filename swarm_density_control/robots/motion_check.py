"""Does each robot move as it was told to? docs/hardware.md explains the test."""

from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.robots.kinematics import lengths, rotate
from swarm_density_control.robots.state import Commands
from swarm_density_control.scenario.schema import Scenario

# A healthy robot does between these shares of its command, ...
_LEAST_GAIN, _MOST_GAIN = 0.45, 1.3
# ... spills this share of it onto its other axes, and may creep by this many m/s.
_SPILL, _CREEP = 0.25, 0.002
# Its wheels may lag this many seconds more than `safety.latency` says, ...
_EXTRA_LAG = 0.25
# ... and ignore this share of the speed limit, or else this many m/s.
_DEAD_SHARE, _DEAD_SPEED = 0.2, 0.025
# Seconds over which poses are smoothed, and over which motion and noise are averaged.
_SMOOTHING, _RECENT, _LASTING = 0.12, 0.5, 2.0
# Seconds by which poses without true stamps may fall behind, and then catch up.
_BUNCHING = 0.2
# The error that is let pass, besides noise: metres of stray and of shortfall, and radians.
_STRAY, _SHORTFALL, _TURN = 0.01, 0.03, 0.3
_NOISE_SIGMAS, _WANDER_SIGMAS = 4.0, 8.0
# Metres driven as told that confirm a robot, and that clear it of a first offence.
_CONFIRMING, _PROBATION = 0.04, 0.5
# Metres that a robot may be sent while its pose stays exactly the same.
_FROZEN = 0.15
# A change of pose, in metres, that is more than the last trace of wheels coming to rest.
_ALIVE = 2e-5


class Fault(IntEnum):
    NONE = 0
    FROZEN = 1
    BACKWARDS = 2
    SIDEWAYS = 3
    TOO_FAST = 4
    TOO_SLOW = 5
    WRONG_TURN = 6
    CROSSED = 7


CAUSES = {
    Fault.FROZEN: "the pose is frozen although the robot is told to move. The tracker may repeat "
    "a hidden robot's last pose, or the motors may have no power.",
    Fault.BACKWARDS: "moves opposite to its commands. The marker may be mounted backwards, which "
    "flips the heading, or a motor may be reversed.",
    Fault.SIDEWAYS: "moves at an angle to its commands. The marker may be turned, which gives a "
    "wrong heading: check tracker.offsets and tracker.up_axis.",
    Fault.TOO_FAST: "moves farther than commanded. Check tracker.scale and the wheel size, and "
    "that nothing else drives or pushes it.",
    Fault.TOO_SLOW: "moves much less than commanded. It may be stuck, its commands may not "
    "arrive, or its pose may be that of something else.",
    Fault.WRONG_TURN: "does not turn as commanded. A wheel may be dead or reversed, the two may "
    "be swapped, or the heading may be mirrored.",
    Fault.CROSSED: "they follow each other's commands. Their names, topics or markers may be "
    "swapped.",
}


class MotionCheck:
    """Adds up each robot's motion beyond what its recent commands could explain (a CUSUM test).

    Motion is in the command frame, with the turn as a last axis, in metres at the robot's rim.
    Each sum has a column for straying along each axis, one for each negative axis, and a last one
    for falling short along the command.

    fault: each robot's `Fault`, which stays until `forgive`.
    blind: the metres that each robot was sent since its pose last changed.
    """

    def __init__(self, scenario: Scenario, own_speed: float, own_diffusion: float) -> None:
        """The robots drift by up to `own_speed` and diffuse by themselves."""
        self._scenario = scenario
        robot, count, axes = scenario.robot, scenario.robot_count, scenario.pose_dimension + 1
        self._rim = max(robot.radius, 0.05)
        is_turn = np.arange(axes) == axes - 1
        limit = robot.max_speed if np.isfinite(robot.max_speed) else 0.0
        self._dead_band = max(_DEAD_SHARE * limit, _DEAD_SPEED)
        # A random walk outruns a speed v by a distance h with probability exp(−v h / D).
        wander = _WANDER_SIGMAS * np.sqrt(own_diffusion / 2)
        self._own_speed = own_speed + wander
        self._slack = _CREEP + np.where(is_turn, 0, self._own_speed)
        stray = max(_STRAY, min(scenario.safety.margin / 4, _SHORTFALL))
        sides = np.tile(np.where(is_turn, _TURN * self._rim, stray + wander), 2)
        self._tolerance = np.append(sides, _SHORTFALL + wander)
        self._told_at = -np.inf
        self._command = np.zeros((count, axes))
        # The most that recent commands asked for, along each axis and each negative axis.
        self._envelope = np.zeros((2, count, axes))
        self._pending, self._evidence = np.zeros((2, count, 2 * axes + 1))
        self._did, self._told = np.zeros((2, count, axes))
        self._last_step, self._noise = np.zeros((2, count, axes))
        self._poses, self._doubt = np.zeros((2, count))
        self._drift, self._drift_time = np.zeros((count, axes - 1)), np.zeros(count)
        self._trust = np.zeros(count)
        self._on_probation = np.zeros(count, bool)
        self.blind = np.zeros(count)
        self._peak, self._alive_for, self._frozen_for = np.zeros((3, count))
        self._seen_alive_at = np.full(count, self._dead_band)
        self.fault = np.zeros(count, np.uint8)

    @property
    def unconfirmed(self) -> Flags:
        return (self._trust < _CONFIRMING) | (self._doubt > 0.7)

    def commanded(self, commands: Commands, time: float, delay: Floats) -> None:
        """Note commands. `delay` is how much later than usual each robot's poses are."""
        elapsed = max(time - self._told_at, 0)
        self._told_at = time
        command = np.column_stack([commands.velocity, commands.turn_rate * self._rim])
        self._command = command = np.where(np.isfinite(command), command, 0)
        sides = np.array([command, -command])
        memory = np.exp(-elapsed / (self._scenario.reaction_time + _EXTRA_LAG + delay))
        self._envelope = sides + memory[:, None] * np.maximum(self._envelope - sides, 0)
        speed = np.abs(command).sum(axis=1)
        self._peak = np.maximum(speed, self._peak * np.exp(-elapsed / _LASTING))

    def doubt(self, robots: Integers | Flags) -> None:
        """Start afresh with these robots, which are unconfirmed again."""
        self._pending[robots] = self._evidence[robots] = 0
        self._trust[robots] = self._doubt[robots] = 0

    def forgive(self) -> None:
        faulty = self.fault > 0
        self.doubt(faulty)
        self.fault[:], self.blind[faulty], self._on_probation[faulty] = 0, 0, False

    def judge(
        self, step: Floats, turn: Floats, heading: Floats | None, elapsed: Floats, now: float
    ) -> Flags:
        """Take in each robot's motion over `elapsed` seconds, which is 0 if there is no news.

        `heading` is that of halfway. Returns the robots that are off course, and should pause.
        """
        if now - self._told_at > _LASTING + self._scenario.period:
            return np.zeros(len(step), bool)
        dt, backwards = elapsed[:, None], None if heading is None else -heading
        moved = np.column_stack([rotate(step, backwards), turn * self._rim])
        fading = np.exp(-dt / _RECENT)
        self._did = fading * self._did + moved
        self._told = fading * self._told + self._command * dt
        current = rotate(self._current(step, heading, elapsed), backwards)
        self._follow_noise(moved, dt)
        span = self._follow_repeats(moved, elapsed)

        strays = np.hstack([moved, -moved]) - self._bounds(current) * span[:, None]
        shortfall = self._shortfall(moved, current, elapsed)
        self._pending += np.column_stack([strays, shortfall])
        smoothed = self._pending * -np.expm1(-dt / _SMOOTHING)
        self._pending -= smoothed
        # Poses bunch up on a network, so a robot may seem to leap the way that it was sent.
        credit = np.column_stack([*np.maximum(self._envelope, 0), np.zeros(len(step))])
        self._evidence = np.maximum(self._evidence + smoothed, -_BUNCHING * credit)
        noise = np.column_stack([self._noise, self._noise, self._noise.max(axis=1)])
        noise[self._poses < 3] = np.inf
        share = self._evidence / (self._tolerance + _NOISE_SIGMAS * noise)
        self._doubt = share.max(axis=1)

        told = self._command[:, :-1]
        progress = np.einsum("ij,ij->i", moved[:, :-1] - current * dt, told)
        self._trust += progress / np.maximum(lengths(told), self._dead_band / 4)
        np.maximum(self._trust, 0, out=self._trust)
        self._on_probation &= self._trust < _PROBATION

        off_course = self._doubt > 1
        if off_course.any():
            for robot in np.flatnonzero(off_course).tolist():
                off_course[self._accuse(robot, share[robot])] = True
            self._on_probation |= off_course
            self.doubt(off_course)
        return off_course

    def _bounds(self, current: Floats) -> Floats:
        """The fastest that a healthy robot moves along each axis and each negative axis."""
        ahead = np.maximum(self._envelope, 0)
        size = ahead.max(axis=0)
        others = size.sum(axis=1, keepdims=True) - size
        slack = self._slack + _SPILL * others
        # When only one wheel leaves its dead band, the robot turns.
        slack[:, -1] += np.minimum(others[:, -1], self._dead_band)
        bounds = _MOST_GAIN * ahead + slack
        bounds[:, :, :-1] += np.maximum([current, -current], 0)
        return np.hstack(list(bounds))

    def _shortfall(self, moved: Floats, current: Floats, elapsed: Floats) -> Floats:
        """How much less than a healthy one each robot did of what every recent command asked."""
        forwards, backwards = np.maximum(-self._envelope[::-1], 0)
        sustained = forwards - backwards
        speed = lengths(sustained)
        direction = sustained / np.maximum(speed, self._dead_band)[:, None]
        beyond_dead_band = np.minimum(np.maximum(2 * speed / self._dead_band - 2, 0), 1)
        least = _LEAST_GAIN * speed * beyond_dead_band - _CREEP - self._own_speed - lengths(current)
        return least * elapsed - np.einsum("ij,ij->i", moved, direction)

    def _current(self, step: Floats, heading: Floats | None, elapsed: Floats) -> Floats:
        """A generous guess at a drift that three quarters of the robots share, for each robot."""
        # Markers that are all wrong in one way must not pass for a current.
        did, told = self._did[:, :-1], self._told[:, :-1]
        asked = lengths(told)
        is_suspect = (lengths(did) < _MOST_GAIN * asked) & (lengths(did - told) > 0.9 * asked)
        is_witness = (self._trust >= _CONFIRMING) | ~is_suspect
        residual = step - rotate(self._command[:, :-1], heading) * elapsed[:, None]
        fading = np.exp(-elapsed / _LASTING)
        self._drift = fading[:, None] * self._drift + is_witness[:, None] * residual
        self._drift_time = fading * self._drift_time + np.where(is_witness, 1, 0.5) * elapsed
        known, current = self._drift_time > 0, np.zeros_like(step)
        if (count := np.count_nonzero(known)) > 1:
            drifts = np.sort(self._drift[known] / self._drift_time[known, None], axis=0)
            shared = np.maximum(drifts[count // 4], 0) + np.minimum(drifts[-1 - count // 4], 0)
            limit = self._scenario.robot.max_speed / 2
            current += np.minimum(np.maximum(1.5 * shared, -limit), limit)
        return current

    def _follow_noise(self, moved: Floats, dt: Floats) -> None:
        """Second differences of white noise have a mean size of 1.95 standard deviations."""
        is_news = dt > 0
        self._poses += is_news[:, 0]
        weight = is_news * np.maximum(dt / _LASTING, 1 / np.maximum(self._poses[:, None], 1))
        self._noise += np.minimum(weight, 1) * (
            np.abs(moved - self._last_step) / 1.95 - self._noise
        )
        self._last_step = np.where(is_news, moved, self._last_step)

    def _follow_repeats(self, moved: Floats, elapsed: Floats) -> Floats:
        """Find poses that stay exactly the same, under commands that are known to change them.

        Returns the seconds that each step took, which include those of a freeze that it ends.
        """
        change = np.abs(moved).max(axis=1)
        self._alive_for = np.where((change > _ALIVE) | (elapsed == 0), self._alive_for + elapsed, 0)
        lively = self._alive_for > _LASTING
        np.minimum(self._seen_alive_at, self._peak, out=self._seen_alive_at, where=lively)
        is_same = change == 0
        frozen = elapsed * (is_same & (np.abs(self._command).sum(axis=1) > self._seen_alive_at))
        span = elapsed - frozen + ~is_same * self._frozen_for
        self._frozen_for = is_same * (self._frozen_for + frozen)
        self.blind = is_same * (self.blind + lengths(self._command[:, :-1]) * frozen)
        self.fault[(self.blind > _FROZEN) & (self.fault == 0)] = Fault.FROZEN
        return span

    def _accuse(self, robot: int, share: Floats) -> list[int]:
        """Find a robot at fault, unless this may be a one-off. Returns whoever is involved."""
        # Two robots on each other's commands have opposite errors.
        error = self._did - self._told
        mismatch = lengths(error + error[robot])
        other = int(mismatch.argmin())
        if mismatch[other] < 0.5 * lengths(error[robot]):
            if self._on_probation[robot] and self._on_probation[other]:
                self.fault[[robot, other]] = Fault.CROSSED
            return [robot, other]
        strayed = share[:-1].reshape(2, -1)[:, :-1].max() > 1
        is_suspect = self._on_probation[robot] or (strayed and self._trust[robot] < _CONFIRMING)
        # A robot that moves with no command is being carried or pushed.
        was_told = lengths(self._told[robot]) > 0.2 * lengths(self._did[robot])
        if is_suspect and was_told and self._command[robot].any() and not self.fault[robot]:
            self.fault[robot] = self._likely_fault(robot)
        return [robot]

    def _likely_fault(self, robot: int) -> Fault:
        did, told = self._did[robot], self._told[robot]
        if not self._last_step[robot].any():
            return Fault.FROZEN
        if lengths(did) < 0.35 * lengths(told):
            return Fault.TOO_SLOW
        agreement = did @ told / (lengths(did) * lengths(told))
        if agreement > 0.85:
            return Fault.TOO_FAST if lengths(did) > lengths(told) else Fault.TOO_SLOW
        error, travel, sent = did - told, did[:-1], told[:-1]
        is_opposite = travel @ sent < -0.8 * lengths(travel) * lengths(sent)
        if is_opposite and lengths(error[:-1]) > 0.5 * abs(error[-1]):
            return Fault.BACKWARDS
        return Fault.WRONG_TURN if abs(error[-1]) > 0.7 * lengths(error[:-1]) else Fault.SIDEWAYS
