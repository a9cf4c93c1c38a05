"""From measured poses to a state that can be trusted."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.track import world_of
from swarm_density_control.phrases import listing
from swarm_density_control.robots.delay import Delays
from swarm_density_control.robots.holds import Hold
from swarm_density_control.robots.kinematics import lengths, rotate, wrap_angle
from swarm_density_control.robots.motion_check import CAUSES, Fault, MotionCheck
from swarm_density_control.robots.state import (
    Commands,
    Obstacles,
    PoseSamples,
    SwarmState,
    rows_for,
)
from swarm_density_control.scenario.schema import Scenario

# No tracker reports this many metres, and its square is still finite.
_FARTHEST = 1e15
# Radians that a heading may be off, beyond what the robot could have turned. However fast that
# is, the second number is a jump between two poses that follow each other at once.
_HEADING_JUMP, _FLIP = 0.5, 2.5
_MOST_NAMES = 20

_ADVICE = {
    Hold.DELAYED: "poses arrive with a delay beyond safety.pose_timeout. Look for a full queue, "
    "a slow network or an overloaded computer. If the sender's clock stood still instead, call "
    "swarm/release.",
    Hold.REPEATED: "the pose is frozen: the tracker repeats one old message. The robot may be "
    "hidden.",
    Hold.OUTSIDE: "reported farther outside the arena than safety.max_outside. Check "
    "arena.center and tracker.scale, or reset the odometry.",
    Hold.RESTARTED: "odometry restarted from zero. Put the robot back on its start pose, then "
    "call swarm/release.",
}


class Tracker:
    """Keeps each robot's last good pose. Times are seconds on any one clock.

    The motion check runs only once `commanded` has been called, so open loop needs no setting.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        self._mode = scenario.safety.motion_check or ("stop" if scenario.robot.radius else "off")
        self._own_speed, self._own_diffusion = _own_motion(scenario)
        self._check: MotionCheck | None = None
        count = scenario.robot_count
        self._restarted = np.zeros(count, bool)
        # Where each robot that is in doubt was last believed to be.
        self._last_good: dict[int, Floats] = {}
        self.dropped_samples = 0
        self.reset()

    def reset(self) -> None:
        """Forget every pose. Latched faults stay."""
        scenario, count = self._scenario, self._scenario.robot_count
        # Column by column in memory: NumPy is slow over rows of two or three numbers.
        self._position = np.full((count, scenario.pose_dimension), np.nan, order="F")
        self._heading = np.full(count, np.nan)
        self._seen = np.full(count, -np.inf)
        self._steady_at = np.full(count, -np.inf)
        self._delays = Delays(count, scenario.safety.pose_timeout)
        self._starts = np.reshape(scenario.topics.start_poses or (), (-1, 3))
        kept = {robot: at for robot, at in self._last_good.items() if self._restarted[robot]}
        # Start poses that are all zero say only that the robots share a frame.
        is_placed = self._starts.any() and scenario.pose_dimension == 2
        self._last_good = (dict(enumerate(self._starts[:, :2])) if is_placed else {}) | kept

    def observe(self, samples: PoseSamples, time: float | Floats) -> None:
        """Take in poses that arrived at `time`. Those that are not finite are dropped."""
        robot, position, heading = samples.robot, samples.position, samples.heading
        keep: Integers | slice = slice(None)
        if not np.abs(position).max(initial=0) < _FARTHEST:
            keep = np.flatnonzero((np.abs(position) < _FARTHEST).all(axis=1))
            self.dropped_samples += len(robot) - len(keep)
        robot, position, heading = robot[keep], position[keep], heading[keep]
        times = np.broadcast_to(time, len(samples.robot))[keep]
        if not len(robot):
            return
        rows = rows_for(robot, len(self._seen))
        step = self._world.shortest(position - self._position[rows])
        distance, elapsed = lengths(step), times - self._seen[rows]
        with np.errstate(invalid="ignore"):
            turn = heading - self._heading[rows]
            jumped = self._jumped(distance, turn, elapsed)
        if self._scenario.topics.pose_kind.has_own_origin:
            jumped |= self._find_restarts(robot, position, heading, jumped)
        self._unsettle(robot[jumped], times[jumped])
        if samples.stamp is not None:
            delay = self._delays.seconds[rows].copy()
            moved = (distance > 0) | (np.abs(turn) > 0)
            self._delays.update(rows, samples.stamp[keep], elapsed, moved)
            elapsed = elapsed - (self._delays.seconds[rows] - delay)
        if self._check:
            self._judge(self._check, robot, step, turn, np.where(jumped, np.inf, elapsed), times)
        self._position[rows], self._heading[rows], self._seen[rows] = position, heading, times
        if self._last_good:
            doubted = np.array(list(self._last_good))
            settled = np.isfinite(self._seen[doubted]) & ~self._restarted[doubted]
            settled &= self._seen[doubted] >= self._steady_at[doubted]
            for index in doubted[settled & ~self._is_distant(self._position[doubted])]:
                del self._last_good[index]

    def commanded(self, commands: Commands, time: float) -> None:
        """Note what the robots were sent. Call it at every step, also with zeros."""
        if self._mode == "off":
            return
        self._check = self._check or MotionCheck(
            self._scenario, self._own_speed, self._own_diffusion
        )
        self._check.commanded(commands, time, self._delays.seconds)

    def release(self) -> Integers:
        """Believe the poses again as they are. Returns the robots that this frees."""
        is_late = self._delays.seconds > self._scenario.safety.pose_timeout
        freed = self._restarted | (is_late & ~self._delays.is_repeat)
        self._restarted[:], self._delays.seconds[freed] = False, 0
        if self._check:
            freed |= self._check.fault > 0
            self._check.forgive()
        return np.flatnonzero(freed)

    def holds(self, now: float) -> Integers:
        """Each robot's `Hold`. Of several reasons, the last one here is given."""
        hold, timeout = np.zeros(len(self._seen), np.uint8), self._scenario.safety.pose_timeout
        if self._scenario.needs_heading:
            hold[~np.isfinite(self._heading)] = Hold.NO_HEADING
        hold[self._seen < self._steady_at] = Hold.UNSTEADY
        hold[self._is_distant(self._position)] = Hold.OUTSIDE
        silence = now - self._seen
        if (is_old := silence + self._delays.seconds > timeout).any():
            hold[is_old] = Hold.STALE
            is_old &= self._delays.seconds > silence
            hold[is_old] = np.where(self._delays.is_repeat[is_old], Hold.REPEATED, Hold.DELAYED)
            hold[silence > timeout] = Hold.STALE
            hold[np.isinf(self._seen)] = Hold.NEVER_SEEN
        if check := self._enforced:
            hold[check.fault > 0] = Hold.ASTRAY
            hold[check.fault == Fault.FROZEN.value] = Hold.FROZEN
        hold[self._restarted] = Hold.RESTARTED
        return hold

    def state(self, now: float) -> SwarmState:
        robot, position = self._scenario.robot, self._position.copy(order="F")
        age = now - self._seen + self._delays.seconds
        places, unconfirmed = [], None
        for index, place in self._last_good.items():
            if self._restarted[index]:
                position[index] = place
            places.append(place)
        if check := self._enforced:
            unconfirmed = check.unconfirmed
            # A pose that does not change under commands may be as old as they took.
            age += np.minimum(
                lengths(check.blind) / robot.max_speed, self._scenario.safety.pose_timeout
            )
            if len(frozen := np.flatnonzero(check.fault == Fault.FROZEN.value)):
                heading = self._heading[frozen] if self._scenario.needs_heading else None
                places.extend(position[frozen] + rotate(check.blind[frozen], heading))
        drivable, obstacles = self.holds(now) == 0, self._obstacles_at(places)
        return SwarmState(
            position, self._heading.copy(), drivable, age,
            obstacles=obstacles, unconfirmed=unconfirmed,
        )  # fmt: skip

    def warnings(self, now: float) -> list[str]:
        """Sentences that name robots and the likely cause. They change only when those do."""
        holds = self.holds(now)
        found = [(holds == hold.value, advice) for hold, advice in _ADVICE.items()]
        if self._check:
            then = " Mend it, then call swarm/release." if self._enforced else ""
            faults = self._check.fault
            found += [(faults == fault.value, cause + then) for fault, cause in CAUSES.items()]
        return [
            f"{listing(self._names(flags), _MOST_NAMES)}: {text}"
            for flags, text in found
            if flags.any()
        ]

    @property
    def _enforced(self) -> MotionCheck | None:
        return self._check if self._mode == "stop" else None

    def _names(self, flags: Flags) -> list[str]:
        return list(map(self._scenario.robot_name, np.flatnonzero(flags).tolist()))

    def _jumped(self, distance: Floats, turn: Floats, elapsed: Floats) -> Flags:
        scenario, safety = self._scenario, self._scenario.safety
        elapsed = np.clip(elapsed, 0, safety.pose_timeout)
        # Poses bunch up on a network, so they may be further apart than their arrivals.
        span = elapsed + scenario.reaction_time
        reach = safety.max_jump + (scenario.robot.max_speed + self._own_speed) * span
        if self._own_diffusion:
            reach += 6 * np.sqrt(2 * self._own_diffusion * span)
        jumped = distance > reach
        heeds_heading = scenario.needs_heading and np.isfinite(safety.max_jump)
        if heeds_heading and len(rows := np.flatnonzero(np.abs(turn) > _HEADING_JUMP)):
            rate = scenario.robot.max_turn_rate
            limit = _HEADING_JUMP + rate * (elapsed[rows] + scenario.period)
            limit = np.minimum(limit, np.fmax(_FLIP, rate * elapsed[rows]))
            jumped[rows] |= np.abs(wrap_angle(turn[rows])) > limit
        return jumped

    def _find_restarts(
        self, robot: Integers, position: Floats, heading: Floats, jumped: Flags
    ) -> Flags:
        """Latch the robots whose odometry has leapt from a good place to its own origin."""
        safety, start = self._scenario.safety, self._starts[robot]
        before = self._position[robot]
        for index, place in self._last_good.items():
            before[(robot == index) & np.isfinite(self._seen[index])] = place
        leap, axes = lengths(position - before), min(position.shape[1], 2)
        from_start = lengths(position[:, :axes] - start[:, :axes])
        turned = jumped & (np.abs(wrap_angle(self._heading[robot] - start[:, 2])) > _HEADING_JUMP)
        turned &= self._seen[robot] >= self._steady_at[robot]
        restarted = (leap > safety.max_jump) & (from_start < leap / 4)
        restarted |= turned & (from_start < safety.max_jump)
        if restarted.any():
            restarted &= np.abs(wrap_angle(heading - start[:, 2])) < _HEADING_JUMP / 2
            restarted &= ~self._is_distant(before)
            self._restarted[robot[restarted]] = True
        return restarted

    def _unsettle(self, robots: Integers, times: Floats | float) -> None:
        """Hold robots until their poses are steady, and remember where they were."""
        if not len(robots):
            return
        self._steady_at[robots] = times + self._scenario.safety.settle_time
        if self._scenario.robot.radius or self._restarted.any():
            for index in robots[~self._is_distant(self._position[robots])].tolist():
                self._last_good.setdefault(index, self._position[index].copy())

    def _judge(
        self,
        check: MotionCheck,
        robot: Integers,
        step: Floats,
        turn: Floats,
        elapsed: Floats,
        times: Floats,
    ) -> None:
        """Hand the motion check each robot's motion up to its newest pose."""
        scenario, now = self._scenario, float(times.max())
        motion = np.zeros((len(self._seen), step.shape[1] + 2))
        motion[robot, :-2], motion[robot, -1] = step, np.maximum(elapsed, 1e-3)
        heading = None
        if scenario.needs_heading:
            motion[robot, -2] = turn
            with np.errstate(invalid="ignore"):
                motion[:, -2] = wrap_angle(motion[:, -2])
            heading = self._heading + motion[:, -2] / 2
        # After a jump, a silence or a long delay, nobody knows which commands these poses show.
        lost = ~(motion[:, -1] + self._delays.seconds <= scenario.safety.pose_timeout)
        lost |= np.isnan(motion[:, -2])
        if lost.any():
            check.doubt(lost)
            motion[lost] = 0
        if heading is not None:
            heading[~np.isfinite(heading)] = 0
        off_course = check.judge(motion[:, :-2], motion[:, -2], heading, motion[:, -1], now)
        if self._enforced:
            self._steady_at[off_course] = now + scenario.safety.settle_time

    def _is_distant(self, position: Floats) -> Flags:
        """Which positions are farther outside the arena than `safety.max_outside`."""
        world = self._world
        # Nearly always everyone is inside, which is quick to see. A NaN is not outside.
        if world.periodic or not ((position < world.lower).any() or (position > world.upper).any()):
            return np.zeros(len(position), bool)
        beyond = np.maximum(np.abs(position - world.center) - world.size / 2, 0)
        return lengths(beyond) > self._scenario.safety.max_outside

    def _obstacles_at(self, places: list[Floats]) -> Obstacles | None:
        """Robots that may be at these places, or as far from them as it takes to stop."""
        robot = self._scenario.robot
        if not (places and robot.radius):
            return None
        position = np.array(places)
        position = position[np.isfinite(position).all(axis=1)]
        radius = robot.radius + robot.max_speed * self._scenario.reaction_time
        return Obstacles(position, np.full(len(position), radius), np.zeros_like(position))


def _own_motion(scenario: Scenario) -> tuple[float, float]:
    """A bound on how fast the robots' own interaction moves them, and their own diffusion."""
    kernel, swarm = scenario.interaction, scenario.swarm
    if swarm.follower_motion != "onboard":
        return 0.0, 0.0
    speed = 1 / kernel.repulsion_length + kernel.attraction_strength / kernel.attraction_length
    return 0.0 if kernel.kind == "none" else speed, swarm.diffusion
