"""The tables and report that `sweep` writes."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from swarm_density_control.report import plots
from swarm_density_control.report.verdict import counted
from swarm_density_control.results.files import write_summary
from swarm_density_control.results.own_scores import PREFIX
from swarm_density_control.studies.page import Page, Section, write_page
from swarm_density_control.studies.statistics import Estimate, estimate
from swarm_density_control.studies.sweep import SCORES, Run, Scores, Sweep, show
from swarm_density_control.studies.sweep_plots import (
    SweepPlots,
    as_numbers,
    key_heading,
    plain_label,
    score_heading,
    shared_score,
)
from swarm_density_control.tables import write_csv

_MOST_ROWS = 200
_MOST_FAILURES_LISTED = 5
# Combinations are compared by the first of these that all of them have.
_DECIDING = ("mean_placement_error", "placement_error", "mean_age", "mean_doubt", "shape_error")
_IN_BRIEF = (*_DECIDING, "time_to_form", "formed_share", "contacts")
# Of the score. A smaller margin means nothing to a user, however many runs show it.
_LEAST_MARGIN = 0.01


class SweepResults:
    """What a sweep's runs gave, in the sweep's order however they finished."""

    def __init__(
        self, sweep: Sweep, scores: Mapping[Run, Scores], failures: Mapping[Run, str]
    ) -> None:
        self._sweep, self._failures = sweep, failures
        self._scores = {run: scores[run] for run in sweep.runs if run in scores}
        self._names = [
            name
            for name in sweep.score_names
            if any(run.get(name) is not None for run in self._scores.values())
        ]
        self._estimates = [
            {name: estimate(self._values(case, name)) for name in self._names}
            for case in range(len(sweep.cases))
        ]

    def table(self, is_brief: bool = False) -> list[list[str]]:
        """Each case's means, give or take the 95% interval, under a row of headings."""
        names = [
            name
            for name in self._names
            if not is_brief
            or name in _IN_BRIEF
            or name.endswith((".placement_error", ".mean_age"))
            or name.startswith(PREFIX)
        ]
        return [[*map(key_heading, self._sweep.varied), *map(score_heading, names)]] + [
            [*map(show, case.values.values()), *(self._mean(at, name) for name in names)]
            for at, case in enumerate(self._sweep.cases)
        ]

    def comparison(self) -> str:
        """One sentence: the best combination and its margin, or that none is clearly best."""
        sweep = self._sweep
        runs = [
            [self._scores[case, seed] for seed in sweep.seeds if (case, seed) in self._scores]
            for case in range(len(sweep.cases))
        ]
        name = shared_score(runs, _DECIDING)
        cases = [case for case in range(len(runs)) if self._values(case, name)]
        if not cases:
            return "There is no score to show."
        best, *others = sorted(cases, key=lambda case: self._estimates[case][name].mean)
        words = SCORES[name][0].lower()

        def scored(case: int) -> str:
            label = plain_label(sweep.cases[case].values)
            return self._mean(case, name) + f" with {label}" * bool(label)

        if not others:
            return f"The {words} is {scored(best)}."
        margins = {case: self._margin(best, case, name) for case in others}
        least = _LEAST_MARGIN * abs(self._estimates[best][name].mean)
        # The continuum model has no chance in it, so one run is enough.
        tied = [
            case
            for case, margin in margins.items()
            if not (margin.mean > least and (sweep.continuum or margin.low > 0))
        ]
        if not tied:
            return (
                f"The lowest {words} is {scored(best)}, against {scored(others[0])}: "
                f"a margin of {_plus_minus(margins[others[0]])}."
            )
        among = f" among the best {len(tied) + 1}" * (len(tied) < len(others))
        few = ", and one seed cannot show one" * (len(sweep.seeds) == 1 and not sweep.continuum)
        return (
            f"There is no clear difference in {words}{among}{few}: "
            f"{scored(best)}, and {scored(tied[-1])}."
        )

    def write(self, folder: Path) -> Path:
        """Write every file, and return the report's path."""
        self._write_tables(folder)
        sweep = self._sweep
        summary = {
            "varied": list(sweep.varied),
            "seeds": list(sweep.seeds),
            "runs": len(sweep.runs),
            "failed_runs": len(self._failures),
            "comparison": self.comparison(),
        }
        write_summary(summary, folder)
        with plots.plot_style():
            figures = SweepPlots(sweep, self._scores, self._names).figures()
            for name, figure in figures.items():
                plots.save_for_print(figure, folder / name)
            return write_page(self._page(figures), folder)

    def _mean(self, case: int, name: str) -> str:
        """A mean of only some runs, such as those that formed, says so."""
        known, runs = len(self._values(case, name)), len(self._sweep.seeds)
        return _plus_minus(self._estimates[case][name]) + f" ({known} of {runs})" * (
            0 < known < runs
        )

    def _values(self, case: int, name: str) -> list[float]:
        values = (self._scores.get((case, seed), {}).get(name) for seed in self._sweep.seeds)
        return [value for value in values if value is not None]

    def _margin(self, best: int, other: int, name: str) -> Estimate:
        """Seed by seed, since runs with one seed share their start."""
        pairs = (
            [self._scores.get((case, seed), {}).get(name) for case in (best, other)]
            for seed in self._sweep.seeds
        )
        return estimate(high - low for low, high in pairs if low is not None and high is not None)

    def _write_tables(self, folder: Path) -> None:
        sweep = self._sweep
        cases = [[*map(_cell, case.values.values()), case.feasible] for case in sweep.cases]
        write_csv(
            folder / "runs.csv",
            [*sweep.varied, "feasible", "seed", *self._names, "error"],
            (
                [
                    *cases[case],
                    seed,
                    *map(self._scores.get((case, seed), {}).get, self._names),
                    self._failures.get((case, seed)),
                ]
                for case, seed in sweep.runs
            ),
        )
        write_csv(
            folder / "summary.csv",
            [*sweep.varied, "feasible", "score", "runs", "mean", "std", "ci95_low", "ci95_high"],
            (
                [*cases[case], name, len(self._values(case, name)), *astuple(value)]
                for case, estimates in enumerate(self._estimates)
                for name, value in estimates.items()
            ),
        )

    def _page(self, figures: Mapping[str, Figure]) -> Page:
        sweep = self._sweep
        concerns = [
            f"{sweep.name_of(run)} failed: {reason}"
            for run, reason in sorted(self._failures.items())[:_MOST_FAILURES_LISTED]
        ]
        if len(self._failures) > len(concerns):
            concerns.append(f"runs.csv names the other {len(self._failures) - len(concerns):,}.")
        if warning := sweep.infeasibility_warning():
            concerns.append(warning)
        finished = counted(len(self._scores), "run") + " finished"
        headline = f"{finished}, and {len(self._failures):,} failed" if self._failures else finished
        caption = "Means over the seeds, with 95% confidence intervals." * (len(sweep.seeds) > 1)
        table = self.table()
        rest = " summary.csv has the rest." * (len(table) > _MOST_ROWS + 1)
        return Page(
            f"Sweep · {'continuum model' if sweep.continuum else 'simulated robots'} · "
            f"{counted(len(sweep.cases), 'combination')} × {counted(len(sweep.seeds), 'seed')}",
            "neutral" if not self._failures else "mixed" if self._scores else "bad",
            f"{headline}.",
            self.comparison(),
            concerns,
            [
                Section("Scores", f"{caption} Each faint dot is one run.", figures.get("sweep")),
                *(
                    Section("Other scores", "", figures[name])
                    for name in figures.keys() - {"sweep"}
                ),
                Section("Table", caption + rest, table=table[: _MOST_ROWS + 1]),
            ],
        )


def _cell(value: Any) -> Any:
    """Numbers stay numbers: as text, a negative one would be escaped as a formula."""
    numbers = as_numbers([value])
    return numbers[0] if numbers else show(value)


def _plus_minus(value: Estimate) -> str:
    if math.isnan(value.mean):
        return "–"
    margin = value.high - value.mean
    return f"{value.mean:.3g}" + ("" if math.isnan(margin) else f" ± {margin:.2g}")
