"""Rules for a scenario whose robots read a field."""

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.levels import has_two_levels
from swarm_density_control.scenario.schema import Scenario


def check_readings_have_one_level(scenario: Scenario) -> None:
    if has_two_levels(scenario) and (scenario.has_readings or scenario.needs_readings):
        raise InputError(
            "Readings cannot be mapped by drones and ground robots in one swarm. Remove "
            "topics.reading, simulator.field and target.kind: readings, or one of the kinds."
        )


def check_readings_targets(scenario: Scenario) -> None:
    for target in scenario.targets:
        if target.kind == "readings" and (target.path or target.spin or target.outline):
            raise InputError(
                "target.kind is readings, so the readings say where the target is. Remove "
                "target.path, target.spin and target.outline."
            )
