"""From measured poses to a state that can be trusted."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers, chunks
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import (
    Fleet,
    among,
    largest,
    pick,
    start_poses,
    starting_places,
)
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths, wrap_angle
from swarm_density_control.fleet.roster import UNPLACED, paused_rows, some_of
from swarm_density_control.fleet.state import (
    FARTHEST,
    Commands,
    Obstacles,
    PoseSamples,
    SwarmState,
    rows_for,
)
from swarm_density_control.perception.corrections import ROUTINE_STEP, Corrections
from swarm_density_control.perception.delay import Delays
from swarm_density_control.perception.drift import Drift
from swarm_density_control.perception.lifting import Lifting
from swarm_density_control.perception.localisers import Localisers
from swarm_density_control.perception.motion_check.check import MotionCheck, Movement
from swarm_density_control.perception.motion_check.faults import CAUSES, Fault
from swarm_density_control.perception.odometry import restarts
from swarm_density_control.perception.paused import PausedRobots
from swarm_density_control.scenario.schema import Scenario

# Radians that a heading may be off, beyond what the robot could have turned. However fast that
# is, the second number is a jump between two poses that follow each other at once.
_HEADING_JUMP, _FLIP = 0.5, 2.5
# Poses that arrive together count as this many seconds apart.
_INSTANT = 1e-3
_COASTING = 2.0  # s
_AT_A_TIME = 24_000

_ADVICE = {
    Hold.OFF_COURSE: "paused, because the motion did not match the commands. It may have been "
    "pushed or carried. If it keeps moving, its base ignores commands: cut its power.",
    Hold.DELAYED: "poses arrive with a delay beyond safety.pose_timeout. Look for a full queue, "
    "a slow network or an overloaded computer. If the sender's clock stood still instead, call "
    "swarm/release.",
    Hold.REPEATED: "the pose is frozen: the tracker repeats one old message. The robot may be "
    "hidden.",
    Hold.OUTSIDE: "reported farther outside the arena than safety.max_outside. If it drove there, "
    "its base ignores commands: cut its power. If not, check arena.center and tracker.scale, or "
    "reset the odometry.",
    Hold.LIFTED: "more than safety.max_lift above the floor. Put it down. If it stands on the "
    "floor, call swarm/release.",
    Hold.RESTARTED: "odometry restarted from zero. Put the robot back on its start pose, then "
    "call swarm/release.",
    Hold.DRIFTED: "has driven so far on odometry alone that its place is too uncertain, for the "
    "arena, a narrow passage or its dock. Put it back on its start pose, reset its odometry, "
    "then call swarm/release. Longer runs need a localiser or a tracker.",
    Hold.UNLOCALISED: "its localiser has stopped: /tf has no news of the link above odom. Start "
    "it again, and check that its lidar sends scans.",
}
_BACK = (
    "in swarm.absent, but seen in the arena, so the others keep off it. To drive it again, take "
    "it out of swarm.absent."
)


class Tracker:
    """Keeps each robot's last good pose. Times are seconds on any one clock.

    The motion check runs only once `commanded` has been called, so open loop needs no setting.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        self._fleet = Fleet(scenario)
        self._names, self._missing_rows = scenario.robot_names, scenario.missing_rows
        self._present = self._fleet.present
        self._has_bodies = largest(self._fleet.radius) > 0
        self._on_odometry = self._fleet.each(lambda kind: kind.topics.pose_kind.has_own_origin)
        self._is_unplaced = self._on_odometry & np.isnan(start_poses(scenario)[:, 0])
        self._mode = scenario.safety.motion_check or ("stop" if self._has_bodies else "off")
        self._own_speed, self._own_diffusion = _own_motion(scenario)
        self._check: MotionCheck | None = None
        count = scenario.robot_count
        self._restarted, self._is_newcomer = np.zeros((2, count), bool)
        # Where each robot was last believed to be. It counts while `_has_two_places`.
        self._last_good = np.zeros((count, scenario.pose_dimension))
        self._lifting = Lifting(scenario)
        may_drift = any(part.scenario.topics.may_drift for part in scenario.parts)
        self._drift = Drift(scenario) if may_drift else None
        self.dropped_samples = 0
        self._with_paused = scenario
        self.reset()

    def reset(self) -> None:
        """Forget every pose. Latched faults and drift stay."""
        scenario, count = self._scenario, self._scenario.robot_count
        # Column by column in memory: NumPy is slow over rows of two or three numbers.
        self._position = np.full((count, scenario.pose_dimension), np.nan, order="F")
        self._heading = np.full(count, np.nan)
        self._seen = np.full(count, -np.inf)
        self._steady_at = np.full(count, -np.inf)
        self._paused_until = np.full(count, -np.inf)
        self._doubt = np.zeros(count)
        self._self_driven_until = np.full(count, -np.inf)
        self._turning_until = np.full((2, count), -np.inf)  # Clockwise, and anticlockwise.
        self._delays = Delays(count, scenario.safety.pose_timeout)
        self._corrections = Corrections(count, scenario.pose_dimension)
        self._localisers: Localisers | None = None
        self._by_hand = PausedRobots(self._with_paused, self._fleet.radius)
        self._has_two_places = self._restarted.copy()
        self._expect_at_start(~self._restarted)

    def reseat(self, names: tuple[str, ...], missing_rows: list[int]) -> None:
        """A robot that has come or gone starts afresh, and unconfirmed."""
        present = ~np.isin(range(len(names)), missing_rows)
        robots = (np.array(names) != self._names) | (present != self._present)
        self._names, self._missing_rows, self._present = names, missing_rows, present
        self._position[robots] = self._heading[robots] = np.nan
        self._seen[robots] = self._steady_at[robots] = self._paused_until[robots] = -np.inf
        self._restarted[robots] = self._has_two_places[robots] = False
        self._is_newcomer |= robots
        self._delays.forget(robots)
        self._corrections.forget(robots)
        self._lifting.forget(robots)
        if self._drift:
            self._drift.forget(robots)
        if self._localisers:
            self._localisers.forget(robots)
        self._expect_at_start(robots)
        if self._check:
            self._check.release(robots)

    def pause(self, scenario: Scenario) -> None:
        """Take over `swarm.paused`. A robot that rejoins is unconfirmed, as a newcomer is."""
        if paused_rows(scenario) != (before := self._by_hand.rows):
            self._with_paused, self._by_hand = scenario, PausedRobots(scenario, self._fleet.radius)
            self._by_hand.observe(self._position, self._seen)
            if self._check:
                self._check.restart(np.setdiff1d(before, paused_rows(scenario)).astype(int))

    def observe(self, samples: PoseSamples, time: float | Floats) -> None:
        """Take in poses that arrived at `time`. Those that are not finite are dropped."""
        times, position = np.broadcast_to(time, len(samples.robot)), samples.position
        if not -FARTHEST < position.min(initial=0) <= position.max(initial=0) < FARTHEST:
            keep = np.flatnonzero((np.abs(position) < FARTHEST).all(axis=1))
            self.dropped_samples += len(times) - len(keep)
            samples, times = samples.part(keep), times[keep]
        if not len(times):
            return
        rows = rows_for(samples.robot, len(self._seen))
        if by_hand := self._by_hand.rows:
            until = times.max() + _COASTING
            self._self_driven_until[by_hand] = self._turning_until[:, by_hand] = until
        # A heading may be infinite, and a robot's first pose follows none.
        with np.errstate(invalid="ignore"):
            # The motion check compares robots, so it needs them all at once.
            if isinstance(rows, slice) and not self._check:
                for chunk in chunks(len(times), _AT_A_TIME):
                    self._take(chunk, samples.part(chunk), times[chunk])
            else:
                self._take(rows, samples, times)
        self._by_hand.observe(self._position, self._seen)
        if len(watched := np.flatnonzero(self._has_two_places)):
            is_unsettled = np.isinf(self._seen) | (self._seen < self._steady_at) | self._restarted
            is_distant = self._is_distant(self._position[watched])
            self._has_two_places[watched] = is_unsettled[watched] | is_distant

    def commanded(self, commands: Commands, time: float) -> None:
        """Note what the robots were sent. Call it at every step, also with zeros."""
        if self._on_odometry is not False:
            until = time + self._scenario.reaction_time + self._scenario.safety.pose_timeout
            self._turning_until[np.array([commands.turn_rate < 0, commands.turn_rate > 0])] = until
        if self._mode == "off":
            return
        self._check = self._check or MotionCheck(
            self._scenario, self._own_speed, self._own_diffusion
        )
        self._check.commanded(commands, time, self._delays.seconds)
        if commands.dock_goals:
            # Their poses show their own action for a little longer.
            self._self_driven_until[list(commands.dock_goals)] = time + _COASTING

    def expect_reflex(self, robots: Flags, until: float) -> None:
        """These robots back off by themselves, so their motion is not judged."""
        self._self_driven_until[robots] = until

    def hold_for_drift(self, robots: Flags) -> None:
        """Their drift keeps them from going on, so they wait for their odometry to be reset."""
        if self._drift:
            self._drift.give_up(robots)

    def driven_by_another(self, time: float) -> None:
        """The robots obey commands that we do not know, so their motion is not judged."""
        self._self_driven_until[:] = self._turning_until[:] = time + _COASTING

    def release(self) -> Integers:
        """Believe the poses again as they are. Returns the robots that this frees."""
        is_late = self._delays.seconds > self._scenario.safety.pose_timeout
        freed = self._restarted | (is_late & ~self._delays.is_repeat)
        self._has_two_places &= ~self._restarted
        if self._drift:
            self._drift.forget(self._restarted)
        self._restarted[:], self._delays.seconds[freed] = False, 0
        freed |= self._lifting.release()
        if self._check:
            freed |= self._check.fault > 0
            self._paused_until[freed] = -np.inf
            self._check.release(self._check.fault > 0)
        return np.flatnonzero(freed)

    def holds(self, now: float) -> Integers:
        """Each robot's `Hold`. Of several reasons, the last one here is given."""
        hold, timeout = np.zeros(len(self._seen), np.uint8), self._scenario.safety.pose_timeout
        if self._check:
            hold[self._seen < self._paused_until] = Hold.OFF_COURSE
        hold[self._by_hand.rows] = Hold.PAUSED
        if self._scenario.needs_heading:
            hold[~self._fleet.can_steer(self._heading)] = Hold.NO_HEADING
        hold[self._seen < self._steady_at] = Hold.UNSTEADY
        if self._drift:
            hold[self._drift.is_lost] = Hold.DRIFTED
        if self._localisers:
            hold[self._localisers.silent(now, timeout)] = Hold.UNLOCALISED
        hold[self._lifting.is_lifted] = Hold.LIFTED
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
        if missing := self._missing_rows:
            hold[missing] = Hold.ABSENT
        return hold

    def state(self, now: float) -> SwarmState:
        position, age = self._position.copy(order="F"), now - self._seen + self._delays.seconds
        if self._restarted.any():
            position[self._restarted] = self._last_good[self._restarted]
        if missing := self._missing_rows:
            position[missing] = np.nan
        unconfirmed = None
        if check := self._enforced:
            unconfirmed = check.unconfirmed
            # A pose that does not change under commands may be as old as they took.
            age += check.frozen.distance / self._fleet.max_speed
        elif self._check and self._is_newcomer.any():
            unconfirmed = self._check.unconfirmed & self._is_newcomer
        doubt = self._corrections.doubt(now)
        drift = self._drift.beyond_margin() if self._drift else None
        if drift is not None:
            doubt = drift if doubt is None else doubt + drift
        state = SwarmState(
            position,
            self._heading.copy(),
            self.holds(now) == 0,
            age,
            obstacles=self._obstacles(now),
            unconfirmed=unconfirmed,
            doubt=doubt,
            drift=drift,
        )
        for robot in self._by_hand.obstacles(now) if self._has_bodies else ():
            state = state.among(robot)
        return state

    def warnings(self, now: float) -> list[str]:
        """Sentences that name robots and the likely cause. They change only when those do."""
        holds = self.holds(now)
        found = [(holds == hold.value, advice) for hold, advice in _ADVICE.items()]
        found += [(self._is_unplaced & self._present, UNPLACED), (self._is_back(now), _BACK)]
        if self._check:
            then = " Fix it, then call swarm/release." if self._enforced else ""
            faults = self._check.fault * self._present
            found += [(faults == fault.value, cause + then) for fault, cause in CAUSES.items()]
        return [
            f"{some_of(self._names, np.flatnonzero(flags))}: {text}"
            for flags, text in found
            if flags.any()
        ]

    @property
    def _enforced(self) -> MotionCheck | None:
        return self._check if self._mode == "stop" else None

    def _expect_at_start(self, robots: Flags) -> None:
        if self._scenario.pose_dimension == 2:
            starts = starting_places(self._scenario)[:, :2]
            robots = robots & np.isfinite(starts[:, 0]) & self._present
            self._last_good[robots], self._has_two_places[robots] = starts[robots], True

    def _is_back(self, now: float) -> Flags:
        """Which absent robots are seen in the arena. Odometry cannot tell: it misses a carry."""
        is_back = ~self._present
        if self._missing_rows:
            is_back &= now - self._seen <= self._scenario.safety.pose_timeout
            is_back &= self._world.contains(self._position) & ~self._delays.is_repeat
            is_back &= np.logical_not(self._on_odometry)
        return is_back

    def _take(self, rows: Integers | slice, samples: PoseSamples, times: Floats) -> None:
        robot, position, heading = samples.robot, samples.position, samples.heading
        leap, now = self._world.shortest(position - self._position[rows]), float(times.max())
        elapsed, turn = times - self._seen[rows], heading - self._heading[rows]
        turned = self._heading_jumped(rows, turn, elapsed)
        step, turn = self._corrections.wheels(samples, leap, turn)
        distance, doubt = lengths(step), self._corrections.hidden(samples, now)
        jumped = self._position_jumped(rows, distance - doubt, elapsed)
        if self._has_bodies and jumped.any():
            is_sudden = jumped & (elapsed < self._scenario.safety.pose_timeout)
            self._corrections.note(robot, is_sudden * distance, now)
        if samples.odometry is not None:
            self._corrections.note(robot, corrected := lengths(leap - step), now)
            jumped |= corrected > max(ROUTINE_STEP, self._scenario.safety.max_jump)
        jumped |= turned
        if self._on_odometry is not False:
            jumped |= self._latch_restarts(samples, turn, turned, now)
        if jumped.any():
            self._unsettle(robot[jumped], times[jumped])
        if self._drift:
            is_believed = ~self._restarted[robot] & ~self._is_distant(position)
            self._drift.observe(samples.part(np.flatnonzero(is_believed)))
        if samples.localised is not None:
            self._localisers = self._localisers or Localisers(len(self._seen))
            self._localisers.observe(robot, samples.localised, times)
        if samples.height is not None:
            self._lifting.update(rows, samples.height, elapsed)
            settle_time = self._scenario.safety.settle_time
            # The hand that puts it down needs time to let go.
            self._steady_at[robot[self._lifting.is_lifted[rows]]] = now + settle_time
        earlier_delay = self._delays.seconds[robot] if self._check else 0
        if samples.stamp is not None:
            self._delays.update(rows, samples.stamp, elapsed, distance)
        if self._check:
            # What counts is the time between the measurements, not between their arrivals.
            elapsed += earlier_delay - self._delays.seconds[robot]
            motion = np.zeros((len(self._seen), step.shape[1] + 2))
            motion[robot] = np.column_stack([step, turn, np.where(jumped, np.inf, elapsed)])
            self._doubt[robot] = doubt
            self._judge(self._check, robot, motion, now)
            self._corrections.note(robot, self._check.stepped[robot], now)
        self._position[rows], self._heading[rows], self._seen[rows] = position, heading, times

    def _position_jumped(self, rows: Integers | slice, distance: Floats, elapsed: Floats) -> Flags:
        scenario, safety = self._scenario, self._scenario.safety
        # Poses bunch up on a network, so they may be further apart than their arrivals.
        span = elapsed.clip(0, safety.pose_timeout) + scenario.reaction_time
        reach = safety.max_jump + (pick(self._fleet.max_speed, rows) + self._own_speed) * span
        if self._own_diffusion:
            reach += 6 * np.sqrt(2 * self._own_diffusion * span)
        return distance > reach

    def _heading_jumped(self, rows: Integers | slice, turn: Floats, elapsed: Floats) -> Flags:
        scenario, safety = self._scenario, self._scenario.safety
        if not scenario.needs_heading or np.isinf(safety.max_jump):
            return np.zeros(len(turn), bool)
        jumped = among(np.abs(turn) > _HEADING_JUMP, pick(self._fleet.needs_heading, rows))
        if len(suspects := np.flatnonzero(jumped)):
            rate = pick(pick(self._fleet.max_turn_rate, rows), suspects)
            span = np.clip(elapsed[suspects], 0, safety.pose_timeout)
            limit = _HEADING_JUMP + rate * (span + scenario.period)
            limit = np.minimum(limit, np.fmax(_FLIP, rate * span))
            jumped[suspects] = np.abs(wrap_angle(turn[suspects])) > limit
        return jumped

    def _latch_restarts(
        self, samples: PoseSamples, turn: Floats, turned: Flags, now: float
    ) -> Flags:
        """A leap to the origin from a place that was never believed is a repair, not a restart."""
        robot = samples.robot
        is_unsettled = self._has_two_places[robot]
        before = np.where(is_unsettled[:, None], self._last_good[robot], self._position[robot])
        # A robot that is told to turn on its start pose may pass exactly through zero.
        span = now - self._seen[robot] + self._scenario.period
        turn = wrap_angle(turn)
        could_turn = np.abs(turn) <= pick(self._fleet.max_turn_rate, robot) * span
        was_told = now <= self._turning_until[(turn > 0).astype(int), robot]
        turn = turn * ~(is_unsettled | (could_turn & was_told))
        restarted = restarts(self._scenario, samples, before, turn, turned & ~is_unsettled)
        restarted &= ~self._is_distant(before) & pick(self._on_odometry, robot)
        self._restarted[robot[restarted]] = True
        return restarted

    def _unsettle(self, robots: Integers, times: Floats) -> None:
        """Hold robots until their poses are steady, and remember where they were."""
        self._steady_at[robots] = times + self._scenario.safety.settle_time
        if self._check:
            self._check.restart(robots)
        robots = robots[~self._has_two_places[robots] & ~self._is_distant(self._position[robots])]
        self._last_good[robots], self._has_two_places[robots] = self._position[robots], True

    def _judge(self, check: MotionCheck, robot: Integers, motion: Floats, now: float) -> None:
        """`motion` has each robot's step, its turn and the seconds that they took."""
        scenario, step, turn, elapsed = self._scenario, motion[:, :-2], motion[:, -2], motion[:, -1]
        turn[:] = np.where(self._fleet.needs_heading, wrap_angle(turn), 0)
        elapsed[robot] = np.maximum(elapsed[robot], _INSTANT)
        # After a jump, a silence or a long delay, nobody knows which commands these poses show.
        is_timely = elapsed + self._delays.seconds <= scenario.safety.pose_timeout
        motion[~is_timely | np.isnan(turn) | (now < self._self_driven_until)] = 0
        is_turning = among(elapsed > 0, self._fleet.needs_heading)
        halfway = np.where(is_turning, self._heading + turn / 2, 0)
        heading = halfway if scenario.needs_heading else None
        movement = Movement(step, turn, elapsed, self._position, heading, self._doubt)
        off_course = check.judge(movement, now)
        if self._enforced:
            self._paused_until[off_course] = now + scenario.safety.settle_time

    def _is_distant(self, position: Floats) -> Flags:
        """Which positions are farther outside the arena than `safety.max_outside`."""
        world = self._world
        # Nearly always everyone is inside, which is quick to see. A NaN is not outside.
        if world.periodic or not ((position < world.lower).any() or (position > world.upper).any()):
            return np.zeros(len(position), bool)
        beyond = np.maximum(np.abs(position - world.center) - world.size / 2, 0)
        return lengths(beyond) > self._scenario.safety.max_outside

    def _obstacles(self, now: float) -> Obstacles | None:
        """Where robots may really be, other than at their reported positions."""
        is_anyone_odd = self._has_two_places.any() or (self._check and self._check.fault.any())
        if not (self._has_bodies and (is_anyone_odd or self._missing_rows)):
            return None
        elsewhere, as_reported = self._has_two_places & self._present, self._is_back(now)
        driven = np.zeros(len(elsewhere))
        if check := self._enforced:
            frozen = (check.fault == Fault.FROZEN.value) & np.isfinite(self._seen) & self._present
            as_reported, driven = as_reported | frozen, check.frozen.distance * frozen
        position = np.concatenate([self._last_good[elsewhere], self._position[as_reported]])
        if not len(position):
            return None
        reach = self._fleet.radius + self._fleet.max_speed * self._scenario.reaction_time
        radius = np.append((reach + 0 * driven)[elsewhere], (reach + driven)[as_reported])
        return Obstacles(position, radius, np.zeros_like(position))


def _own_motion(scenario: Scenario) -> tuple[float, float]:
    """A bound on how fast the robots' own interaction moves them, and their own diffusion."""
    kernel, swarm = scenario.interaction, scenario.swarm
    if swarm.follower_motion != "onboard":
        return 0.0, 0.0
    if kernel.kind == "flee":  # A herd may be faster than the scenario says.
        return 2 * kernel.flee_speed, swarm.diffusion
    speed = 1 / kernel.repulsion_length + kernel.attraction_strength / kernel.attraction_length
    return 0.0 if kernel.kind == "none" else speed, swarm.diffusion
