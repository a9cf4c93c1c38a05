"""The tables, plots and report that `sweep` writes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_density_control.report import plots
from swarm_density_control.report.verdict import counted
from swarm_density_control.results.files import write_summary
from swarm_density_control.scenario.linked_files import FILE_KEYS
from swarm_density_control.studies.page import Page, Section, write_page
from swarm_density_control.studies.statistics import Estimate, estimate
from swarm_density_control.studies.sweep import SCORES, Run, Scores, Sweep, describe, show
from swarm_density_control.tables import write_csv

_MOST_ROWS = 200
_MOST_FAILURES_LISTED = 5
_MOST_SERIES_NAMED = 14
# Positive values that span this factor get a logarithmic axis.
_WIDE_RANGE = 30


class SweepResults:
    """What a sweep's runs gave, in the sweep's order however they finished."""

    def __init__(
        self, sweep: Sweep, scores: Mapping[Run, Scores], failures: Mapping[Run, str]
    ) -> None:
        self._sweep, self._failures = sweep, failures
        self._scores = {run: scores[run] for run in sweep.runs if run in scores}
        self._names = [
            name
            for name in SCORES
            if any(run.get(name) is not None for run in self._scores.values())
        ]
        self._estimates = [
            {name: estimate(self._values(case, name)) for name in self._names}
            for case in range(len(sweep.cases))
        ]

    def table(self) -> list[list[str]]:
        """Each case's means, give or take the 95% interval, under a row of headings."""
        return [[*self._sweep.varied, *self._names]] + [
            [*map(show, case.values.values()), *map(_plus_minus, estimates.values())]
            for case, estimates in zip(self._sweep.cases, self._estimates, strict=True)
        ]

    def write(self, folder: Path) -> Path:
        """Write every file, and return the report's path."""
        self._write_tables(folder)
        sweep = self._sweep
        summary = {
            "varied": list(sweep.varied),
            "seeds": list(sweep.seeds),
            "runs": len(sweep.runs),
            "failed_runs": len(self._failures),
        }
        write_summary(summary, folder)
        with plots.plot_style():
            figure, picture = self._figure(), folder / "sweep.png"
            if figure:
                plots.save_figure(figure, picture)
            return write_page(self._page(picture if figure else None), folder)

    def _values(self, case: int, name: str) -> list[float]:
        values = (self._scores.get((case, seed), {}).get(name) for seed in self._sweep.seeds)
        return [value for value in values if value is not None]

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

    def _page(self, picture: Path | None) -> Page:
        sweep = self._sweep
        concerns = [
            f"{sweep.name_of(run)} failed: {reason}"
            for run, reason in sorted(self._failures.items())[:_MOST_FAILURES_LISTED]
        ]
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
            self._best(),
            concerns,
            [
                Section("Scores", f"{caption} Each faint dot is one run.", picture),
                Section("Table", caption + rest, table=table[: _MOST_ROWS + 1]),
            ],
        )

    def _best(self) -> str:
        if "shape_error" not in self._names:
            return "There is no score to show."
        errors = [estimates["shape_error"] for estimates in self._estimates]
        best = int(np.nanargmin([error.mean for error in errors]))
        if not self._sweep.varied:
            return f"The shape error is {_plus_minus(errors[best])}."
        where = describe(self._sweep.cases[best].values)
        return f"The lowest shape error is {_plus_minus(errors[best])}, with {where}."

    def _figure(self) -> Figure | None:
        """A panel for each score, with the first key across and a line for each of the rest."""
        if not self._names:
            return None
        rows = math.ceil(len(self._names) / 2)
        figure, panels = plots.new_figure(rows, 2)
        for axes in panels.flat[len(self._names) :]:
            axes.remove()
        for axes, name in zip(panels.flat, self._names, strict=False):
            self._draw(axes, name)
        if 1 < len(panels[0, 0].containers) <= _MOST_SERIES_NAMED:
            panels[0, 0].legend(fontsize=8)
        return figure

    def _draw(self, axes: Axes, name: str) -> None:
        cases, seeds = self._sweep.cases, self._sweep.seeds
        key, values = next(iter(self._sweep.varied.items()), ("", [""]))
        numbers = _as_numbers(values)
        across = np.array(numbers or range(len(values)), float)
        order, lines = across.argsort(), len(cases) // len(values)
        for line in range(lines):
            x = across[order] + (0 if numbers else 0.4 * (line - (lines - 1) / 2) / lines)
            members = (order * lines + line).tolist()
            mean, _, _, high = np.array([astuple(self._estimates[i][name]) for i in members]).T
            label = describe({k: v for k, v in cases[line].values.items() if k != key})
            colour, style = f"C{line}", "o-" if numbers else "o"
            axes.errorbar(x, mean, high - mean, fmt=style, color=colour, capsize=3, label=label)
            for place, member in zip(x, members, strict=True):
                runs = self._values(member, name) if len(seeds) > 1 else []
                axes.plot([place] * len(runs), runs, ".", color=colour, alpha=0.25)
        if not numbers:
            labels = [Path(v).name if key in FILE_KEYS else show(v) for v in values]
            axes.set_xticks(across, labels)
            axes.set_xlim(-0.5, len(values) - 0.5)
        elif _is_wide(numbers):
            plots.log_scale(axes, "x")
        if _is_wide([estimates[name].mean for estimates in self._estimates]):
            plots.log_scale(axes)
        axes.set(title=name, xlabel=key)
        axes.grid(True)


def _as_numbers(values: Sequence[Any]) -> list[float]:
    """The values as places on an axis, or nothing if any is not one finite number."""
    items = [
        value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in values
    ]
    return items if all(type(x) in (int, float) and math.isfinite(x) for x in items) else []


def _is_wide(values: Sequence[float]) -> bool:
    return bool(0 < np.nanmin(values) <= np.nanmax(values) / _WIDE_RANGE)


def _cell(value: Any) -> Any:
    """Numbers stay numbers: as text, a negative one would be escaped as a formula."""
    numbers = _as_numbers([value])
    return numbers[0] if numbers else show(value)


def _plus_minus(value: Estimate) -> str:
    if math.isnan(value.mean):
        return "–"
    margin = value.high - value.mean
    return f"{value.mean:.3g}" + ("" if math.isnan(margin) else f" ± {margin:.2g}")
