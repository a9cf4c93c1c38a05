"""Around a dock, what a robot senses is the charger, and no obstacle."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.docks import Docks, from_lane
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.scenario.schema import Scenario

# Metres from a dock within which a robot may be on it. Odometry drifts.
_REACH = 0.15
# Metres by which a charger may seem nearer than a docked robot's rim.
_OVERLAP = 0.06
# Metres beyond that robot's margin in which the charger, or the wall behind it, would keep it off.
_SURROUND = 0.1


class NearDocks:
    def __init__(self, scenario: Scenario) -> None:
        docks = self._docks = Docks(scenario)
        self._inwards = (docks.position - docks.staging) / docks.lane_length
        self._nearest = scenario.least_radius - _OVERLAP
        self._farthest = scenario.bulkiest.radius + scenario.safety.margin + _SURROUND

    def are_on(self, position: Floats, docked: Floats | None = None) -> Flags:
        """Which robots may be on a dock. `docked` is what they say, as in `SwarmState`."""
        is_near = lengths(position[:, None] - self._docks.position).min(axis=1) < _REACH
        return np.asarray(is_near if docked is None else is_near | (docked == 1))

    def on_chargers(self, position: Floats, doubt: Floats) -> Flags:
        """Which points may be on a charger, which robots keep off anyway."""
        return np.asarray(self._docks.charger_distance(position).min(axis=1) < doubt)

    def opened(self, things: Obstacles, robots: Floats) -> Obstacles:
        """Without what stands just past the end of a lane that a robot is in.

        That is a larger charger, or the wall behind it. What is in the lane stays an obstacle.
        """
        if not len(things.radius):
            return things
        docks = self._docks
        off_lane = lengths(from_lane(robots[:, None], docks.staging, docks.position))
        offset = things.position[:, None] - docks.position
        is_hidden = np.einsum("ijk,jk->ij", offset, self._inwards) > self._nearest
        is_hidden &= (lengths(offset) < self._farthest) & (off_lane < _REACH).any(axis=0)
        return things.part(things.may_move | ~is_hidden.any(axis=1))
