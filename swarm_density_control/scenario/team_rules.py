"""Rules for teams."""

from collections.abc import Callable
from fnmatch import fnmatchcase

import numpy as np

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.fleet_rules import check_members
from swarm_density_control.scenario.names import listed, patterns
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.teams import TeamSettings
from swarm_density_control.scenario.teams import NO_TEAM, named_seats, teams_of

# The diagnostics give each robot's team as one letter.
MAX_TEAMS = 25


def check_teams(scenario: Scenario) -> None:
    """Who is in which team. `check_each_team` must come after this."""
    if len(scenario.teams) > MAX_TEAMS:
        raise InputError(
            f"There are {len(scenario.teams)} teams, and the limit is {MAX_TEAMS}. Join some."
        )
    owners: dict[str, str] = {}
    for team in scenario.teams:
        _check_team(scenario, team)
        for name in team.names or ():
            if owners.setdefault(name, team.name) != team.name:
                raise InputError(
                    f"teams.{owners[name]} and teams.{team.name} both name {name!r}, but a robot "
                    "is in one team. Remove it from the other."
                )
    wanted = sum(team.count or 0 for team in scenario.teams)
    if wanted and wanted > (spare := np.count_nonzero(named_seats(scenario) == NO_TEAM)):
        raise InputError(
            f"The teams' counts add up to {wanted}, but only {spare} robots are named by no team. "
            "Lower a count, or add robots."
        )


def check_each_team(scenario: Scenario, check: Callable[[Scenario], object]) -> None:
    """Apply a rule about one target or law, and name the team that breaks it."""
    for team in teams_of(scenario):
        with team.named_in_errors():
            check(team.scenario)


def _check_team(scenario: Scenario, team: TeamSettings) -> None:
    key = f"teams.{team.name}"
    if team.names and team.count is not None:
        raise InputError(f"{key} has both names and a count. Give it only one of them.")
    if not team.names and team.count is None:
        raise InputError(f"{key} has no robots. Set {key}.names or {key}.count.")
    check_members(scenario, f"{key}.names", listed(team.names or ()))
    for pattern in () if scenario.is_open else patterns(team.names or ()):
        if not any(fnmatchcase(name, pattern) for name in scenario.robot_names):
            raise InputError(
                f"{key}.names has the pattern {pattern!r}, which fits no robot. "
                f"Make it fit names such as {scenario.robot_name(0)}."
            )
