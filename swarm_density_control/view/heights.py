"""The block of the page that shows how high each drone is."""

import numpy as np

from swarm_density_control.arrays import Flags
from swarm_density_control.fleet.airspace import Airspace
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.scenario.levels import rows_in_air
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.view import panel


def heights(
    scenario: Scenario, state: SwarmState, unheard: Flags, status: dict[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The blocks of the page, and the values of the controller's status that they correct."""
    air, rows = Airspace(scenario), np.flatnonzero(Fleet(scenario).present & rows_in_air(scenario))
    height, is_low = state.position[rows, 2] - air.floor, air.is_low(state.position[rows])
    names = list(map(scenario.robot_names.__getitem__, rows))
    table = panel.heights(names, np.where(unheard[rows], np.nan, height), is_low)
    # The controller does not count drones that the guard flies.
    off_the_floor = int(np.count_nonzero(~is_low & ~unheard[rows]))
    airborne = max(int(status.get("airborne", 0)), off_the_floor)
    return {"heights": table}, {"airborne": str(airborne)}
