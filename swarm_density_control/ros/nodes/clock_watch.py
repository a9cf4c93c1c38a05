"""Simulated time, which may go back or stand still."""

import time
from collections.abc import Callable


class ClockWatch:
    """Calls `on_break` with the reason when time breaks, and `on_resume` when it runs again."""

    def __init__(
        self, period: float, on_break: Callable[[str], None], on_resume: Callable[[], None]
    ) -> None:
        self._patience = max(0.5, 2 * period)
        self._on_break, self._on_resume = on_break, on_resume
        self._reading, self._moved_at = 0.0, time.monotonic()
        self.is_paused = False

    def check(self, reading: float) -> None:
        if reading < self._reading:
            self._on_break("Time jumped back")
        if reading != self._reading:
            if self.is_paused:
                self._on_resume()
            self._reading, self._moved_at, self.is_paused = reading, time.monotonic(), False
        elif time.monotonic() - self._moved_at > self._patience and not self.is_paused:
            self._on_break("Time has paused" if reading else "Waiting for /clock")
            self.is_paused = True
