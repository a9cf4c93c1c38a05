"""The ways in which a robot can fail to follow its commands, and how to tell them apart.

`did` and `told` are recent motion and commands in the command frame, with the turn as a last axis.
"""

from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import lengths

# A robot that does less than this share of its commands has no direction to judge.
_HARDLY = 0.35
# Cosines: of motion that is along its command, and of motion that is against it.
_ALONG, _AGAINST = 0.85, -0.8
# The share of one part of an error, travel or turn, at which the other part matters.
_TRAVEL_MATTERS, _TURN_MATTERS = 0.5, 0.7
# Two errors are opposite if their sum is under the first share of one. Motion lags its commands,
# so a pair that is really crossed may at first only reach the second.
_CANCELLED, _PARTLY_CANCELLED = 0.5, 0.8
# A robot that only falls short stays within this share of its command from the commanded way.
_ON_THE_WAY = 0.1


class Fault(IntEnum):
    NONE = 0
    FROZEN = 1
    BACKWARDS = 2
    SIDEWAYS = 3
    TOO_FAST = 4
    TOO_SLOW = 5
    WRONG_TURN = 6
    CROSSED = 7


CAUSES = {
    Fault.FROZEN: "the pose is frozen although the robot is told to move. The tracker may repeat "
    "a hidden robot's last pose, or the motors may have no power.",
    Fault.BACKWARDS: "moves opposite to its commands. The marker may be mounted backwards, which "
    "flips the heading, or a motor may be reversed.",
    Fault.SIDEWAYS: "moves at an angle to its commands. The marker may be turned, which gives a "
    "wrong heading: check tracker.offsets and tracker.up_axis.",
    Fault.TOO_FAST: "moves farther than commanded. Check tracker.scale and the wheel size, and "
    "that nothing else drives or pushes it.",
    Fault.TOO_SLOW: "moves much less than commanded. It may be stuck, its commands may not "
    "arrive, or its pose may be that of something else.",
    Fault.WRONG_TURN: "does not turn as commanded. A wheel may be dead or reversed, the two may "
    "be swapped, or the heading may be mirrored.",
    Fault.CROSSED: "they follow each other's commands. Their names, topics or markers may be "
    "swapped.",
}


def likely_fault(did: Floats, told: Floats) -> Fault:
    """Why one robot is off course."""
    if lengths(did) < _HARDLY * lengths(told):
        return Fault.TOO_SLOW
    if did @ told > _ALONG * lengths(did) * lengths(told):
        return Fault.TOO_FAST if lengths(did) > lengths(told) else Fault.TOO_SLOW
    travel, sent = did[:-1], told[:-1]
    travel_error, turn_error = lengths(travel - sent), abs(did[-1] - told[-1])
    is_opposite = travel @ sent < _AGAINST * lengths(travel) * lengths(sent)
    if is_opposite and travel_error > _TRAVEL_MATTERS * turn_error:
        return Fault.BACKWARDS
    return Fault.WRONG_TURN if turn_error > _TURN_MATTERS * travel_error else Fault.SIDEWAYS


def crossed_with(robot: int, did: Floats, told: Floats) -> tuple[int | None, bool]:
    """The robot whose error is opposite to this one's, as when two have each other's commands,
    and whether no third robot comes near to that.
    """
    error = did - told
    remainder, size = lengths(error + error[robot]), lengths(error[robot])
    other = int(np.argmin(remainder))
    is_only_one = bool(np.count_nonzero(remainder < _PARTLY_CANCELLED * size) == 1)
    return other if remainder[other] < _CANCELLED * size else None, is_only_one


def only_falls_short(did: Floats, told: Floats) -> bool:
    """Whether a robot did a part of what it was told, or none of it, and nothing else."""
    if not told.any():
        return False
    done = np.clip(did @ told / (told @ told), 0, 1)
    return bool(lengths(did - done * told) < _ON_THE_WAY * lengths(told))


def unexplained(did: Floats, told: Floats, told_another: Floats) -> float:
    """The share of a robot's error that is left, if it has followed another's commands."""
    return float(lengths(did - told_another) / lengths(did - told))
