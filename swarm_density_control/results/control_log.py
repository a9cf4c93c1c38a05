"""What the controller said during a run: whom it held and why, and when the swarm rested."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.holds import HOLD_REASONS, Hold
from swarm_density_control.fleet.state import ControlStatus

_MOST_HOLDS = 10_000
_DIGITS = 6


class ControlLog:
    """Each status lasts until the next. First poses may take `start_up` seconds to come."""

    def __init__(self, count: int, start_up: float) -> None:
        self._start_up = start_up
        self._holds: Integers = np.zeros(count, np.uint8)
        self._since = np.zeros(count)
        self._ended: list[tuple[float, int, float, int]] = []
        self._rest_changes: list[float] = []
        self.is_empty = True

    def add(self, time: float, status: ControlStatus) -> None:
        self.is_empty = False
        if status.is_resting != len(self._rest_changes) % 2:
            self._rest_changes.append(time)
        changed = np.flatnonzero(status.holds != self._holds)
        self._ended += self._until(time, changed)
        self._holds[changed], self._since[changed] = status.holds[changed], time

    def is_resting(self, times: Floats) -> Integers:
        return np.searchsorted(self._rest_changes, times, side="right") % 2

    def summary(self, names: Sequence[str], end: float) -> dict[str, Any]:
        """The entries of summary.json, for a run that lasted until `end`."""
        holds = sorted(self._ended + self._until(end, np.arange(len(self._holds))))
        return {
            "time_at_rest": round(float(np.diff([*self._rest_changes, end])[::2].sum()), _DIGITS),
            "holds": [
                {
                    "robot": names[robot],
                    "start": round(start, _DIGITS),
                    "length": round(length, _DIGITS),
                    "reason": HOLD_REASONS[Hold(hold)][1],
                }
                for start, robot, length, hold in holds
            ],
        }

    def _until(self, time: float, robots: Integers) -> list[tuple[float, int, float, int]]:
        """The start, robot, length and reason of these robots' holds, if they end now."""
        hold, since = self._holds[robots], self._since[robots]
        is_starting_up = (hold == Hold.NEVER_SEEN) & (time - since <= self._start_up)
        rows = np.flatnonzero((hold != Hold.NONE) & ~is_starting_up)
        rows = rows[: _MOST_HOLDS - len(self._ended)]
        columns = (since, robots, time - since, hold)
        return list(zip(*(column[rows].tolist() for column in columns), strict=True))
