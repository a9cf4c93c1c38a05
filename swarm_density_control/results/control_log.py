"""What the controller said during a run: whom it held and why, and when the swarm rested."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.holds import HOLD_REASONS, Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import ControlStatus

_MOST_HOLDS = 10_000
_DIGITS = 6
# Metres. Noise stays within a stride, and a pose that leaps further at once was not driven there.
_STRIDE, _LEAP = 0.1, 0.5

# The start, robot, length and reason of a hold, the metres moved in it, and the controller's words.
_Held = tuple[float, int, float, int, float, tuple[str, ...]]


class ControlLog:
    """Each status lasts until the next. First poses may take `start_up` seconds to come.

    Robots that `may_land` move while they are held, and rightly so.
    """

    def __init__(self, world: Arena, count: int, start_up: float, may_land: bool = False) -> None:
        self._world, self._start_up, self._may_land = world, start_up, may_land
        self._holds: Integers = np.zeros(count, np.uint8)
        self._since = np.zeros(count)
        self._moved, self._anchor = np.zeros(count), np.zeros((count, world.dimension))
        self._causes: dict[int, tuple[str, ...]] = {}
        self._ended: list[_Held] = []
        self._rest_changes: list[float] = []
        self.is_empty = True

    def add(self, time: float, status: ControlStatus, position: Floats) -> None:
        self.is_empty = False
        if status.is_resting != len(self._rest_changes) % 2:
            self._rest_changes.append(time)
        if self._causes and not self._may_land:
            self._follow(np.flatnonzero(self._holds), position)
        if len(changed := np.flatnonzero(status.holds != self._holds)):
            self._ended += self._until(time, changed)
            self._holds[changed], self._since[changed] = status.holds[changed], time
            self._moved[changed], self._anchor[changed] = 0, position[changed]
            for robot in changed.tolist():
                self._causes.pop(robot, None)
            self._causes |= dict.fromkeys(changed[self._holds[changed] > 0].tolist(), status.causes)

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
                    "cause": cause_for(names[robot], causes),
                    "moved": round(moved, 2),
                }
                for start, robot, length, hold, moved, causes in holds
            ],
        }

    def _follow(self, held: Integers, position: Floats) -> None:
        step = lengths(self._world.shortest(position[held] - self._anchor[held]))
        self._moved[held] += np.where((step >= _STRIDE) & (step < _LEAP), step, 0)
        strode = held[~(step < _STRIDE)]
        self._anchor[strode] = position[strode]

    def _until(self, time: float, robots: Integers) -> list[_Held]:
        """These robots' holds, if they end now."""
        hold, since = self._holds[robots], self._since[robots]
        is_starting_up = (hold == Hold.NEVER_SEEN) & (time - since <= self._start_up)
        rows = np.flatnonzero((hold != Hold.NONE) & (hold != Hold.ABSENT) & ~is_starting_up)
        rows = rows[: _MOST_HOLDS - len(self._ended)]
        columns = (since, robots, time - since, hold, self._moved[robots])
        held = zip(*(column[rows].tolist() for column in columns), strict=True)
        return [
            (at, robot, length, why, moved, self._causes[robot])
            for at, robot, length, why, moved in held
        ]


def cause_for(name: str, warnings: Sequence[str]) -> str | None:
    """The words of the first warning that begins by naming this robot."""
    return next((text.partition(": ")[2] for text in warnings if name in names_in(text)), None)


def names_in(warning: str) -> list[str]:
    """What stands before its colon, which in a warning about robots is their names."""
    return re.split(", | and ", warning.partition(": ")[0])
