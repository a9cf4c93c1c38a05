"""Do the robots approach the continuum solution as their number N grows? The paper leaves it open.

Two things part them. Sampling error shrinks with N. The bias of the controller's KDE shrinks only
with its bandwidth σ; the solver's `blurred` mode has that bias and no sampling error, which lets
the two be told apart. Robots and solutions are blurred by the same fixed kernel before they are
compared, so the ruler adds no bias of its own.
"""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.report import plots
from swarm_density_control.report.palette import INK, SERIES_COLOURS
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.closed_loop import simulate
from swarm_density_control.simulation.continuum import solve
from swarm_density_control.studies.paper.bimodal import FEASIBLE
from swarm_density_control.studies.paper.experiment import Reproduced, new, shipped
from swarm_density_control.studies.solution_plots import DASHED
from swarm_density_control.studies.statistics import estimate, power_law
from swarm_density_control.studies.workers import Job

TITLE = "Convergence"
_BANDWIDTH = 0.2
# In the transient, where the solution is neither the start nor the target.
_TIMES = (1.0, 1.5, 2.0)

# By ("robots", σ, N, seed), ("blurred", σ) or ("ideal",): the blurred density at each of `_TIMES`.
Results = Mapping[tuple[Any, ...], Floats]


def _shrinking(count: int) -> float:
    """The usual rate for a KDE in 1D, through the fixed bandwidth at 1,000 robots."""
    return _BANDWIDTH * (count / 1000) ** -0.2


def jobs(quick: bool) -> Mapping[Hashable, Job]:
    counts, seeds = [100_000, 30_000, 10_000, 3000, 1000, 300, 100], 8
    common: dict[str, Any] = {**FEASIBLE, "duration": _TIMES[-1]}
    if quick:
        counts, seeds = [1000, 100], 2
        common.update({"arena.cells": 48, "control.rate": 20.0})

    def case(changes: dict[str, Any]) -> Scenario:
        return shipped("paper_bimodal", {**common, **changes})

    planned: dict[Hashable, Job] = {("ideal",): partial(solution_densities, case({}))}
    for count in counts:
        for sigma in (_BANDWIDTH, _shrinking(count)):
            blurred = case({"control.bandwidth": sigma, "solver.mode": "blurred"})
            planned["blurred", sigma] = partial(solution_densities, blurred)
            for seed in range(seeds):
                robots = case({"control.bandwidth": sigma, "swarm.count": count, "seed": seed})
                planned["robots", sigma, count, seed] = partial(robot_densities, robots)
    return planned


def robot_densities(scenario: Scenario) -> Floats:
    result, grid = simulate(scenario), control_grid(scenario)
    estimator = DensityEstimator(grid, scenario.metrics.bandwidth)
    frames = result.position[_frames(result.time)].astype(float)
    counts = np.concatenate([Stencil(grid, position).deposit() for position in frames])
    return estimator(counts, scenario.robot_count)


def solution_densities(scenario: Scenario) -> Floats:
    solution = solve(scenario)
    total = solution.density[_frames(solution.time)].sum(axis=1)
    return solution.grid.smooth(total, scenario.metrics.bandwidth)


def _frames(times: Floats) -> list[int]:
    return [np.flatnonzero(np.isclose(times, time))[0] for time in _TIMES]


def distance(densities: Floats, reference: Floats) -> float:
    """Relative, in L², over all the times."""
    return float(np.linalg.norm(densities - reference) / np.linalg.norm(reference))


def findings(results: Results) -> Reproduced:
    counts = sorted({key[2] for key in results if key[0] == "robots"})
    seeds = sorted({key[3] for key in results if key[0] == "robots"})
    ideal = results[("ideal",)]
    fixed, sigmas = [_BANDWIDTH] * len(counts), [_shrinking(count) for count in counts]

    def errors(bandwidths: list[float], reference: Floats) -> Floats:
        """One row for each seed."""
        cases = list(zip(bandwidths, counts, strict=True))
        rows = ([results["robots", sigma, count, seed] for sigma, count in cases] for seed in seeds)
        return np.array([[distance(densities, reference) for densities in row] for row in rows])

    sampling = errors(fixed, results["blurred", _BANDWIDTH])
    stalled, total = errors(fixed, ideal), errors(sigmas, ideal)
    floor = distance(results["blurred", _BANDWIDTH], ideal)
    bias = [distance(results["blurred", sigma], ideal) for sigma in sigmas]
    claims = [
        new("Exponent in N, fixed σ, against the blurred model", _exponent(counts, sampling)),
        new(f"Bias at σ = {_BANDWIDTH} m, which no N removes", f"{floor:.1%}"),
        new("Exponent of the bias in σ", f"{power_law(sigmas, bias):.2f}"),
        new("Exponent in N, shrinking σ, against the paper's model", _exponent(counts, total)),
    ]
    columns: dict[str, Any] = {
        "robots": counts,
        "fixed_to_blurred": sampling.mean(axis=0),
        "fixed_to_ideal": stalled.mean(axis=0),
        "shrinking_bandwidth": sigmas,
        "shrinking_to_ideal": total.mean(axis=0),
        "shrinking_bias": bias,
    }
    caption = (
        "The relative L² distance from the robots' density to the continuum solution, in the "
        f"feasible bimodal case at t = {', '.join(f'{t:g}' for t in _TIMES)} s: the mean of "
        f"{len(seeds)} seeds, with its 95% confidence interval."
    )
    figure = _figure(counts, sampling, stalled, total, floor, bias)
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return Reproduced(caption, figure, claims, rows)


def _exponent(counts: list[int], errors: Floats) -> str:
    """Each seed gives one slope; this is their mean and its 95% interval."""
    slope = estimate(power_law(counts, row) for row in errors)
    return f"{slope.mean:.2f} ± {slope.high - slope.mean:.2f}"


def _figure(
    counts: list[int], sampling: Floats, stalled: Floats, total: Floats, floor: float,
    bias: list[float],
) -> Figure:  # fmt: skip
    figure, ((left, right),) = plots.new_figure(1, 2, 3.4, sharey=True)
    _draw_errors(left, counts, stalled, SERIES_COLOURS[1], "To the paper's model")
    _draw_errors(left, counts, sampling, SERIES_COLOURS[0], "To the blurred model: sampling error")
    _draw_errors(right, counts, total, SERIES_COLOURS[1], "To the paper's model")
    left.set(title=f"Fixed bandwidth, σ = {_BANDWIDTH} m", ylabel="Relative L² distance")
    right.set_title(f"Shrinking bandwidth, σ = {_BANDWIDTH} m × (N/1000)^−0.2")
    for axes, biases in ((left, [floor] * len(counts)), (right, bias)):
        axes.plot(counts, biases, color=INK, label="Between the two models: KDE bias", **DASHED)
        for axis in "xy":
            plots.log_scale(axes, axis)
        axes.set_xlabel("Robots, N")
        axes.grid(True)
        axes.legend(loc="upper right")
    return figure


def _draw_errors(axes: Axes, counts: list[int], errors: Floats, colour: str, label: str) -> None:
    means = [estimate(column) for column in errors.T]
    margins = [value.high - value.mean for value in means]
    middle = [value.mean for value in means]
    axes.errorbar(counts, middle, margins, fmt="o-", color=colour, capsize=3, ms=4, label=label)
