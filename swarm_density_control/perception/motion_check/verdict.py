"""Whether a robot that is off course has a fault, or may have met with a one-off."""

from dataclasses import dataclass

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.perception.motion_check.faults import (
    Fault,
    crossed_with,
    likely_fault,
    only_falls_short,
    unexplained,
)
from swarm_density_control.perception.motion_check.healthy import LEAST_GAIN
from swarm_density_control.perception.motion_check.recent import RecentMotion
from swarm_density_control.perception.motion_check.trust import Trust

# The other half of a crossed pair has used up at least this share of its own tolerance.
_ALSO_OFF_COURSE = 0.5
# The share of a robot's error that another's commands leave, if it likely or certainly has them.
_LIKELY, _CERTAIN = 0.8, 0.3
# Standing still is too common to prove whose commands a robot has. It must do this share of them.
_MOVING = 0.3
# Commands under this share of a robot's motion did not cause it: it is being carried or pushed.
_UNCOMMANDED = 0.2
# An error of which one pose brought this share may come from a localiser's steps, or its first.
_ONE_STEP, _FIRST_STEP = 0.3, 0.5


@dataclass(frozen=True)
class Evidence:
    """What is known of all robots at the moment when some are off course.

    error_share: how much of its tolerance each has used up.
    is_doubted: whether its poses come from a localiser that has been seen to step.
    """

    recent: RecentMotion
    trust: Trust
    command: Floats
    error_share: Floats
    is_doubted: Flags

    def verdict(self, robot: int) -> tuple[list[int], Fault]:
        """Who pauses because this robot is off course, and their fault if it is proven."""
        did, told = self.recent.did, self.recent.told
        other, is_only_one = crossed_with(robot, did, told)
        # Two robots that are sent opposite ways, and both miss commands, have opposite errors too.
        if other is None or all(only_falls_short(did[at], told[at]) for at in (robot, other)):
            return [robot], self._own_fault(robot)
        are_crossed = self._are_crossed(robot, other, is_only_one)
        return [robot, other], Fault.CROSSED if are_crossed else Fault.NONE

    def _are_crossed(self, robot: int, other: int, is_only_one: bool) -> bool:
        pair = [robot, other]
        if self.trust.on_probation[pair].all():
            return True
        did, told = self.recent.did[robot], self.recent.told[robot]
        error_left = unexplained(did, told, self.recent.told[other])
        if self.error_share[other] > _ALSO_OFF_COURSE:
            # In a crowd, two of a localiser's steps may be opposite by chance.
            may_be_steps = self._has_leapt(robot) or self.is_doubted[pair].any()
            if error_left < _LIKELY or not may_be_steps:
                return True
        does_move = bool(lengths(did) > _MOVING * lengths(told))
        # A robot that has only just been told looks like the one whose commands go astray.
        return error_left < _CERTAIN and does_move and is_only_one

    def _own_fault(self, robot: int) -> Fault:
        did, told = self.recent.did[robot], self.recent.told[robot]
        was_told = self.command[robot].any() and lengths(told) > _UNCOMMANDED * lengths(did)
        if not was_told:
            return Fault.NONE
        fault = likely_fault(did, told) if self.recent.last[robot].any() else Fault.FROZEN
        if self.trust.on_probation[robot]:
            return fault
        is_proven = self.trust.unconfirmed[robot] and not self._may_pass(robot, fault)
        return fault if is_proven else Fault.NONE

    def _may_pass(self, robot: int, fault: Fault) -> bool:
        """Commands that are late to connect look like two of the faults, and steps like any."""
        if fault in (Fault.FROZEN, Fault.TOO_SLOW) or self._has_leapt(robot):
            return True
        did, told = self.recent.did[robot], self.recent.told[robot]
        makes_headway = did @ told > LEAST_GAIN * (told @ told)
        return bool(self.is_doubted[robot] and makes_headway)

    def _has_leapt(self, robot: int) -> bool:
        error = lengths(self.recent.did[robot] - self.recent.told[robot])
        share = _ONE_STEP if self.is_doubted[robot] else _FIRST_STEP
        return bool(self.recent.jerk[robot] > share * error)
