"""A sweep's figures, at the size of a paper's page and with plain labels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from swarm_density_control.report import plots
from swarm_density_control.report.palette import INK
from swarm_density_control.results.own_scores import PREFIX
from swarm_density_control.scenario.file_keys import is_file_key
from swarm_density_control.scenario.keys import setting_for
from swarm_density_control.studies.statistics import estimate
from swarm_density_control.studies.sweep import (
    OVER_TIME,
    Run,
    Scores,
    Sweep,
    show,
    title_and_unit,
)

_WIDTH, _ROW_HEIGHT = 7.2, 2.5  # inches
_MOST_CURVES, _MOST_SERIES_NAMED = 7, 14
# Lines stay apart in a black and white print.
_DASHES = ("-", "--", "-.", ":")
# Positive values that span this factor get a logarithmic axis.
_WIDE_RANGE = 30


class SweepPlots:
    """`names` are the scores that some run has."""

    def __init__(self, sweep: Sweep, scores: Mapping[Run, Scores], names: Sequence[str]) -> None:
        self._sweep, self._names = sweep, names
        self._runs = [
            [scores[case, seed] for seed in sweep.seeds if (case, seed) in scores]
            for case in range(len(sweep.cases))
        ]
        self._error = shared_score(self._runs, ("placement_error", "mean_age", "shape_error"))

    def figures(self) -> dict[str, Figure]:
        """`sweep` compares the runs. `scores` has whatever it had no room for."""
        runs = [run for case in self._runs for run in case]
        if not any(OVER_TIME in run for run in runs):
            return {"sweep": self._figure(self._names)} if self._names else {}
        # Only a swarm that has a placement error can be said to form.
        formed = ["time_to_form"] if self._error == "placement_error" else []
        main = [self._error, *formed, "distance"]
        main += [name for name in self._names if name.startswith(PREFIX)]
        rest = [name for name in self._names if name not in main]
        curves = [OVER_TIME] if len(self._runs) <= _MOST_CURVES else []
        figures = {"sweep": self._figure(curves + main)}
        return figures | ({"scores": self._figure(rest)} if rest else {})

    def _figure(self, names: Sequence[str]) -> Figure:
        figure, panels = plots.new_figure(math.ceil(len(names) / 2), 2, _ROW_HEIGHT, _WIDTH)
        for axes in panels.flat[len(names) :]:
            axes.remove()
        for number, (axes, name) in enumerate(zip(panels.flat, names, strict=False)):
            title = self._draw_curves(axes) if name == OVER_TIME else self._draw_score(axes, name)
            axes.set_title(f"({chr(ord('a') + number)}) {title}")
            axes.grid(axis="y")
            axes.set_axisbelow(True)
            axes.tick_params(labelcolor=INK, labelsize=8)
            for label in (axes.xaxis.label, axes.yaxis.label):
                label.set_color(INK)
        if 1 < len(panels[0, 0].get_legend_handles_labels()[1]) <= _MOST_SERIES_NAMED:
            panels[0, 0].legend(fontsize=8)
        return figure

    def _draw_curves(self, axes: Axes) -> str:
        means = []
        for case, runs in enumerate(self._runs):
            curves = [run[OVER_TIME] for run in runs if self._error in run.get(OVER_TIME, ())]
            if not curves:
                continue
            columns = zip(*(curve[self._error] for curve in curves), strict=False)
            mean, _, low, high = np.array([astuple(estimate(each)) for each in columns]).T
            time, colour = curves[0]["time"][: len(mean)], f"C{case}"
            label = plain_label(self._sweep.cases[case].values)
            axes.plot(time, mean, _DASHES[case % len(_DASHES)], color=colour, label=label)
            axes.fill_between(time, low, high, color=colour, alpha=0.2, linewidth=0)
            means += mean.tolist()
        if _is_wide(means):
            plots.log_scale(axes)
            axes.set_ylim(bottom=np.nanmin(means) / 2)
        axes.set(xlabel="Time (s)", ylabel=score_heading(self._error))
        axes.margins(x=0)
        return "Error over time"

    def _draw_score(self, axes: Axes, name: str) -> str:
        """The first key goes across, with a line for each combination of the rest."""
        cases, (title, unit) = self._sweep.cases, title_and_unit(name)
        key, values = next(iter(self._sweep.varied.items()), ("", [""]))
        numbers = as_numbers(values)
        across = np.array(numbers or range(len(values)), float)
        order, lines, means = across.argsort(), len(cases) // len(values), []
        for line in range(lines):
            x = across[order] + (0 if numbers else 0.4 * (line - (lines - 1) / 2) / lines)
            members = (order * lines + line).tolist()
            if len(cases) <= _MOST_CURVES:
                colours = [f"C{member}" for member in members]
            else:
                colours = [f"C{line}"] * len(members)
            points = zip(x, members, colours, strict=True)
            means += [self._draw_case(axes, name, *point) for point in points]
            label = plain_label({k: v for k, v in cases[line].values.items() if k != key})
            if len(cases) > _MOST_CURVES:
                style = "o-" if numbers else "o"
                axes.plot(x, means[-len(x) :], style, color=colours[0], label=label, markersize=4)
            elif numbers:
                axes.plot(x, means[-len(x) :], color=INK, linewidth=0.6, zorder=1)
        if not numbers:
            axes.set_xticks(across, [_value(key, value) for value in values])
            axes.set_xlim(-0.5, len(values) - 0.5)
        elif _is_wide(numbers):
            plots.log_scale(axes, "x")
        elif all(isinstance(number, int) for number in numbers):
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        if _is_wide(means):
            plots.log_scale(axes)
        elif unit in ("s", "m"):
            axes.set_ylim(0, 1.15 * max(axes.get_ylim()[1], 0.1))
        axes.set(xlabel=key and key_heading(key), ylabel=score_heading(name))
        return f"Final {title.lower()}" if name == self._error else title

    def _draw_case(self, axes: Axes, name: str, place: float, case: int, colour: str) -> float:
        """A dot for each run, and their mean, which is returned, with its interval."""
        runs = [run[name] for run in self._runs[case] if name in run]
        known = [value for value in runs if value is not None]
        mean, _, _, high = astuple(estimate(known))
        axes.plot([place] * len(known), known, ".", color=colour, alpha=0.25)
        axes.errorbar(place, mean, high - mean, fmt="o", color=colour, capsize=3, markersize=5)
        if len(known) < len(runs):
            # The mean is of these runs only, and so flatters.
            axes.text(
                place, 0.99, f"{len(known)} of {len(runs)}\nruns", fontsize=7, ha="center",
                va="top", transform=axes.get_xaxis_transform(),
            )  # fmt: skip
            axes.update_datalim([(place, 1)], updatey=False)
        return float(mean)


def as_numbers(values: Sequence[Any]) -> list[float]:
    """The values as places on an axis, or nothing if any is not one finite number."""
    items = [
        value[0] if isinstance(value, tuple) and len(value) == 1 else value for value in values
    ]
    return items if all(type(x) in (int, float) and math.isfinite(x) for x in items) else []


def shared_score(cases: Sequence[Sequence[Scores]], names: Sequence[str]) -> str:
    """The first score that every case with a finished run has, or else the last."""
    for name in names:
        if all(any(run.get(name) is not None for run in runs) for runs in cases if runs):
            break
    return name


def plain_label(values: Mapping[str, Any]) -> str:
    """Such as "transport, robot max speed 0.2 m/s". A word speaks for itself."""
    return ", ".join(
        _value(key, value)
        if isinstance(value, str)
        else f"{_words(key)} {show(value)} {_unit(key).replace('1/', 'per ')}".strip()
        for key, value in values.items()
    )


def key_heading(key: str) -> str:
    return _with_unit(_words(key).capitalize(), _unit(key))


def score_heading(name: str) -> str:
    return _with_unit(*title_and_unit(name))


def _value(key: str, value: Any) -> str:
    return Path(value).name if is_file_key(key) else show(value)


def _unit(key: str) -> str:
    return setting.unit if (setting := setting_for(key)) else ""


def _words(key: str) -> str:
    return key.replace("control.options.", "option ").replace(".", " ").replace("_", " ")


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _is_wide(values: Sequence[float]) -> bool:
    numbers = np.array(values, float)
    least, most = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=0)
    return bool(0 < least <= most / _WIDE_RANGE)
