"""Where one robot may drive while all the others stand still."""

from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.calibration.fitting import Points
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.scenario.schema import Scenario

_STRIDE = 0.005


@dataclass(frozen=True)
class ClearFloor:
    """The scenario's walls and floor plan, and discs at `centres`."""

    scenario: Scenario
    centres: Points
    radii: Floats

    def gap(self, places: Points) -> Floats:
        """The room around a body at each of these places."""
        world, plan = world_of(self.scenario), FloorPlan.of(self.scenario)
        position = np.column_stack([places.real, places.imag])
        to_walls = (world.size / 2 - np.abs(position - world.center)).min(axis=1)
        to_discs = np.abs(places[:, None] - self.centres) - self.radii
        nearest = np.minimum(to_walls, to_discs.min(axis=1, initial=np.inf))
        if plan:
            nearest = np.minimum(nearest, plan.clearance(position))
        return nearest - self.scenario.robot.radius

    def run(self, start: complex, heading: float, longest: float, spread: float) -> float:
        """How far a robot can drive that may stray by `spread` metres in each metre.

        It keeps `safety.margin`, or most of its present gap if that is less.
        """
        distance = np.linspace(0, longest, round(longest / _STRIDE) + 1)
        gap = self.gap(start + distance * np.exp(1j * heading))
        kept = min(0.8 * gap[0], self.scenario.safety.margin)
        is_clear = np.logical_and.accumulate(gap - spread * distance >= max(kept, 0))
        return float(distance[is_clear].max(initial=0))
