"""What a team's robots are there for, and so by what their run is judged."""

from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.scenario.schema import Scenario


def has_shape(scenario: Scenario) -> bool:
    """Whether they are meant to stand in a shape that the scenario gives."""
    return not is_patrol(scenario) and scenario.target.kind != "readings"
