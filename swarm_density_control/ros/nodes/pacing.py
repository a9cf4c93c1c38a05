"""Stepping when the poses arrive, and by the clock when they do not."""

import time
from collections.abc import Callable

from swarm_density_control.ros.io.transport import Inbox
from swarm_density_control.ros.nodes.runtime import ScenarioNode

# In periods. What is beyond 1 allows for poses that come a little early or late.
_REACH = 1.2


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
