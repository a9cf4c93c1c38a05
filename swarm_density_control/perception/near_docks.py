"""Around a dock, what a robot senses is the charger, and no obstacle."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.scenario.schema import Scenario

# Metres by which a charger may be nearer than a docked robot's rim, as their shapes differ.
_OVERLAP = 0.03
# Metres beyond that robot's margin in which the charger, or the wall behind it, would keep it off.
_SURROUND = 0.1


class NearDocks:
    # Metres from a dock within which a robot may be on it. Odometry drifts.
    REACH = 0.15

    def __init__(self, scenario: Scenario) -> None:
        docks = Docks(scenario)
        self._position = docks.position
        self._inwards = (docks.position - docks.staging) / docks.lane_length
        self._nearest = scenario.least_radius - _OVERLAP
        self._farthest = scenario.bulkiest.radius + scenario.safety.margin + _SURROUND

    def distance(self, position: Floats) -> Floats:
        """From each position to the nearest dock."""
        return np.asarray(lengths(position[:, None] - self._position).min(axis=1))

    def on_chargers(self, position: Floats, doubt: Floats) -> Flags:
        """Which points are just past the end of a lane. What is in the lane is an obstacle."""
        offset, doubt = position[:, None] - self._position, doubt[:, None]
        is_past = np.einsum("ijk,jk->ij", offset, self._inwards) > self._nearest - doubt
        return np.asarray((is_past & (lengths(offset) < self._farthest + doubt)).any(axis=1))
