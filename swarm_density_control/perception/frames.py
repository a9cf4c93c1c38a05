"""Which frame the arena is in, and which robots' poses are in another."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Integers

# What an arena is called, if odometry places the robots and no key names it.
_USUAL_NAMES = ("map", "world")


def frame_problem(frame: str, arena_frame: str) -> str:
    """Why obstacles or a grid in this frame cannot be placed in the arena, or nothing."""
    frame, arena_frame = frame.lstrip("/"), arena_frame.lstrip("/")
    if frame in ("", arena_frame) or (not arena_frame and frame in _USUAL_NAMES):
        return ""
    if arena_frame:
        return f"is in the frame {frame!r}, but the arena is in {arena_frame!r}. Transform it."
    return f"is in the frame {frame!r}. Transform it, or if that is the arena's, set topics.frame."


class FrameVote:
    """The arena's frame is `topics.frame`, or else the one that most robots use.

    A pose that names no frame is taken to be in the arena's.

    is_decided: whether `arena_frame` rests on the key or on a pose.
    """

    def __init__(self, count: int, arena_frame: str) -> None:
        self._names = [""]
        self._is_fixed = self.is_decided = bool(arena_frame)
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
        self.is_decided = True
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
