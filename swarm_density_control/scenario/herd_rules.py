"""Rules for herding."""

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.herding import has_herd, herd_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_rules import check_each_team
from swarm_density_control.scenario.teams import teams_of


def check_herding(scenario: Scenario) -> None:
    if has_herd(scenario):
        if scenario.dimension != 2 or scenario.arena.boundary != "walls":
            raise InputError(
                "interaction.kind: flee works only in a plane with walls. Give arena.size two "
                "numbers, and set arena.boundary to walls."
            )
        if not any(has_herd(team.scenario) for team in teams_of(scenario)):
            raise InputError(
                "interaction.kind is flee, but no team herds. Give one control.law: herd."
            )
    check_each_team(scenario, _check_team)


def _check_team(scenario: Scenario) -> None:
    if scenario.control.law == "herd" and not has_herd(scenario):
        raise InputError(
            "control.law: herd needs robots that flee from the herders. Set interaction.kind: flee."
        )
    may_grow = scenario.is_open and scenario.outsiders
    if has_herd(scenario) and not (herd_of(scenario).any() or may_grow):
        raise InputError(
            f"swarm.plastic_fraction is {scenario.swarm.plastic_fraction:g}, so every robot is a "
            "herder and none flees. Set it to the herders' share, such as 0.33 for 4 of 12."
        )
