"""Where each robot was first seen, and who is to return there."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.roster import paused_rows
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.scenario.schema import Scenario


class Homes:
    """`places` has where each robot was first seen, and NaN for one that has not been."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.places: Floats = np.full((scenario.robot_count, scenario.pose_dimension), np.nan)
        self._unknown: Integers = np.arange(scenario.robot_count)

    @property
    def are_wanting(self) -> bool:
        """Whether a robot that is present has no home yet."""
        return (
            bool(len(self._unknown))
            and not np.isin(self._unknown, self._scenario.missing_rows).all()
        )

    def note(self, state: SwarmState) -> None:
        """Only a pose that can be driven by is believed."""
        if len(unknown := self._unknown):
            is_seen = finite_rows(state.position[unknown])
            if state.drivable is not None:
                is_seen &= state.drivable[unknown] | np.isin(unknown, paused_rows(self._scenario))
            found, self._unknown = unknown[is_seen], unknown[~is_seen]
            self.places[found] = state.position[found, : self.places.shape[1]]

    def follow(self, scenario: Scenario) -> None:
        """A robot that takes over a seat does not take over its home."""
        before, self._scenario = self._scenario, scenario
        if scenario.swarm.joined != before.swarm.joined:
            self.places[np.array(scenario.robot_names) != before.robot_names] = np.nan
            self._unknown = np.flatnonzero(~finite_rows(self.places))


class Summons(NamedTuple):
    """Who is to go home, who of those is to charge if there is a dock, and every robot's home."""

    is_homebound: Flags
    is_to_charge: Flags
    places: Floats
