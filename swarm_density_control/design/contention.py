"""Whether two teams want the same part of the floor."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.scenario.team_labels import label_of, team_title
from swarm_density_control.scenario.teams import TeamPart
from swarm_density_control.targets.target import Target

# Of the smaller team. Shapes that only cross share less, and their robots settle side by side.
_MUCH = 0.3
_MOMENTS = 9


def contention_warnings(teams: list[TeamPart], targets: Mapping[int, Target]) -> Iterator[str]:
    # A patrol only passes by, and nobody knows yet where readings will lead.
    standing = [
        team
        for team in teams
        if not (is_patrol(team.scenario) or targets[team.number].follows_readings)
    ]
    for first, second in combinations(standing, 2):
        share = _shared(first, second, targets)
        if share > _MUCH:
            one, other = (team_title(label_of(team)) for team in (first, second))
            yield (
                f"The targets of {one} and {other} overlap: "
                f"{share:.0%} of the smaller group is wanted where the other is too. Their robots "
                "will contend for places, and the shapes may not form. Move a target, or give "
                "each its own target.box."
            )


def _shared(first: TeamPart, second: TeamPart, targets: Mapping[int, Target]) -> float:
    """The share of the smaller team that has one of the other within a body's reach."""
    scenario, pair = first.scenario, (first, second)
    radius, fewest = scenario.spacing_radius, min(team.scenario.present_count for team in pair)
    # Points do not collide, and a team in the air does not meet one on the floor.
    if not (radius and fewest) or scenario.dimension != second.scenario.dimension:
        return 0.0
    grid, moves = scoring_grid(scenario), any(targets[team.number].moves for team in pair)
    shared = []
    for time in np.linspace(0, scenario.foreseen, _MOMENTS if moves else 1).tolist():
        robots = [
            team.scenario.present_count
            * grid.smooth(targets[team.number].density(grid, time), radius)
            for team in pair
        ]
        shared.append(float(grid.integrate(np.minimum(*robots))))
    return max(shared) / fewest
