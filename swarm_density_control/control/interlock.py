"""Whether the controller may drive."""

from collections.abc import Callable
from enum import Enum

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.schema import Scenario


class Mode(Enum):
    UNARMED = "unarmed"
    ARMED = "armed"
    STOPPED = "emergency stop"


class Interlock:
    """`scenario` gives the current one, and `unseen` the robots with no pose yet.

    hazards: each gives a reason not to arm, or nothing. An armed start waits for them to clear.
    vetoes: the same, but only for a request.
    objection: gives a reason that disarms, and that forbids arming while it lasts.
    is_ready: whether an armed start may begin.
    unplaced: gives the robots that fit a pattern, but whose poses cannot be used.
    listeners: each is called when the mode has changed.
    """

    def __init__(self, scenario: Callable[[], Scenario], unseen: Callable[[], Integers]) -> None:
        self._scenario, self._unseen = scenario, unseen
        self.mode = Mode.UNARMED
        self.arms_itself = scenario().safety.start_armed
        self.hazards: list[Callable[[], str]] = [self._unseen_robots, self._unplaced_robots]
        self.unplaced: Callable[[], list[str]] = list
        self.vetoes: list[Callable[[], str]] = []
        self.objection: Callable[[], str] = str
        self.is_ready: Callable[[], bool] = lambda: True
        self.listeners: list[Callable[[], None]] = []
        # Why a controller that is armed, or is to arm itself, does not drive yet.
        self.wait = ""

    @property
    def is_driving(self) -> bool:
        return self.mode is Mode.ARMED and not self.wait

    def update(self) -> None:
        """Call this before each step."""
        self.wait = ""
        if self.objection():
            self.disarm()
        elif self.mode is Mode.ARMED:
            # One may have been taken out of swarm.absent, or switched on.
            self.wait = self._unseen_robots() or self._unplaced_robots()
        elif self.arms_itself and self.is_ready():
            self.wait = _first_reason(self.hazards)
            if not self.wait:
                self._enter(Mode.ARMED)

    def arm(self) -> tuple[bool, str]:
        """Whether it is armed afterwards, and the answer in words."""
        if self.mode is not Mode.ARMED:
            if reason := self.objection() or _first_reason([*self.vetoes, *self.hazards]):
                return False, f"Refused: {reason}"
            self._enter(Mode.ARMED)
        unseen = name_list(self._scenario(), self._unseen())
        return True, self.mode.value + (f", but with no pose yet from {unseen}" if unseen else "")

    def arm_unchecked(self) -> None:
        """For robots that are not real: drive at once, and never wait for one that is unseen."""
        self._unseen = lambda: np.zeros(0, int)
        self._enter(Mode.ARMED)

    def disarm(self) -> None:
        self.arms_itself = False
        if self.mode is Mode.ARMED:
            self._enter(Mode.UNARMED)

    def stop(self) -> None:
        self._enter(Mode.STOPPED)

    def _unseen_robots(self) -> str:
        """The others cannot avoid a robot that was never seen. One that has joined was."""
        scenario = self._scenario()
        if not scenario.safety.require_all or not len(unseen := self._unseen()):
            return ""
        if joined := scenario.swarm.joined:
            unseen = unseen[[scenario.robot_name(robot) not in joined for robot in unseen]]
        names = name_list(scenario, unseen)
        return names and (
            f"no pose yet from {names}, which the others could hit. Wait for discovery, or run "
            "swarm-density doctor. Name a robot that is off the floor in swarm.absent."
        )

    def _unplaced_robots(self) -> str:
        if not self._scenario().safety.require_all or not (names := self.unplaced()):
            return ""
        return (
            f"the place of {listing(names)} is not known, so the others could hit it. Run "
            "swarm-density doctor. Name a robot that is off the floor in swarm.absent."
        )

    def _enter(self, mode: Mode) -> None:
        self.mode, self.arms_itself, self.wait = mode, False, ""
        for listener in self.listeners:
            listener()


def _first_reason(sources: list[Callable[[], str]]) -> str:
    return next(filter(None, (source() for source in sources)), "")
