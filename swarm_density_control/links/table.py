"""The link for each `topics.layout`, unless the robots' platform has its own."""

from swarm_density_control.links.batched import Batched
from swarm_density_control.links.link import Link
from swarm_density_control.links.mixed import Mixed, as_one_kind
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part

LINKS = {"per_robot": Link, "batched": Batched}


def link_for(scenario: Scenario) -> Link:
    """It reaches the real robots alone. `links/virtual.py` tells of the virtual ones."""
    if scenario.real_count:
        scenario = real_part(scenario)
    if not scenario.kinds:
        own = platform_of(scenario).link
        link: type[Link] = part(__package__, own) if own else LINKS[scenario.topics.layout]
        return link(scenario)
    if scenario.topics.layout == "batched":
        return Batched(as_one_kind(scenario))
    return Mixed(scenario, [link_for(kind) for *_, kind in scenario.parts])
