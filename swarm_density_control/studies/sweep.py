"""A sweep: every combination of some keys' values, each over several seeds."""

import hashlib
import itertools
import json
import math
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.design.theory import check_design
from swarm_density_control.errors import InputError
from swarm_density_control.results.history import Result
from swarm_density_control.results.own_scores import PREFIX, OwnScores, title_of
from swarm_density_control.scenario.file_keys import (
    copy_stem,
    is_file_key,
    is_target_file_key,
    needed_files,
)
from swarm_density_control.scenario.keys import TEXT_KEYS, check_value, values_of, with_values
from swarm_density_control.scenario.linked_files import portable_copy, write_copy
from swarm_density_control.scenario.rules import check_end
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.yaml_text import parse_yaml
from swarm_density_control.simulation.closed_loop import check_runnable, simulate
from swarm_density_control.simulation.continuum import check_solvable, solve
from swarm_density_control.studies.workers import Failure, Job

MAX_RUNS = 100_000
# Each score's plain name and unit.
SCORES = {
    "shape_error": ("Shape error", "nats"),
    "kl": ("KL divergence", "nats"),
    "leader_ratio": ("Leaders per follower", ""),
    "switches_per_robot_second": ("Role switches per robot", "1/s"),
    "contacts": ("Contacts", ""),
    "leader_mass": ("Share of leaders", ""),
    "steady_state_error": ("Error from the steady state", ""),
    "most_negative_density": ("Most negative density", ""),
    "time_to_first_flat": ("Time to the first flat battery", "s"),
    "least_charge": ("Least charge", "share"),
    "time_at_rest": ("Time at rest", "s"),
    "placement_error": ("Placement error", "1 is best"),
    "time_to_form": ("Time to form", "s"),
    "distance": ("Distance per robot", "m"),
    "formed_share": ("Share of shapes formed", ""),
    "mean_placement_error": ("Placement error over all shapes", "1 is best"),
    "mean_age": ("Mean age", "s"),
    "longest_age": ("Longest age", "s"),
    "mean_doubt": ("Mean doubt of the map", ""),
    "split_share": ("Time with a split network", "share"),
    "bytes_per_robot_second": ("Sent by each robot", "bytes/s"),
}
_TEAM_SCORES = ("shape_error", "placement_error", "time_to_form", "formed_share", "mean_age")
OVER_TIME = "over_time"
_POINTS_OVER_TIME = 61

# A number or None for each of `SCORES` and, under `OVER_TIME`, the errors as columns.
Scores = dict[str, Any]
# A case's index, and a seed.
Run = tuple[int, int]


@dataclass(frozen=True)
class Case:
    """One combination: the varied keys' values, and the checked scenario that they give."""

    values: dict[str, Any]
    scenario: Scenario
    feasible: bool


class Sweep:
    """Checks every combination when it is made."""

    def __init__(
        self, base: Scenario, varied: Mapping[str, Sequence[Any]], seeds: int, continuum: bool
    ) -> None:
        count = seeds * math.prod(map(len, varied.values()))
        if count > MAX_RUNS:
            raise InputError(
                f"The sweep has {count:,} runs, and the limit is {MAX_RUNS:,}. "
                "Use fewer --seeds or values."
            )
        self.base, self.varied, self.continuum = base, varied, continuum
        self.seeds = range(base.seed, base.seed + seeds)
        self._copies: dict[str, dict[Path, dict[str, bytes]]] = defaultdict(dict)
        self.cases = [
            self._checked(dict(zip(varied, values, strict=True)))
            for values in itertools.product(*varied.values())
        ]
        self.runs = list(itertools.product(range(len(self.cases)), self.seeds))

    @property
    def score_names(self) -> list[str]:
        """The whole swarm's, the laws' own, and each team's, such as `teams.ring.shape_error`."""
        own = (PREFIX + name for case in self.cases for name in OwnScores(case.scenario).names)
        teams = self.cases[0].scenario.teams
        of_teams = (f"teams.{team.name}.{name}" for team in teams for name in _TEAM_SCORES)
        return [*SCORES, *dict.fromkeys(own), *of_teams]

    def job(self, case: int, seed: int) -> Job:
        scenario = replace(self.cases[case].scenario, seed=seed)
        # The scenario holds its map already.
        files = {
            key: self._copies[key][path]
            for key, path in needed_files(scenario).items()
            if is_target_file_key(key)
        }
        return partial(_run, scenario, files, self.continuum)

    def name_of(self, run: Run) -> str:
        case, seed = run
        return describe({**self.cases[case].values, "seed": seed})

    def infeasibility_warning(self) -> str | None:
        infeasible = sum(not case.feasible for case in self.cases)
        if not infeasible:
            return None
        return (
            f"In {infeasible} of {len(self.cases)} combinations swarm.plastic_fraction is too low "
            "for the target. They are run all the same; see the column `feasible`."
        )

    def identity(self) -> dict[str, Any]:
        """All that the results depend on, but for the number of seeds, as JSON holds it."""
        # A file is its contents, wherever it now is.
        values = {
            key: self._hashes(key) if is_target_file_key(key) else value
            for key, value in values_of(self.base).items()
            if key.startswith("teams.") or not is_file_key(key)
        }
        identity = {
            "--solve": self.continuum,
            "--vary": list(self.varied.items()),
            "the target file": self._hashes("target.file"),
            "the map": self._hashes("arena.map") or None,
            **{
                key: value
                for key, value in values.items()
                if key not in self.varied or is_file_key(key)
            },
        }
        return json.loads(json.dumps(identity))

    def _hashes(self, key: str) -> list[str]:
        copies = self._copies[key].values()
        return [hashlib.sha256(data).hexdigest() for copy in copies for data in copy.values()]

    def _checked(self, values: dict[str, Any]) -> Case:
        try:
            scenario = with_values(self.base, values)
            feasible = check_design(scenario).feasible
            check_end(scenario)
            (check_solvable if self.continuum else check_runnable)(scenario)
        except InputError as error:
            raise InputError(f"With {describe(values)}: {error}") if values else error from None
        for key, path in needed_files(scenario).items():
            if path not in self._copies[key]:
                self._copies[key][path] = portable_copy(path, copy_stem(key))
        return Case(values, scenario, feasible)


