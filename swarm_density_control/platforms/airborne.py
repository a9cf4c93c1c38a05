"""A drone that takes off and lands by itself, and in between takes a velocity."""

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import AIR, Platform
from swarm_density_control.scenario.schema import Scenario


class Airborne(Platform):
    name = "airborne"
    start_stop = "aloft:Aloft"
    level = AIR

    def check(self, kind: Scenario) -> None:
        if kind.dimension != 3 or kind.simulator.engine != "kinematic":
            raise InputError(
                "robot.model is airborne, which needs three numbers in arena.size, and "
                "simulator.engine: kinematic."
            )
