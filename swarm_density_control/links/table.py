"""The link for each `topics.layout`."""

from swarm_density_control.links.batched import Batched
from swarm_density_control.links.crazyswarm2 import Crazyswarm2
from swarm_density_control.links.link import Link
from swarm_density_control.links.mixed import Mixed, as_one_kind
from swarm_density_control.scenario.schema import Scenario

LINKS = {"per_robot": Link, "batched": Batched, "crazyswarm2": Crazyswarm2}


def link_for(scenario: Scenario) -> Link:
    link = LINKS[scenario.topics.layout]
    if not scenario.kinds:
        return link(scenario)
    return Mixed(scenario) if link is Link else link(as_one_kind(scenario))