def parse_variations(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each key's checked values, from arguments such as `control.gain=0.5,1,2`."""
    varied: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        values = parse_yaml(f"[{listed}]", f"The list of values of {key}", TEXT_KEYS, key)
        if isinstance(values, list) and len(values) == 1 and isinstance(values[0], list):
            values = values[0]
        if not values or not isinstance(values, list):
            raise InputError(f"--vary {text} has no values. List them, as in control.gain=1,2.")
        if key == "seed":
            raise InputError("seed cannot be in --vary. Use --seeds N, and --set seed=FIRST.")
        if key in varied:
            raise InputError(f"--vary names {key} twice. Give it once, with all of its values.")
        varied[key] = [check_value(key, value) for value in values]
        if len(set(varied[key])) < len(values):
            raise InputError(f"--vary {text} repeats a value. List each once.")
    return varied


def title_and_unit(score: str) -> tuple[str, str]:
    if score.startswith(PREFIX):
        return title_of(score), ""
    *team, name = score.removeprefix("teams.").split(".")
    title, unit = SCORES[name]
    return ": ".join([*team, title]), unit


def show(value: Any) -> str:
    """A key's value as one would type it."""
    if isinstance(value, tuple):
        return show(value[0]) if len(value) == 1 else f"[{', '.join(map(show, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={show(value)}" for key, value in values.items())


def _run(
    scenario: Scenario, target_files: Mapping[str, Mapping[str, bytes]], continuum: bool
) -> Scores | Failure:
    """The numbers in one run's summary. The target comes along: a worker may not see our files."""
    with tempfile.TemporaryDirectory() as folder:
        if copies := {
            key: str(write_copy(files, Path(folder))) for key, files in target_files.items()
        }:
            scenario = with_values(scenario, copies)
        result = solve(scenario) if continuum else simulate(scenario)
    summary = result.summary
    if failure := summary.get("law_failure") or summary.get("score_failure"):
        return Failure(failure)
    if isinstance(result, Result):
        summary |= _over_all_shapes(summary["shapes"]) if summary["shapes"] else {}
        summary["distance"] = float(result.distance.mean())
        if scenario.needs_readings and summary["field"]:
            summary["mean_doubt"] = summary["field"]["mean_doubt"]
        summary[OVER_TIME] = _errors_over_time(result.metrics)
    else:
        dip = summary["most_negative"]
        summary["most_negative_density"] = dip and dip["density"]
    if not scenario.control.rest:
        summary.pop("time_at_rest", None)
    scores = {name: summary[name] for name in (*SCORES, OVER_TIME) if name in summary}
    scores |= {PREFIX + name: value for name, value in summary.get("scores", {}).items()}
    for team, own in (summary.get("teams") or {}).items():
        own |= _over_all_shapes(own["shapes"]) if own["shapes"] else {}
        scores |= {f"teams.{team}.{name}": own.get(name) for name in _TEAM_SCORES}
    return scores


def _over_all_shapes(shapes: Sequence[Mapping[str, Any]]) -> Scores:
    scores = {"formed_share": float(np.mean([shape["formed"] for shape in shapes]))}
    errors = [shape["held_error"] for shape in shapes if shape["judged_by"] == "placement_error"]
    if len(errors) > 1 and None not in errors:
        scores["mean_placement_error"] = float(np.mean(errors))
    return scores


def _errors_over_time(metrics: Mapping[str, Floats]) -> dict[str, list[float]]:
    time = np.linspace(0, metrics["time"][-1], _POINTS_OVER_TIME)
    columns = {"time": time}
    for name in ("shape_error", "placement_error", "mean_age"):
        if (is_known := np.isfinite(metrics.get(name, np.nan))).any():
            columns[name] = np.interp(time, metrics["time"][is_known], metrics[name][is_known])
    return {name: [float(f"{x:.4g}") for x in column] for name, column in columns.items()}
