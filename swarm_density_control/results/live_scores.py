"""The scores of a running swarm, as its diagnostics give them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.behaviours.world import World
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.scenario.herding import without_herders
from swarm_density_control.scenario.team_labels import label_of, score_key
from swarm_density_control.targets.scores import Scorer, mean_over_teams

_NO_SHAPE = np.nan, np.nan


class LiveScores:
    """For one state of the world. `whole` has the shape of all teams together."""

    def __init__(self, world: World) -> None:
        self._world, self.whole = world, Scorer(world.scenario, world.target)
        self._scorers = {
            number: Scorer(team.scenario, world.targets[number])
            for number, team in world.teams.items()
            if world.scenario.teams
        }

    def values(self, position: Floats, team: Integers | None, time: float) -> dict[str, Any]:
        """Robots that do not count are at NaN."""
        scenario, values = self._world.scenario, dict[str, Any]()
        if team is None:
            kl, shape_error = self.whole.score(position, time) if has_shape(scenario) else _NO_SHAPE
            return {"kl": kl, "shape_error": shape_error}
        present, kls, errors, robots = Fleet(scenario).present, [], [], []
        for number, scorer in self._scorers.items():
            part, rows = self._world.teams[number], np.flatnonzero((team == number) & present)
            own = without_herders(part.scenario, position)[rows, : part.scenario.pose_dimension]
            kl, shape_error = scorer.score(own, time) if has_shape(part.scenario) else _NO_SHAPE
            values[score_key(label_of(part), "shape_error")] = shape_error
            values[score_key(label_of(part), "robots")] = len(rows)
            values[score_key(label_of(part), "members")] = name_list(scenario, rows)
            kls.append(kl)
            errors.append(shape_error)
            robots.append(int(finite_rows(own).sum()))
        kl, shape_error = (float(mean_over_teams(each, robots)) for each in (kls, errors))
        return {"kl": kl, "shape_error": shape_error, **values}

    def of_laws(self, scores: Mapping[int, Mapping[str, float]]) -> dict[str, float]:
        """`scores` are by team number. The swarm has those of its worst team."""
        values: dict[str, float] = {}
        for number, own in scores.items():
            for name, value in own.items():
                values[name] = float(np.fmax(value, values.get(name, np.nan)))
                if self._world.scenario.teams:
                    values[score_key(label_of(self._world.teams[number]), name)] = value
        return values


def in_brief(diagnostics: Mapping[str, str]) -> str:
    """The main scores that a controller has reported, for a progress line."""
    forms = {"shape_error": "shape_error {:.3f}", "mean_age": "mean_age {:.1f} s"}
    values = {key: float(diagnostics.get(key, "nan")) for key in forms}
    return ", ".join(forms[key].format(each) for key, each in values.items() if np.isfinite(each))
