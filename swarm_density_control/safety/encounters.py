"""What each robot could run into: its near neighbours, the walls and other obstacles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.bodies import largest
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import Obstacles

# Robots closer than this many metres have no direction between them.
_COINCIDENT = 1e-9
# Irrational steps, whose multiples never repeat.
_SCATTER = np.sqrt([2.0, 3.0, 5.0])
# As `other`, in place of a robot. There is a way round an obstacle, but none round a wall.
OBSTACLE, WALL = -2, -1


class Gaps(NamedTuple):
    """One row for each robot and something near it.

    robot, other: indices.
    normal: unit vector from the robot to the other.
    gap: metres between their surfaces; negative if they overlap.
    """

    robot: Integers
    other: Integers
    normal: Floats
    gap: Floats

    @classmethod
    def to_walls(cls, robot: Integers, normal: Floats, gap: Floats) -> "Gaps":
        return cls(robot, np.full(len(robot), WALL), normal, gap)

    @classmethod
    def joined(cls, parts: Sequence["Gaps"]) -> "Gaps":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Encounters:
    """The rows of `Gaps` for a whole swarm. What is no robot has `other` = `robots`.

    robots: how many there are.
    uncertainty: how much of each gap may have been used up since the poses arrived.
    berth: how much of it is set aside for a robot that might not move as it is told.
    """

    robots: int
    robot: Integers
    other: Integers
    normal: Floats
    gap: Floats
    uncertainty: Floats
    berth: Floats
    is_wall: Flags

    @property
    def rows(self) -> tuple[Integers, Integers, Floats]:
        return self.robot, self.other, self.normal

    def widened(self, doubt: Floats | None, drift: Floats | None = None) -> "Encounters":
        """With the metres by which each robot's position may be off added to the berths.

        The `drift` among them comes off the gaps instead. A berth only stops an approach, and
        drift would use it up while a robot drives along a wall.
        """
        if doubt is None:
            return self
        lost = 0.0 if drift is None else self._of_both(drift)
        return replace(self, gap=self.gap - lost, berth=self.berth + self._of_both(doubt) - lost)

    def _of_both(self, metres: Floats) -> Floats:
        return metres[self.robot] + np.append(metres, 0)[self.other]

    def approach(self, velocity: Floats) -> tuple[Floats, Floats]:
        """How fast the robot moves towards the other, and the other towards the robot."""
        padded = np.concatenate([velocity, np.zeros_like(velocity[:1])])
        return (
            np.einsum("ij,ij->i", self.normal, padded.take(self.robot, axis=0)),
            -np.einsum("ij,ij->i", self.normal, padded.take(self.other, axis=0)),
        )

    def can_pass(self, velocity: Floats) -> Flags:
        """Which robots head for something that there is a way round."""
        if kernels := compiled.for_bodies(*velocity.shape):
            return kernels.can_pass(*self.rows, np.asarray(velocity, float), self.is_wall)
        mine, theirs = self.approach(velocity)
        flags = np.zeros(len(velocity), bool)
        flags[self.robot.compress((mine > 0) & ~self.is_wall)] = True
        flags[self.other.compress(theirs > 0)] = True
        return flags


class KeepOff(Protocol):
    """Something that robots must not touch."""

    def near(self, position: Floats, radius: float, reach: float) -> Gaps:
        """Every gap of under `reach` between it and the robots at these finite positions."""


def find_encounters(
    keep_off: Sequence[KeepOff],
    position: Floats,
    radius: float | Floats,
    reach: float,
    uncertainty: Floats,
    berth: Floats,
) -> Encounters:
    """Every gap that may be under `reach`, once each robot's uncertainty and berth are taken."""
    known = np.flatnonzero(finite_rows(position))
    reach += 2 * uncertainty[known].max(initial=0) + berth.max()
    seen, widest = position.take(known, axis=0), largest(radius)
    gaps = Gaps.joined([thing.near(seen, widest, reach) for thing in keep_off])
    index = np.append(known, [len(position)] * 2)
    uncertainty, berth = np.append(uncertainty, 0), np.append(berth, 0)
    if kernels := compiled.for_bodies(*position.shape):
        robot, other, summed, wider = kernels.of_both_ends(*gaps[:2], index, uncertainty, berth)
    else:
        robot, other = index[gaps.robot], index[gaps.other]
        summed = uncertainty[robot] + uncertainty[other]
        wider = np.maximum(berth[robot], berth[other])
    if isinstance(radius, np.ndarray):
        # Every gap was measured between the largest bodies, and smaller ones leave more of it.
        spare = np.append(widest - radius, 0)
        gaps = gaps._replace(gap=gaps.gap + spare[robot] + spare[other])
    return Encounters(len(position), robot, other, *gaps[2:], summed, wider, gaps.other == WALL)


