"""The user's own scores: functions of a `Situation` that give a number."""

import math
import re
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.behaviours.world import World
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.laws.law import Situation
from swarm_density_control.laws.table import check_law
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.scenario.topic_rules import TOKEN

# By name: functions, or classes whose instances are such functions.
UserScores = Mapping[str, Callable[..., Any]]
# Before a score's name, wherever it stands among ours.
PREFIX = "scores."


class OwnScores:
    """Those that are `given`, and those of the installed laws. A team's law scores that team.

    failures: a sentence for each score that has gone wrong. Such a score is not asked again.
    """

    def __init__(self, scenario: Scenario, given: UserScores | None = None) -> None:
        self._scores: dict[str, Callable[..., Any]] = {}
        self._teams: dict[str, int] = {}
        self.failures: dict[str, str] = {}
        for team in teams_of(scenario):
            law = None
            with suppress(InputError):  # A recording can be analysed without its law.
                law = check_law(team.scenario)
            for name, score in checked_scores(getattr(law, "scores", None)).items():
                key = f"{team.name}.{name}" if team.name else name
                self._scores[key], self._teams[key] = score, team.number
        for name, score in checked_scores(given).items():
            self._scores[name] = score
            self._teams.pop(name, None)

    @property
    def names(self) -> list[str]:
        return list(self._scores)

    def values(
        self,
        world: World,
        state: SwarmState,
        role: Integers,
        members: Integers | None,
        time: float,
        dt: float,
    ) -> dict[str, float]:
        """At one moment. Robots at NaN are left out, and a score is NaN if it cannot be told."""
        values = dict.fromkeys(self._scores, math.nan)
        for name in [name for name in values if name not in self.failures]:
            counts, scenario, target = finite_rows(state.position), world.scenario, world.target
            if members is not None and (number := self._teams.get(name)) is not None:
                counts = counts & (members == number)
                scenario, target = world.teams[number].scenario, world.targets[number]
            if len(rows := np.flatnonzero(counts)):
                position = state.position[rows, : scenario.pose_dimension]
                situation = Situation(position, role[rows], rows, state, time, dt, scenario, target)
                values[name] = self._ask(name, situation.copy())
        return values

    def add_to(self, result: Result) -> None:
        """Score each stored frame. The summary gets the last."""
        result.summary["scores"] = {}
        if not (self._scores and result.has_target):
            return
        run, rows = result.before_landing(), []
        world, scenario = World.of(run.scenario), run.scenario
        for frame, dt in enumerate(np.diff(run.time, prepend=run.time[0] - scenario.period)):
            time = run.time[frame]
            if run.scenario_at(time) is not scenario:
                world = world.changed(scenario := run.scenario_at(time))
            errands, charge, members = (
                None if each is None else each[frame]
                for each in (run.errands, run.charge, run.team)
            )
            state = SwarmState(on_shape(run.position[frame].astype(float), errands), charge=charge)
            moment = run.target_time_at(time)
            rows.append(self.values(world, state, run.role[frame], members, moment, float(dt)))
        for name, last in rows[-1].items():
            column = [row[name] for row in rows]
            result.metrics[PREFIX + name] = np.interp(result.metrics["time"], run.time, column)
            result.summary["scores"][name] = last if math.isfinite(last) else None
        if self.failures:
            result.summary["score_failure"] = " ".join(self.failures.values())

    def _ask(self, name: str, situation: Situation) -> float:
        try:
            if isinstance(self._scores[name], type):
                self._scores[name] = self._scores[name]()
            answer = self._scores[name](situation)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            trouble = f"raised {error!r} in {Path(place.filename).name}, line {place.lineno}"
        else:
            if answer is None:
                return math.nan
            if np.isscalar(answer) and not isinstance(answer, str | bytes | complex):
                return float(answer)
            trouble = f"returned a {type(answer).__name__}, and not one number"
        self.failures[name] = f"The score {name} {trouble}, at {situation.time:.2f} s. Correct it."
        return math.nan


def title_of(score: str) -> str:
    """Such as "Ring: Worst gap", for `scores.ring.worst_gap`."""
    words = score.removeprefix(PREFIX).replace("_", " ").split(".")
    return ": ".join(word[0].upper() + word[1:] for word in words)


def checked_scores(scores: Any) -> UserScores:
    if scores is None:
        return {}
    if not isinstance(scores, Mapping) or not all(map(callable, scores.values())):
        raise InputError('scores must be a dictionary of functions, as in {"spread": spread}.')
    for name in scores:
        if not (isinstance(name, str) and re.fullmatch(TOKEN, name)):
            raise InputError(
                f"A score is called {name!r}, but a name holds only letters, digits and "
                "underscores, and does not start with a digit."
            )
    return scores
