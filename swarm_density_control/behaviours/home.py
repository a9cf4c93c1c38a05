"""Where each robot was first seen, and who is to return there."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.roster import paused_rows
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.scenario.schema import Scenario


class Homes:
    """`places` has where each robot was first seen, and NaN for one that has not been."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.places: Floats = np.full((scenario.robot_count, scenario.pose_dimension), np.nan)
        self._is_unknown: Flags = np.ones(scenario.robot_count, bool)

    @property
    def are_wanting(self) -> bool:
        """Whether a robot that is present has no home yet."""
        unknown = self._is_unknown
        return bool(unknown.sum() > unknown[self._scenario.missing_rows].sum())

    def note(self, state: SwarmState) -> None:
        """Only a pose that can be driven by is believed."""
        if self._is_unknown.any():
            is_found = self._is_unknown & finite_rows(state.position)
            if state.drivable is not None:
                is_believed = state.drivable.copy()
                is_believed[paused_rows(self._scenario)] = True
                is_found &= is_believed
            self._is_unknown &= ~is_found
            position = state.position[:, : self.places.shape[1]]
            np.copyto(self.places, position, where=is_found[:, None])

    def follow(self, scenario: Scenario) -> None:
        """A robot that takes over a seat does not take over its home."""
        before, self._scenario = self._scenario, scenario
        if scenario.swarm.joined != before.swarm.joined:
            self.places[np.array(scenario.robot_names) != before.robot_names] = np.nan
            self._is_unknown = ~finite_rows(self.places)


class Summons(NamedTuple):
    """Who is to go home, who of those is to charge if there is a dock, and every robot's home."""

    is_homebound: Flags
    is_to_charge: Flags
    places: Floats
