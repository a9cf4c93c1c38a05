"""Why a robot is away from the shape, and what its own docking action is asked to do."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Floats, Integers

CANCELLED = "it was cancelled"


class Errand(IntEnum):
    """Recordings store these numbers, so none may change."""

    NONE = 0
    WAITING = 1
    APPROACHING = 2
    ENTERING = 3
    CHARGING = 4
    LEAVING = 5
    RETURNING = 6


class DockState(IntEnum):
    """Recordings store these too."""

    FREE = 0
    TAKEN = 1
    AVOIDED = 2


@dataclass
class DockGoal:
    """One call of a robot's action. It is cancelled once the commands no longer hold it.

    problem: for a failure, a few words or `CANCELLED`.
    is_docked: what the action's answer says of the robot, if anything.
    """

    dock: int
    is_undocking: bool
    has_ended: bool = False
    problem: str = ""
    is_docked: bool | None = None

    def end(self, problem: str, is_docked: bool | None = None) -> None:
        """The first ending counts."""
        if not self.has_ended:
            self.has_ended, self.problem, self.is_docked = True, problem, is_docked


def on_shape(position: Floats, errands: Integers | None) -> Floats:
    """The positions to score: NaN for a robot that is on an errand."""
    return position if errands is None else np.where(errands[:, None] > 0, np.nan, position)
