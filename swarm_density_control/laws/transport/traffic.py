"""How robots with bodies share their ways. The collision filter still has the last word."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.contacts import pairs_within
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.scenario.schema import Scenario

# Seconds of driving over which a robot's way should be clear, and its freedom if none is.
_RUN, _LEAST_FREEDOM = 1.0, 0.2
# In spacings, how far off a robot turns another aside, and how strongly beside its own way.
_REACH, _PUSH = 2, 2


class Traffic:
    def __init__(self, scenario: Scenario) -> None:
        robot, self._arena = scenario.bulkiest, Arena.of(scenario)
        self._spacing = 2 * robot.radius + scenario.safety.margin if robot.radius else 0.0
        self._stretch = _RUN * robot.max_speed

    def freedom(self, position: Floats, velocity: Floats, distance: Floats) -> Floats:
        """How much of its next stretch each robot could drive. So a queue leaves from its front."""
        if not self._spacing:
            return np.ones(len(position))
        robot, gap = self._neighbours(position, self._spacing + self._stretch)
        along = (gap * _unit(velocity)[robot]).sum(axis=1)
        overlap = self._spacing**2 - lengths(gap) ** 2 + along**2
        hits = (along > 0) & (overlap > 0)
        run = np.full(len(position), np.inf)
        np.minimum.at(run, robot[hits], along[hits] - np.sqrt(overlap[hits]))
        return np.clip(run / np.clip(distance, 1e-9, self._stretch), _LEAST_FREEDOM, 1)

    def fanned(self, position: Floats, velocity: Floats, distance: Floats) -> Floats:
        """Robots that are far from their goals turn from each other, and so use all of a door."""
        if not (reach := _REACH * self._spacing):
            return velocity
        (robot, gap), push = self._neighbours(position, reach), np.zeros(velocity.shape)
        np.add.at(push, robot, gap / reach - _unit(gap))
        push *= _PUSH * np.clip(distance / reach - 1, 0, 1)[:, None]
        return lengths(velocity)[:, None] * _unit(_unit(velocity) + push)

    def _neighbours(self, position: Floats, reach: float) -> tuple[Integers, Floats]:
        """Each robot once for each neighbour, and the vector to that one."""
        pairs = pairs_within(self._arena, position, reach)
        robot, other = np.vstack([pairs, pairs[:, ::-1]]).T
        return robot, self._arena.shortest(position[other] - position[robot])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths(vectors), 1e-12)[:, None]
