"""The targets' time may wait for a shape, and starts again with a new sequence."""

import math


class SteadyClock:
    """Keeps to that time while it runs, and goes on where it does not. Timers need this."""

    def __init__(self) -> None:
        self.now, self._last, self._ahead = 0.0, -math.inf, 0.0

    def follow(self, time: float, dt: float) -> float:
        """Call this once in each step."""
        if time <= self._last:
            self._ahead = self.now + dt - time
        self._last, self.now = time, time + self._ahead
        return self.now
