"""Which shape is due at some time, and how it moves."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.targets.target import Target


class Stage(NamedTuple):
    """The shape that the robots are to form next, or to hold.

    number: its step in a sequence, from 0.
    arrival: the controller's time from which it should stand.
    """

    target: Target
    number: int
    arrival: float

    @classmethod
    def at(cls, target: Target, time: float) -> "Stage":
        number = max(sum(step.start <= time for step in target.steps) - 1, 0)
        return cls(target, number, target.steps[number].arrival if number else 0.0)

    def shown(self, time: float) -> float:
        """The time at which the target shows this shape, and no blend with the one before."""
        return max(time, self.arrival)

    def carry(self, points: Floats, since: float, time: float) -> Floats:
        """Where the shape's motion takes points of it, between two times."""
        if not self.target.moves or not len(points):
            return points
        before, after = (self._axes(points.shape[1], each) for each in (since, time))
        return (points - before[0]) @ (before[1:] - before[0]).T @ (after[1:] - after[0]) + after[0]

    def _axes(self, dimension: int, time: float) -> Floats:
        """The origin and the unit points, carried along."""
        points: Floats = np.eye(dimension + 1, dimension, -1)
        time = self.shown(time)
        if self.target.steps and (own := self.target.steps[self.number]).figure.motion:
            points = own.figure.motion.carry(points, max(time - own.arrival, 0))
        motion = self.target.figure.motion
        return motion.carry(points, time) if motion else points
