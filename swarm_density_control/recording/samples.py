"""What a recording gives: samples as parallel arrays, in time order.

`robot` indexes the recording's names, and `time` is in seconds from its first pose.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from swarm_density_control.arrays import Floats, Integers


@dataclass(frozen=True)
class Poses:
    """At most one per robot and instant."""

    robot: Integers  # [M]
    time: Floats  # [M]
    position: Floats  # [M, 3], always finite
    heading: Floats  # [M], NaN where the source has none


@dataclass(frozen=True)
class SentCommands:
    """As they were sent to the robots."""

    robot: Integers  # [M]
    time: Floats  # [M]
    velocity: Floats  # [M, 3]
    turn_rate: Floats  # [M]


@dataclass(frozen=True)
class Roles:
    """A role holds until that robot's next one, which may be the same."""

    robot: Integers  # [M]
    time: Floats  # [M]
    role: Integers  # [M]


@dataclass(frozen=True)
class Chunk:
    """All that happened in a stretch of time. An instant is never split between two chunks."""

    poses: Poses
    commands: SentCommands
    roles: Roles


class Message(NamedTuple):
    """One that is no sample. `topic` is its place among those that were asked for."""

    time: float
    topic: int
    payload: bytes
    ros1: bool


@dataclass(frozen=True)
class ParameterChange:
    time: float
    node: str
    key: str  # a scenario key, such as control.gain
    value: Any
