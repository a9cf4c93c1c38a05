"""The box that the swarm lives in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.scenario.schema import Scenario


@dataclass(frozen=True, eq=False)
class Arena:
    """A box of 1, 2 or 3 dimensions. Positions are arrays of shape (robots, dimension)."""

    size: Floats
    center: Floats
    periodic: bool

    @classmethod
    def of(cls, scenario: Scenario) -> "Arena":
        settings = scenario.arena
        center = np.array(settings.center or np.zeros(scenario.dimension))
        return cls(np.array(settings.size), center, settings.boundary == "periodic")

    @property
    def dimension(self) -> int:
        return len(self.size)

    @cached_property
    def lower(self) -> Floats:
        return self.center - self.size / 2

    @cached_property
    def upper(self) -> Floats:
        return self.center + self.size / 2

    @cached_property
    def volume(self) -> float:
        return float(self.size.prod())

    def contains(self, position: Floats) -> Flags:
        """Which positions are inside. A periodic box has no outside."""
        reach = np.inf if self.periodic else self.size / 2
        return np.asarray((np.abs(position - self.center) <= reach).all(axis=-1))

    def confine(self, position: Floats) -> Floats:
        """Wrap positions around a periodic box, or reflect them at its walls."""
        offset = position - self.center
        laps = np.rint(offset / self.size)
        offset -= laps * self.size
        if not self.periodic:
            np.negative(offset, out=offset, where=laps.astype(np.int64) & 1 == 1)
        return offset + self.center

    def shortest(self, displacement: Floats) -> Floats:
        """The shortest displacement that joins the same two points."""
        if self.periodic:
            return displacement - self.size * np.rint(displacement / self.size)
        return displacement
