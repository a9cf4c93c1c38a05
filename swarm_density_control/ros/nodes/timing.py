"""When a node steps, and whether it and its clock keep time."""

import time
from collections import deque
from collections.abc import Callable

from rclpy.qos import QoSProfile, ReliabilityPolicy

from swarm_density_control.messages.cdr import NANOSECONDS, Reader
from swarm_density_control.ros.io.transport import Inbox
from swarm_density_control.ros.nodes.runtime import ScenarioNode

# In periods. What is beyond 1 allows for poses that come a little early or late.
_REACH = 1.2
# A loop counts as overloaded when it misses this share of its recent periods.
_OVERLOAD = 0.1
_RECENT_STEPS = 40
_RECENT_TICKS = 4
# Seconds. In a longer gap between two checks, it was this node that stood, and not the clock.
_LONGEST_GAP = 0.2
SECONDS_TO_PAUSE = 0.5
# Real seconds for which a simulator waits for an answer.
_LONGEST_WAIT = 1.0
_MOST_WAITS_IN_VAIN = 2


class Schedule:
    """One step is due in each period. Poses may bring it forward, but they never add one."""

    def __init__(self, period: float, now: float) -> None:
        self._period = period
        self._due = self.deadline = now + period

    def allows_step(self, now: float) -> bool:
        return now >= self._due - _REACH * self._period

    def step(self, now: float) -> float:
        """Note a step, and give the seconds by which it is early."""
        early = self._due - now
        # Periods that were missed are not made up for.
        self._due += self._period * (1 + int(max(-early, 0) / self._period))
        self.deadline = min(self._due, now + _REACH * self._period)
        return max(early, 0)


class Pacer:
    """Calls `step`, with the seconds by which it is early, for poses that come in one message."""

    def __init__(self, node: ScenarioNode, poses: Inbox, step: Callable[[float], None]) -> None:
        self._step = step
        self._schedule = Schedule(node.scenario.period, time.monotonic())
        self._timer = node.create_timer(node.scenario.period, self._run, clock=node.steady_clock)
        poses.call_on_arrival(node, self._on_poses)

    def _on_poses(self) -> None:
        if self._schedule.allows_step(time.monotonic()):
            self._run()

    def _run(self) -> None:
        now = time.monotonic()
        early = self._schedule.step(now)
        self._timer.timer_period_ns = max(round(1e9 * (self._schedule.deadline - now)), 1)
        self._timer.reset()
        self._step(early)


class Lockstep:
    """Holds simulated time until the last step is answered, so that commands do not come late.

    It waits only for a controller that has been answering every step. So one that has ended, or
    that runs at a lower rate, does not slow the simulation down.
    """

    def __init__(self) -> None:
        self._answers = self._waits_in_vain = 0
        self._stepped_at, self._was_answered = 0.0, False

    def allows_step(self, answers: int, now: float) -> bool:
        """`answers` counts all the commands so far. If this is true, the caller must step."""
        is_answered = answers > self._answers
        if self._was_answered and is_answered:
            self._waits_in_vain = 0
        elif self._was_answered and self._waits_in_vain < _MOST_WAITS_IN_VAIN:
            if now - self._stepped_at < _LONGEST_WAIT:
                return False
            self._waits_in_vain += 1
        self._answers, self._stepped_at, self._was_answered = answers, now, is_answered
        return True


class LoopMonitor:
    def __init__(self, period: float) -> None:
        self._period = period
        self._due: float | None = None
        self._recent: deque[tuple[int, float]] = deque(maxlen=_RECENT_STEPS)
        self.steps = 0
        self.missed = 0

    def restart(self) -> None:
        """The next step is on time, whenever it comes."""
        self._due = None

    def keep_to(self, period: float) -> None:
        """What seemed missed before a longer period was known was not."""
        if period != self._period:
            self._period, self._due = period, None
            self.missed -= sum(missed for missed, _ in self._recent)
            self._recent.clear()

    def record(self, start: float, duration: float) -> None:
        """A step began at `start`, on the loop's clock, and took `duration` real seconds."""
        due = start if self._due is None else min(self._due, start)
        missed = int((start - due) / self._period + 1e-6)
        self._due = due + (missed + 1) * self._period
        self._recent.append((missed, duration))
        self.steps += 1
        self.missed += missed

    @property
    def is_overloaded(self) -> bool:
        return sum(missed for missed, _ in self._recent) > _OVERLOAD * _RECENT_STEPS

    def values(self) -> dict[str, float]:
        durations = [1e3 * duration for _, duration in self._recent] or [0.0]
        return {
            "loop_time_ms": sum(durations) / len(durations),
            "loop_time_max_ms": max(durations),
            "steps": self.steps,
            "missed_periods": self.missed,
        }


class ClockWatch:
    """Calls `on_break` if simulated time goes back or stands, and `on_resume` when it runs.

    period: the scenario's, or the tick of a /clock that is too coarse for it.
    """

    def __init__(
        self, node: ScenarioNode, on_break: Callable[[str], None], on_resume: Callable[[], None]
    ) -> None:
        self.period = self._wanted = node.scenario.period
        self._patience = max(SECONDS_TO_PAUSE, 2 * self.period)
        # The last two messages follow each other, however many a busy node has missed.
        newest = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._clock = Inbox(
            node, ["/clock"] * node.uses_sim_time, "rosgraph_msgs/msg/Clock", newest
        )
        self._last_tick = 0
        self._ticks = deque([0] * _RECENT_TICKS, maxlen=_RECENT_TICKS)
        self._on_break, self._on_resume = on_break, on_resume
        self._reading, self._stood_for, self._checked_at = 0.0, 0.0, time.monotonic()
        self.is_paused = False

    @property
    def is_coarse(self) -> bool:
        return self.period > self._wanted

    def check(self, reading: float) -> None:
        self._measure_ticks()
        now = time.monotonic()
        self._stood_for += min(now - self._checked_at, _LONGEST_GAP)
        self._checked_at = now
        if reading < self._reading:
            self._on_break("Time jumped back")
        if reading != self._reading:
            if self.is_paused:
                self._on_resume()
            self._reading, self._stood_for, self.is_paused = reading, 0.0, False
        elif self._stood_for > self._patience and not self.is_paused:
            self._on_break("Time has paused" if reading else "Waiting for /clock")
            self.is_paused = True

    def run_since(self, reading: float) -> float:
        """Seconds by which /clock is ahead. The node's own reading stands during a callback."""
        self._measure_ticks()
        return self._last_tick / NANOSECONDS - reading

    def _measure_ticks(self) -> None:
        for payload in self._clock.take().payloads:
            reader = Reader(payload)
            tick = reader.number("i") * NANOSECONDS + reader.number()
            if tick > self._last_tick:
                self._ticks.append(tick - self._last_tick)
            self._last_tick = tick
        shortest = min(self._ticks) / NANOSECONDS
        self.period = shortest if shortest > _REACH * self._wanted else self._wanted
