"""Which robots are the herd."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of


def has_herd(scenario: Scenario) -> bool:
    return scenario.interaction.kind == "flee"


def herd_of(scenario: Scenario) -> Flags:
    """The robots that flee: all after the first few, whoever of them is present."""
    if scenario.teams:
        return np.logical_or.reduce([herd_of(team.scenario) for team in teams_of(scenario)])
    is_herd = np.full(scenario.robot_count, has_herd(scenario))
    is_herd[list(scenario.outsiders)] = False
    rows = np.flatnonzero(is_herd)
    count = min(len(rows), scenario.swarm.count or scenario.most_robots)
    is_herd[rows[: max(1, round(scenario.swarm.plastic_fraction * count))]] = False
    return is_herd


def herd_size(scenario: Scenario) -> int:
    """How many of the herd are present."""
    return int(np.delete(herd_of(scenario), scenario.missing_rows).sum())


def without_herders(scenario: Scenario, position: Floats) -> Floats:
    """NaN for each herder. Fewer rows than the swarm has are taken to be the herd's already."""
    if not has_herd(scenario) or scenario.teams or len(position) != scenario.robot_count:
        return position
    return np.where(herd_of(scenario)[:, None], position, np.nan)
