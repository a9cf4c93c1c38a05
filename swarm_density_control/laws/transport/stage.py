"""Which shape is due at some time, and how it moves."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.targets.sequence import step_at
from swarm_density_control.targets.target import Target


class Stage(NamedTuple):
    """The shape that the robots are to form next, or to hold.

    number: its step in a sequence, from 0.
    arrival: the controller's time from which it should stand.
    lap: the time at which this round of a sequence that loops began.
    """

    target: Target
    number: int
    arrival: float
    lap: float

    @classmethod
    def at(cls, target: Target, time: float) -> "Stage":
        number, lap = step_at(target.steps, target.settings.loop, time)
        return cls(
            target, number, lap + target.steps[number].arrival if number or lap else 0.0, lap
        )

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
            points = own.figure.motion.carry(points, max(time - self.lap - own.arrival, 0))
        motion = self.target.figure.motion
        return motion.carry(points, time) if motion else points


def gate_between(target: Target, before: float, after: float) -> float | None:
    """The first time in this span at which a step waits for its shape, if there is one."""
    if not target.steps:
        return None
    laps = {Stage.at(target, time).lap for time in (before, after)}
    gates = (lap + step.gate for lap in laps for step in target.steps if step.gate is not None)
    return min((gate for gate in gates if before <= gate < after), default=None)
