"""The one place where the plant is chosen."""

from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.kinematic import KinematicPlant


def plant_for(scenario: Scenario) -> Plant:
    return KinematicPlant(scenario)
