"""Which docks to avoid, and whether the dock or the robot is to blame."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags
from swarm_density_control.phrases import listing

# Seconds for which a dock is avoided. They double each time that it fails again, up to the second.
_FIRST_PAUSE, _LONGEST_PAUSE = 600.0, 7200.0
# Of that pause, for a robot that would otherwise run flat.
_URGENT_SHARE = 0.1
# Seconds after a failed undocking, which triple each time, and the tries until a release.
_UNDOCKING_PAUSE, _UNDOCKING_TRIES = 3.0, 8


class Failures:
    """Everyone avoids a dock that failed a robot, unless that robot fails at other docks too.

    undockings: how many each robot has failed in a row.
    """

    def __init__(self, robots: int, docks: int) -> None:
        self._until = np.full((robots, docks), -np.inf)
        self._pause = np.full(docks, _FIRST_PAUSE)
        self._soonest = np.full(docks, -np.inf)
        self._problem = np.full((robots, docks), "", object)
        self._since_charging = np.zeros((robots, docks), bool)
        self.undockings = np.zeros(robots, int)
        self._undocking_failed_at = np.zeros(robots)

    def add(self, robot: int, dock: int, problem: str, time: float) -> None:
        self._until[robot, dock], self._problem[robot, dock] = time + self._pause[dock], problem
        self._soonest[dock] = time + _URGENT_SHARE * self._pause[dock]
        self._pause[dock] = min(2 * self._pause[dock], _LONGEST_PAUSE)
        self._since_charging[robot, dock] = True

    def has_charged(self, robot: int, dock: int) -> None:
        self._until[:, dock], self._pause[dock] = -np.inf, _FIRST_PAUSE
        self._since_charging[robot] = False

    def forgive(self) -> None:
        self._until[:], self._pause[:], self._since_charging[:] = -np.inf, _FIRST_PAUSE, False
        self.undockings[:] = 0

    def forget(self, robots: Flags) -> None:
        self._until[robots], self._since_charging[robots] = -np.inf, False
        self.undockings[robots] = 0

    def avoided(self, time: float) -> Flags:
        """By everyone."""
        return self._blamed(self._until > time)

    def avoided_by(self, robot: int, time: float) -> Flags:
        return self.avoided(time) | (self._until[robot] > time)

    def last_resorts(self, time: float) -> Flags:
        """The docks that are worth another try to a robot that has no other."""
        return self._soonest <= time

    def add_undocking(self, robot: int, time: float) -> None:
        self.undockings[robot] += 1
        self._undocking_failed_at[robot] = time

    def may_undock(self, robot: int, time: float) -> bool:
        tries = int(self.undockings[robot])
        pause = _UNDOCKING_PAUSE * 3 ** (tries - 1)
        is_due = time >= self._undocking_failed_at[robot] + pause
        return not tries or bool(is_due and tries < _UNDOCKING_TRIES)

    def warnings(self, robots: Sequence[str], docks: Sequence[str]) -> list[str]:
        """They last until the dock, or the robot, charges again."""
        has_failed, sentences = self._until > -np.inf, []
        for dock in np.flatnonzero(self._blamed(has_failed)).tolist():
            problem = self._problem[self._until[:, dock].argmax(), dock]
            sentences.append(
                f"{docks[dock]} is avoided: {problem}. It is tried again later, or after "
                "swarm/release."
            )
        for robot in np.flatnonzero(self._suspects).tolist():
            tried = np.flatnonzero(self._since_charging[robot])
            sentences.append(
                f"{robots[robot]} could not charge at {listing(tried, name=docks.__getitem__)}: "
                f"{self._problem[robot, tried[self._until[robot, tried].argmax()]]}."
            )
        return sentences

    @property
    def _suspects(self) -> Flags:
        return np.asarray(self._since_charging.sum(axis=1) > 1)

    def _blamed(self, has_failed: Flags) -> Flags:
        return np.asarray(has_failed[~self._suspects].any(axis=0) | (has_failed.sum(axis=0) > 1))
