"""What each robot could run into: its near neighbours and the walls."""

from dataclasses import dataclass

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
    doubt: how much of that gap may have been used up since the poses arrived.
    """

    robot: Integers
    other: Integers
    normal: Floats
    gap: Floats
    doubt: Floats

    def approach(self, velocity: Floats) -> tuple[Floats, Floats]:
        """How fast the robot moves towards the other, and the other towards the robot."""
        padded = np.concatenate([velocity, np.zeros_like(velocity[:1])])
        return (
            np.einsum("ij,ij->i", self.normal, padded.take(self.robot, axis=0)),
            -np.einsum("ij,ij->i", self.normal, padded.take(self.other, axis=0)),
        )


def find_encounters(
    world: Arena, position: Floats, radius: float, reach: float, doubt: Floats
) -> Encounters:
    """Every gap that may be under `reach`, when each robot is within `doubt` of its position."""
    known = np.flatnonzero(np.isfinite(position).all(axis=1))
    seen = position.take(known, axis=0)
    reach += 2 * doubt[known].max(initial=0)

    robot, other = known[pairs_within(world, seen, 2 * radius + reach).T]
    offset = world.shortest(position.take(other, axis=0) - position.take(robot, axis=0))
    distance = lengths(offset)
    normal = offset / np.maximum(distance, _COINCIDENT)[:, None]
    if distance.min(initial=np.inf) < _COINCIDENT:
        piled = distance < _COINCIDENT
        normal[piled] = _parting_directions(robot[piled], other[piled], world.dimension)
    gap, pair_doubt = distance - 2 * radius, doubt[robot] + doubt[other]
    if world.periodic:
        return Encounters(robot, other, normal, gap, pair_doubt)

    wall_gap = np.concatenate([world.upper - seen, seen - world.lower], axis=1) - radius
    near, wall = np.nonzero(wall_gap < reach)
    axes = np.eye(world.dimension)
    return Encounters(
        np.concatenate([robot, known[near]]),
        np.concatenate([other, np.full(len(near), len(position))]),
        np.concatenate([normal, np.concatenate([axes, -axes]).take(wall, axis=0)]),
        np.concatenate([gap, wall_gap[near, wall]]),
        np.concatenate([pair_doubt, doubt[known[near]]]),
    )


def _parting_directions(robot: Integers, other: Integers, dimension: int) -> Floats:
    """The directions between robots on one spot, as if each stood slightly off it."""
    steps = _SCATTER[:dimension]
    offset = np.outer(other, steps) % 1 - np.outer(robot, steps) % 1
    return offset / lengths(offset)[:, None]
