"""The docks as they really are: what charges, and what is hit."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.bodies import Fleet, column
from swarm_density_control.scenario.schema import Scenario

# In a pair that touches. As with a wall, the number is negative.
_CHARGER = -4


class Chargers:
    """After `update`, `is_docked` says whose contacts are closed, and `is_charging` who gains.

    A contact that is lost stays so until its robot has left the dock.
    reporters: the robots that tell whether they are docked.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.docks, fleet = Docks(scenario), Fleet(scenario)
        self._radius, self._needs_heading = fleet.radius, fleet.needs_heading
        broken = scenario.simulator.broken_docks or ()
        self._has_power = np.array([name not in broken for name in self.docks.names])
        self._contact_time = fleet.each(lambda kind: kind.simulator.contact_time)
        self._random, self._period = np.random.default_rng([scenario.seed, 22]), scenario.period
        says = fleet.each(lambda kind: kind.docks.kind == "create3")
        self.reporters: Integers = np.flatnonzero(np.broadcast_to(says, scenario.robot_count))
        self._is_touching: Flags = np.zeros(scenario.robot_count, bool)
        self.is_docked = self.is_charging = self._has_slipped = self._is_touching

    def update(self, position: Floats, heading: Floats) -> None:
        is_on = self.docks.under(position, np.where(self._needs_heading, heading, np.nan))
        is_on &= self.docks.fits
        is_there = is_on.any(axis=1)
        slips = self._random.random(len(position)) < self._period / self._contact_time
        self._has_slipped = (self._has_slipped | slips) & is_there
        self.is_docked = is_there & ~self._has_slipped
        self.is_charging = self.is_docked & (is_on & self._has_power).any(axis=1)

    def new_hits(self, position: Floats) -> list[tuple[int, int]]:
        """The robots that have begun to touch a charger, other than by docking."""
        is_hit = self.docks.charger_distance(position) < column(self._radius)
        is_hit &= ~self.docks.under(position, None) & (column(self._radius) > 0)
        was_touching, self._is_touching = self._is_touching, np.asarray(is_hit.any(axis=1))
        robots = np.flatnonzero(self._is_touching & ~was_touching)
        return [(robot, _CHARGER) for robot in robots.tolist()]