def robots_and_walls(world: Arena, stretch: float = 1.0) -> list[KeepOff]:
    """What there is to keep off in an empty box."""
    robots = OtherRobots(world, stretch)
    return [robots] if world.periodic else [robots, Walls(world)]


@dataclass(frozen=True)
class OtherRobots:
    """In 3D each is an upright ellipsoid, `stretch` times as tall as it is wide."""

    world: Arena
    stretch: float = 1.0

    def near(self, position: Floats, radius: float, reach: float) -> Gaps:
        kernels = compiled.for_bodies(*position.shape)
        if kernels and len(position) and not self.world.periodic:
            *rows, distance = kernels.neighbours(np.asarray(position, float), 2 * radius + reach)
            if distance.min(initial=np.inf) >= _COINCIDENT:
                return Gaps._make((*rows, distance - 2 * radius))
        robot, other = pairs_within(self.world, position, 2 * radius + reach, self.stretch).T
        offset = self.world.shortest(position.take(other, axis=0) - position.take(robot, axis=0))
        return Gaps(robot, other, *_separation(robot, other, offset, 2 * radius, self.stretch))


@dataclass(frozen=True)
class Walls:
    world: Arena

    def near(self, position: Floats, radius: float, reach: float) -> Gaps:
        world = self.world
        # A row for each wall: NumPy is slow over rows of two or three numbers.
        along = np.ascontiguousarray(position.T)
        gap = np.concatenate([world.upper[:, None] - along, along - world.lower[:, None]]) - radius
        wall, robot = np.divmod(np.flatnonzero(gap < reach), max(len(position), 1))
        axes = np.eye(world.dimension)
        normal = np.concatenate([axes, -axes]).take(wall, axis=0)
        return Gaps.to_walls(robot, normal, gap[wall, robot])


@dataclass(frozen=True)
class ObstaclePaths:
    """Each obstacle, and the ground that it covers in its next `path_time` seconds.

    A robot in the way thus steps aside. It could not outrun a person by backing off.
    """

    world: Arena
    obstacles: Obstacles
    path_time: Floats
    stretch: float = 1.0

    def near(self, position: Floats, radius: float, reach: float) -> Gaps:
        obstacles = self.obstacles
        path = self.path_time[:, None] * np.nan_to_num(obstacles.velocity, posinf=0, neginf=0)
        touching, path_length = radius + obstacles.radius, lengths(path)
        offset = self.world.shortest(obstacles.position - position[:, None])
        extent = self.stretch * touching + obstacles.berths + path_length
        robot, thing = np.nonzero(lengths(offset) < extent + reach)
        offset, path = offset[robot, thing], path[thing]
        along = -np.einsum("ij,ij->i", offset, path) / (path_length[thing] ** 2 + _COINCIDENT**2)
        offset += np.clip(along, 0, 1)[:, None] * path
        others = len(position) + thing
        normal, gap = _separation(robot, others, offset, touching[thing], self.stretch)
        return Gaps(robot, np.full(len(robot), OBSTACLE), normal, gap)


def _separation(
    robot: Integers, other: Integers, offset: Floats, touching: float | Floats, stretch: float
) -> tuple[Floats, Floats]:
    """The normal and the gap between bodies that touch when level and `touching` metres apart."""
    squash = np.array([1, 1, 1 / stretch])
    if stretch > 1:
        offset = offset * squash
    distance = lengths(offset)
    normal = offset / np.maximum(distance, _COINCIDENT)[:, None]
    if distance.min(initial=np.inf) < _COINCIDENT:
        piled = distance < _COINCIDENT
        normal[piled] = _parting_directions(robot[piled], other[piled], offset.shape[1])
    if stretch == 1:
        return normal, distance - touching
    # Measured to a plane that touches the ellipsoid, so the true gap is no smaller.
    slope = lengths(normal * squash)
    return normal * squash / slope[:, None], (distance - touching) / slope


def _parting_directions(robot: Integers, other: Integers, dimension: int) -> Floats:
    """The directions between robots on one spot, as if each stood slightly off it."""
    steps = _SCATTER[:dimension]
    offset = np.outer(other, steps) % 1 - np.outer(robot, steps) % 1
    return offset / lengths(offset)[:, None]
