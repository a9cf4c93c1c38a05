"""What stands in for the hardware, and the one place where it is chosen."""

from typing import Protocol

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.robots.contacts import ContactCounter
from swarm_density_control.robots.state import PoseSamples
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.kinematic import KinematicPlant


class Plant(Protocol):
    """Robots and their tracker. `position` and `heading` are the truth, which no node sees."""

    time: float
    position: Floats
    heading: Floats
    contacts: ContactCounter

    def sense(self) -> PoseSamples:
        """What a tracking system reports. Call it once per step."""

    def advance(self, velocity: Floats, turn_rate: Floats, role: Integers) -> None:
        """Follow the commands for one period."""


def plant_for(scenario: Scenario) -> Plant:
    return KinematicPlant(scenario)
