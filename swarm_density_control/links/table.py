"""The link for each `topics.layout`."""

from swarm_density_control.links.batched import Batched
from swarm_density_control.links.link import Link
from swarm_density_control.scenario.schema import Scenario

LINKS = {"per_robot": Link, "batched": Batched}


def link_for(scenario: Scenario) -> Link:
    return LINKS[scenario.topics.layout](scenario)
