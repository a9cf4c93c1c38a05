"""What is known about the robots, and what they are told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.errands import DockGoal
from swarm_density_control.fleet.holds import Hold

# Beyond this a position is damaged, in any unit. Its square is still finite.
FARTHEST = 1e15
_Commands = TypeVar("_Commands", bound="Commands")


class Role(IntEnum):
    """The values on role topics, and the order of every stack of three densities."""

    FOLLOWER = 0
    LEADER = 1
    NON_PLASTIC = 2


@dataclass(frozen=True)
class PoseSamples:
    """Measured poses, oldest first. A robot may appear any number of times.

    stamp: when each was measured, in seconds on its sender's clock. NaN or None if unknown.
    height: metres, in an arena that has none of its own. None if the poses give none.
    odometry: position and heading by the wheels alone, in a frame of their own, for poses that a
        localiser corrects. NaN or None if unknown.
    localised: a number that changes with each message of the localiser, such as its stamp. It is
        NaN where nothing corrects the odometry, and None if that is unknown.
    """

    robot: Integers
    position: Floats
    heading: Floats
    stamp: Floats | None = None
    height: Floats | None = field(default=None, kw_only=True)
    odometry: Floats | None = field(default=None, kw_only=True)
    localised: Floats | None = field(default=None, kw_only=True)

    def part(self, rows: Integers | slice) -> "PoseSamples":
        given = {name: values[rows] for name, values in vars(self).items() if values is not None}
        return PoseSamples(**given)

    def followed_by(self, later: "PoseSamples") -> "PoseSamples":
        """With the fields that these have. `later` may lack some, which are then unknown."""
        joined = {}
        for name, values in vars(self).items():
            if values is not None:
                more = getattr(later, name)
                unknown = np.full((len(later.robot), *values.shape[1:]), np.nan)
                joined[name] = np.concatenate([values, unknown if more is None else more])
        return PoseSamples(**joined)


@dataclass(frozen=True)
class Obstacles:
    """Discs, or balls in 3D, that robots keep off and that we do not command. One row each.

    doubt: m/s by which each velocity may be wrong. None means that all are exact.
    berth: metres beyond the radius in which robots come no nearer, since it may start to move.
    """

    position: Floats
    radius: Floats
    velocity: Floats
    doubt: Floats | None = None
    berth: Floats | None = None

    @classmethod
    def standing(cls, position: Floats, radius: float | Floats) -> "Obstacles":
        return cls(position, radius * np.ones(len(position)), np.zeros_like(position))

    @classmethod
    def joined(cls, parts: Sequence["Obstacles"]) -> "Obstacles":
        return cls(*map(np.concatenate, zip(*(part._columns for part in parts), strict=True)))

    @property
    def doubts(self) -> Floats:
        return np.zeros(len(self.radius)) if self.doubt is None else self.doubt

    @property
    def berths(self) -> Floats:
        return np.zeros(len(self.radius)) if self.berth is None else self.berth

    @property
    def may_move(self) -> Flags:
        """Which are people, as far as can be told."""
        return (self.berths > 0) | (np.abs(self.velocity) > 0).any(axis=1)

    def part(self, rows: Flags) -> "Obstacles":
        return Obstacles(*(column[rows] for column in self._columns))

    @property
    def _columns(self) -> tuple[Floats, ...]:
        return self.position, self.radius, self.velocity, self.doubts, self.berths


@dataclass(frozen=True)
class SwarmState:
    """One row per robot, in name order.

    position: last known, in metres; NaN if never seen.
    heading: yaw in radians; NaN if unknown. None means that every robot faces +x.
    drivable: which robots may move; the others get zeros and stay obstacles. None means all.
    age: seconds since each position arrived. None means that all are fresh.
    obstacles: what else there is to keep off, besides the arena's walls and map.
    unconfirmed: robots not yet seen to move as commanded, which go slowly and keep further off.
    charge: share of a full battery, from 0 to 1; NaN if unknown.
    docked: 1 where a robot says that it is docked, and 0 where it denies it; NaN if unknown.
    doubt: metres by which each position may be off. Robots keep that much further apart.
    drift: the part of `doubt` that grows as a robot drives. Robots move apart to make room for it.
    reading: what each robot's sensor has read since the last step; NaN for nothing new.
    reading_position: where each reading was taken. None means at `position`.
    """

    position: Floats
    heading: Floats | None = None
    drivable: Flags | None = None
    age: Floats | None = None
    obstacles: Obstacles | None = field(default=None, kw_only=True)
    unconfirmed: Flags | None = field(default=None, kw_only=True)
    charge: Floats | None = None
    doubt: Floats | None = field(default=None, kw_only=True)
    drift: Floats | None = field(default=None, kw_only=True)
    docked: Floats | None = field(default=None, kw_only=True)
    reading: Floats | None = field(default=None, kw_only=True)
    reading_position: Floats | None = field(default=None, kw_only=True)

    def among(self, things: Obstacles) -> "SwarmState":
        """The state with these further obstacles."""
        both = Obstacles.joined([self.obstacles, things]) if self.obstacles else things
        return replace(self, obstacles=both)

    def part(self, rows: slice) -> "SwarmState":
        """Of these robots alone, among the same obstacles."""
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        own: dict[str, Any] = {name: values[rows] for name, values in arrays.items()}
        return replace(self, **own)


@dataclass(frozen=True)
class Commands:
    """One row per robot, in name order.

    velocity: m/s in `robot.command_frame`. A unicycle's has only an x component.
    turn_rate: rad/s.
    role: see `Role`.
    switch_probability: the chance that each robot had of changing role in this step.
    dock_goals: by row, the robots that their own action drives. They must be sent no velocity.
    """

    velocity: Floats
    turn_rate: Floats
    role: Integers
    switch_probability: Floats
    dock_goals: Mapping[int, DockGoal] = field(default_factory=dict, kw_only=True)

    @classmethod
    def stop(cls, role: Integers, dimension: int) -> "Commands":
        count = len(role)
        return cls(np.zeros((count, dimension)), np.zeros(count), role, np.zeros(count))

    def part(self: _Commands, rows: slice) -> _Commands:
        """With the motion and the roles of these robots alone."""
        return replace(
            self,
            velocity=self.velocity[rows],
            turn_rate=self.turn_rate[rows],
            role=self.role[rows],
            switch_probability=self.switch_probability[rows],
        )


@dataclass(frozen=True)
class ControlStatus:
    """What only the controller knows, and a run's results need.

    time: the controller's own seconds, which a moving target follows.
    holds: each robot's `Hold`.
    errands, docks: each robot's `Errand` and each dock's `DockState`, if robots ever leave.
    teams: each robot's team number, if there are teams.
    radio_rate: the bytes a second that the robots send each other, if they have a radio.
    causes: its warnings. Those about certain robots start with their names and a colon.
    """

    time: float
    holds: Integers
    is_resting: bool = False
    causes: tuple[str, ...] = ()
    errands: Integers | None = field(default=None, kw_only=True)
    docks: Integers | None = field(default=None, kw_only=True)
    teams: Integers | None = field(default=None, kw_only=True)
    radio_rate: float | None = field(default=None, kw_only=True)

    def for_rows(self, rows: list[int] | slice) -> "ControlStatus":
        """The status of these robots. Row −1 is one that is absent."""
        holds = np.append(self.holds, np.uint8(Hold.ABSENT))[rows]
        errands = None if self.errands is None else np.append(self.errands, np.uint8(0))[rows]
        teams = None if self.teams is None else np.append(self.teams, np.uint8(0))[rows]
        return replace(self, holds=holds, errands=errands, teams=teams)


def rows_for(robot: Integers, count: int) -> Integers | slice:
    """An index for these robots' rows: a slice, which is much faster, if they are all in order."""
    is_everyone = len(robot) == count and bool((robot[1:] > robot[:-1]).all())
    return slice(None) if is_everyone else robot
