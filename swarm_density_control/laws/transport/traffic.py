"""How robots with bodies share their ways. The collision filter still has the last word."""

from collections.abc import Callable

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.scenario.schema import Scenario

# Seconds of driving over which a robot's way should be clear, and its freedom if none is.
_RUN, _LEAST_FREEDOM = 1.0, 0.2
# In spacings: how far a robot looks ahead, and the room that it wants there from robots and walls.
_STRIDE, _ROOM, _BERTH = 0.65, 1.5, 0.17
# In spacings. A robot this near to its goal drives straight, and one twice as far keeps to a lane.
_ARRIVING = 2
# Each round pulls a robot this share of a stride along its way, and undoes this much of an overlap.
_ROUNDS, _PULL, _PUSH = 6, 0.16, 0.45
# How much more of that falls to the robot behind. With equal shares, fewer robots pass a door.
_COURTESY = 0.65

OffWalls = Callable[[Floats, float], Floats]


class Traffic:
    def __init__(self, scenario: Scenario) -> None:
        robot, self._arena = scenario.bulkiest, Arena.of(scenario)
        radius = scenario.spacing_radius
        self._spacing = 2 * radius + scenario.safety.margin if radius else 0.0
        self._stretch = _RUN * robot.max_speed

    def freedom(self, position: Floats, velocity: Floats, distance: Floats) -> Floats:
        """How much of its next stretch each robot could drive. So a queue leaves from its front."""
        if not self._spacing:
            return np.ones(len(position))
        robot, _, gap = self._neighbours(position, self._spacing + self._stretch)
        along = (gap * _unit(velocity)[robot]).sum(axis=1)
        overlap = self._spacing**2 - lengths(gap) ** 2 + along**2
        hits = (along > 0) & (overlap > 0)
        run = np.full(len(position), np.inf)
        np.minimum.at(run, robot[hits], along[hits] - np.sqrt(overlap[hits]))
        return np.clip(run / np.clip(distance, 1e-9, self._stretch), _LEAST_FREEDOM, 1)

    def in_lanes(
        self, position: Floats, velocity: Floats, distance: Floats, off_walls: OffWalls
    ) -> Floats:
        """Turn robots that are far from their goals, so that all have room one stride from now.

        They keep their speed, so the filter still sees a robot that is stalled, and frees it.
        """
        if not self._spacing:
            return velocity
        stride, room, berth = self._spacing * np.array([_STRIDE, _ROOM, _BERTH])
        way, (robot, other, gap) = _unit(velocity), self._neighbours(position, room + stride)
        en_route = np.clip(distance / (_ARRIVING * self._spacing) - 1, 0, 1)
        behind = (_unit(gap) * (way[robot] + way[other])).sum(axis=1) / 2
        share = _PUSH * (1 + _COURTESY * behind) * en_route[other]
        step = stride * way
        for _ in range(_ROUNDS):
            push, later = off_walls(position + step, berth), gap + step[other] - step[robot]
            overlap = np.maximum(room - lengths(later), 0)
            np.subtract.at(push, robot, (share * overlap)[:, None] * _unit(later))
            step = limit_length(step + _PULL * stride * way + en_route[:, None] * push, stride)
        return lengths(velocity)[:, None] * _unit(step)

    def _neighbours(self, position: Floats, reach: float) -> tuple[Integers, Integers, Floats]:
        """Each robot once for each neighbour, that neighbour, and the vector to it."""
        pairs = pairs_within(self._arena, position, reach)
        robot, other = np.vstack([pairs, pairs[:, ::-1]]).T
        return robot, other, self._arena.shortest(position[other] - position[robot])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths(vectors), 1e-12)[:, None]
