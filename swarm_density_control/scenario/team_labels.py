"""How results, pictures and messages tell of teams."""

from swarm_density_control.arrays import Integers
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import TeamPart, seating

# It has a space, so no team can have this name.
NO_TEAM_LABEL = "no team"


def label_of(team: TeamPart) -> str:
    return team.name or NO_TEAM_LABEL


def team_labels(scenario: Scenario) -> list[str]:
    """By team number. It is empty if there are no teams."""
    return [NO_TEAM_LABEL, *(team.name for team in scenario.teams)] if scenario.teams else []


def team_title(label: str) -> str:
    """A team within a sentence."""
    return "the robots in no team" if label == NO_TEAM_LABEL else f"team {label}"


def score_key(label: str, score: str) -> str:
    """The name of a team's score in a table or in the diagnostics."""
    return f"no_team.{score}" if label == NO_TEAM_LABEL else f"teams.{label}.{score}"


def members_in(scenario: Scenario, reported: Integers | None) -> Integers | None:
    """Each robot's team as a controller reported it or, if that does not fit, as at the start."""
    if not scenario.teams:
        return None
    fits = reported is not None and reported.max() <= len(scenario.teams)
    return reported if fits else seating(scenario)
