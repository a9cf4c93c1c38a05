"""How many robots may lead, and who does at the start."""

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.herding import has_herd, herd_of
from swarm_density_control.scenario.schema import Scenario


def plastic_count(scenario: Scenario) -> int:
    return max(1, round(scenario.swarm.plastic_fraction * scenario.present_count))


def leader_budget(plastic_robots: int, leader_ratio: float) -> int:
    """How many of the plastic robots should lead: at least one."""
    return max(1, round(plastic_robots * leader_ratio / (1 + leader_ratio)))


def initial_roles(scenario: Scenario) -> Integers:
    """Leaders first, then plastic followers, then the rest. A robot that comes later follows."""
    if has_herd(scenario):
        return _roles_with_herd(scenario)
    count, fraction = scenario.present_count, scenario.swarm.initial_leader_fraction
    plastic = plastic_count(scenario)
    if fraction is None:
        leaders = leader_budget(plastic, scenario.control.leader_ratio)
    else:
        leaders = max(1, round(fraction * count))
    role = np.full(count, Role.NON_PLASTIC, np.uint8)
    role[:plastic] = Role.FOLLOWER
    role[:leaders] = Role.LEADER
    if not scenario.missing_rows:
        return role
    # However many come, in whichever kind, about the right share of them is plastic.
    plastic_so_far = np.ceil(scenario.swarm.plastic_fraction * np.arange(scenario.robot_count + 1))
    everyone = np.where(np.diff(plastic_so_far), Role.FOLLOWER, Role.NON_PLASTIC).astype(np.uint8)
    everyone[Fleet(scenario).present] = role
    return everyone


def _roles_with_herd(scenario: Scenario) -> Integers:
    is_herd = herd_of(scenario)
    role = np.where(is_herd, Role.NON_PLASTIC, Role.FOLLOWER).astype(np.uint8)
    herders = np.flatnonzero(~is_herd & Fleet(scenario).present)
    role[herders[: leader_budget(len(herders), scenario.control.leader_ratio)]] = Role.LEADER
    return role
