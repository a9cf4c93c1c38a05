"""Which frame the arena is in, and which robots' poses are in another."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Integers


class FrameVote:
    """The arena's frame is `topics.frame`, or else the one that most robots use.

    A pose that names no frame is taken to be in the arena's.
    """

    def __init__(self, count: int, arena_frame: str) -> None:
        self._names = [""]
        self._is_fixed = bool(arena_frame)
        self._arena = self._code(arena_frame)
        self._of_robot = np.zeros(count, np.intp)

    @property
    def arena_frame(self) -> str:
        """Empty until a pose has named one."""
        return self._names[self._arena]

    def frame_of(self, robot: int) -> str:
        return self._names[self._of_robot[robot]]

    def strangers(self, robot: Integers, frames: Sequence[str], frame: Integers) -> Flags:
        """Note each pose's frame, `frames[frame]`, and flag those outside the arena's."""
        codes = np.array([self._code(name) for name in frames])[frame]
        if (self._of_robot[robot] != codes).any():
            self._of_robot[robot] = codes
            votes = np.bincount(self._of_robot, minlength=len(self._names))
            votes[0] = 0
            if not self._is_fixed and votes.max() > votes[self._arena]:
                self._arena = int(votes.argmax())
        return (codes != self._arena) & (codes != 0)

    def _code(self, name: str) -> int:
        name = name.lstrip("/")
        if name not in self._names:
            self._names.append(name)
        return self._names.index(name)
