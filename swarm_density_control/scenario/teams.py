"""Which robot starts in which team, and the settings that each team works by.

Teams are numbered from 1, in alphabetical order. Number 0 is that of the robots in no team, which
follow the top level.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import FLOOR
from swarm_density_control.scenario.levels import Levels, has_two_levels, level_of_team
from swarm_density_control.scenario.names import best_match, is_pattern, patterns
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.teams import TeamSettings

NO_TEAM = 0


class TeamPart(NamedTuple):
    """A team, and a scenario with its keys in which the rows of all other robots are empty."""

    number: int
    name: str
    scenario: Scenario

    def key(self, key: str) -> str:
        """The full key that sets something for this team alone."""
        return f"teams.{self.name}.{key}" if self.name else key

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"In teams.{self.name}, {error}") if self.name else error from None


def teams_of(scenario: Scenario) -> list[TeamPart]:
    """One for each team, after one for the robots in no team if there can be any."""
    if not scenario.teams:
        return [TeamPart(NO_TEAM, "", scenario)]
    if has_two_levels(scenario):
        return _teams_of_both_levels(scenario)
    seats = seating(scenario).astype(int)
    seats[list(scenario.outsiders)] = -1

    def part(number: int, team: TeamSettings) -> TeamPart:
        outsiders = tuple(np.flatnonzero(seats != number).tolist())
        own = replace(
            scenario,
            target=scenario.target.changed(team.own("target")),
            control=scenario.control.changed(team.own("control")),
            teams=(),
            outsiders=outsiders,
        )
        if scenario.interaction.kind == "flee" and own.control.law != "herd":
            # The plastic fraction then says who the herd is, and this team has none.
            swarm = replace(own.swarm, plastic_fraction=1.0)
            own = replace(own, swarm=swarm, interaction=replace(own.interaction, kind="none"))
        return TeamPart(number, team.name, own)

    others = [part(NO_TEAM, TeamSettings())] if (seats == NO_TEAM).any() else []
    numbered = enumerate(scenario.teams, 1)
    return others + [part(number, team) for number, team in numbered if not team.is_elsewhere]


def _teams_of_both_levels(scenario: Scenario) -> list[TeamPart]:
    """Both levels may have empty seats, but only one can have robots in no team."""
    floor, air, _ = Levels.of(scenario)
    other, own = (air, floor) if level_of_team(scenario, "") == FLOOR else (floor, air)
    teams = {team.number: team for team in teams_of(other) + teams_of(own)}
    return [teams[number] for number in sorted(teams)]


def seating(scenario: Scenario) -> Integers:
    """Each robot's team at the start. A team with a `count` takes the first robots left over."""
    seats = named_seats(scenario)
    is_spare = seats == NO_TEAM
    is_spare[scenario.missing_rows] = False
    spares = np.flatnonzero(is_spare)
    for number, team in enumerate(scenario.teams, 1):
        taken, spares = np.split(spares, [team.count or 0])
        seats[taken] = number
    return seats


def named_seats(scenario: Scenario) -> Integers:
    """The team that names each robot. A name beats a pattern, and a longer pattern a shorter."""
    seats = np.full(scenario.robot_count, NO_TEAM, np.uint8)
    owners = {
        name: number for number, team in enumerate(scenario.teams, 1) for name in team.names or ()
    }
    wildcards = patterns(owners)
    for row, name in enumerate(scenario.robot_names if owners else ()):
        if not is_pattern(name):
            entry = name if name in owners else best_match(name, wildcards)
            seats[row] = owners[entry] if entry else NO_TEAM
    return seats
