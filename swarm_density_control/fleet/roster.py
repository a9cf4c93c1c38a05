"""Robots by name, in a message."""

from swarm_density_control.arrays import Integers
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.schema import Scenario

_MOST_NAMES = 20


def name_list(scenario: Scenario, robots: Integers) -> str:
    return listing(robots, _MOST_NAMES, scenario.robot_name)
