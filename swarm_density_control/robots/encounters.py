"""What each robot could run into: its near neighbours and the walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.robots.contacts import pairs_within
from swarm_density_control.robots.kinematics import lengths

# Robots closer than this many metres have no direction between them.
_COINCIDENT = 1e-9
# Irrational steps, whose multiples never repeat.
_SCATTER = np.sqrt([2.0, 3.0, 5.0])


@dataclass(frozen=True)
class Encounters:
    """One row for each robot and something near it.

    robot, other: indices. A wall is `other` = the number of robots.
    normal: unit vector from the robot to the other.
    gap: metres between their surfaces; negative if they overlap.
    uncertainty: how much of that gap may have been used up since the poses arrived.
    """

    robot: Integers
    other: Integers
    normal: Floats
    gap: Floats
    uncertainty: Floats

    def approach(self, velocity: Floats) -> tuple[Floats, Floats]:
        """How fast the robot moves towards the other, and the other towards the robot."""
        padded = np.concatenate([velocity, np.zeros_like(velocity[:1])])
        return (
            np.einsum("ij,ij->i", self.normal, padded.take(self.robot, axis=0)),
            -np.einsum("ij,ij->i", self.normal, padded.take(self.other, axis=0)),
        )


class KeepOff(Protocol):
    """Something that robots must not touch."""

    def near(
        self, position: Floats, known: Integers, radius: float, reach: float, uncertainty: Floats
    ) -> Encounters:
        """Every gap of under `reach` between it and the `known` robots."""


def find_encounters(
    keep_off: Sequence[KeepOff], position: Floats, radius: float, reach: float, uncertainty: Floats
) -> Encounters:
    """Every gap that may be under `reach`, if each robot is within `uncertainty` of its place."""
    known = np.flatnonzero(np.isfinite(position).all(axis=1))
    reach += 2 * uncertainty[known].max(initial=0)
    parts = [vars(thing.near(position, known, radius, reach, uncertainty)) for thing in keep_off]
    return Encounters(*(np.concatenate([part[name] for part in parts]) for name in parts[0]))


def robots_and_walls(world: Arena) -> list[KeepOff]:
    """What there is to keep off in an empty box."""
    return [OtherRobots(world)] if world.periodic else [OtherRobots(world), Walls(world)]


@dataclass(frozen=True)
class OtherRobots:
    world: Arena

    def near(
        self, position: Floats, known: Integers, radius: float, reach: float, uncertainty: Floats
    ) -> Encounters:
        world = self.world
        robot, other = known[
            pairs_within(world, position.take(known, axis=0), 2 * radius + reach).T
        ]
        offset = world.shortest(position.take(other, axis=0) - position.take(robot, axis=0))
        distance = lengths(offset)
        normal = offset / np.maximum(distance, _COINCIDENT)[:, None]
        if distance.min(initial=np.inf) < _COINCIDENT:
            piled = distance < _COINCIDENT
            normal[piled] = _parting_directions(robot[piled], other[piled], world.dimension)
        gap = distance - 2 * radius
        return Encounters(robot, other, normal, gap, uncertainty[robot] + uncertainty[other])


@dataclass(frozen=True)
class Walls:
    world: Arena

    def near(
        self, position: Floats, known: Integers, radius: float, reach: float, uncertainty: Floats
    ) -> Encounters:
        world, seen = self.world, position.take(known, axis=0)
        gap = np.concatenate([world.upper - seen, seen - world.lower], axis=1) - radius
        near, wall = np.nonzero(gap < reach)
        robot, axes = known[near], np.eye(world.dimension)
        normal = np.concatenate([axes, -axes]).take(wall, axis=0)
        fixed = np.full(len(near), len(position))
        return Encounters(robot, fixed, normal, gap[near, wall], uncertainty[robot])


def _parting_directions(robot: Integers, other: Integers, dimension: int) -> Floats:
    """The directions between robots on one spot, as if each stood slightly off it."""
    steps = _SCATTER[:dimension]
    offset = np.outer(other, steps) % 1 - np.outer(robot, steps) % 1
    return offset / lengths(offset)[:, None]
