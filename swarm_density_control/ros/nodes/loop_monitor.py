"""Whether a periodic loop keeps its time."""

from collections import deque

# A loop counts as overloaded when it misses this share of its recent periods.
_OVERLOAD = 0.1
_RECENT_STEPS = 40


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
