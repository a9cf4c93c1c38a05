"""Figure 3: the bimodal case with 1,000 robots, over 50 seeds, at the paper's Δt."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.design.theory import design_on
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.report.palette import INK, ROLE_COLOURS, ROLE_NAMES
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.closed_loop import simulate
from swarm_density_control.studies import solution_plots as panels
from swarm_density_control.studies.paper.experiment import Reproduced, near, shipped
from swarm_density_control.studies.statistics import estimate
from swarm_density_control.studies.workers import Job
from swarm_density_control.targets.scores import Scorer

TITLE = "Robots"
_PRINTED_RATES = "printed rates"


@dataclass(frozen=True)
class _Run:
    """`position` and `role` are at the start and the end."""

    scenario: Scenario
    summary: dict[str, Any]
    metrics: dict[str, Floats]
    position: Floats
    role: Integers


def jobs(quick: bool) -> Mapping[Hashable, Job]:
    seeds, rate = (2, 10.0) if quick else (50, 1000.0)
    cases: dict[Hashable, dict[str, Any]] = {seed: {"seed": seed} for seed in range(seeds)}
    cases[_PRINTED_RATES] = {"control.leader_ratio": 2.0}
    return {
        key: partial(_run, shipped("paper_bimodal", {"control.rate": rate, **changes}))
        for key, changes in cases.items()
    }


def _run(scenario: Scenario) -> _Run:
    result = simulate(scenario)
    position, role = result.position[[0, -1]].astype(float), result.role[[0, -1]]
    return _Run(result.scenario, result.summary, result.metrics, position, role)


def findings(results: Mapping[Hashable, _Run]) -> Reproduced:
    runs = [run for key, run in results.items() if key != _PRINTED_RATES]
    columns = {
        "seed": [run.scenario.seed for run in runs],
        "final_kl": [run.metrics["kl"][-1] for run in runs],
        "final_ratio": [run.metrics["leaders"][-1] / run.metrics["followers"][-1] for run in runs],
        "kl": [run.summary["kl"] for run in runs],
        "leader_ratio": [run.summary["leader_ratio"] for run in runs],
    }
    claims = []
    for quantity, column, paper, tolerance in (
        ("Final KL", "final_kl", 0.02, 0.01),
        ("KL over the last 5 s", "kl", 0.02, 0.01),
        ("Final leaders per follower", "final_ratio", 0.48, 0.1),
        ("Leaders per follower over the last 5 s", "leader_ratio", 0.48, 0.1),
    ):
        ours = estimate(columns[column])
        claims.append(near(quantity, paper, ours.mean, tolerance, f" ± {ours.std:.2g}"))
    printed = results[_PRINTED_RATES].summary["leader_ratio"]
    claims.append(near("The same with K_FL = 2, K_LF = 1 as printed; one seed", 0.48, printed, 0.1))
    caption = (
        f"Above, the first seed. Below, the mean of {len(runs)} seeds at "
        f"Δt = {runs[0].scenario.period:g} s, in a band of one standard deviation."
    )
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return Reproduced(caption, _figure(runs), claims, rows)


def _figure(runs: list[_Run]) -> Figure:
    figure, ((total, populations, rings), (kl, masses, spread)) = plots.new_figure(2, 3, 2.8)
    first = runs[0]
    scorer = Scorer(first.scenario)
    grid = scorer.grid
    start, end = (
        scorer.densities(*state) for state in zip(first.position, first.role, strict=True)
    )
    panels.draw_total(total, grid, start.sum(axis=0), end.sum(axis=0), scorer.target)
    panels.draw_populations(populations, grid, end, design_on(grid, first.scenario).steady_state)
    _draw_rings(rings, first)
    total.set_title("The whole swarm")
    populations.set_title("Populations at the end")

    time = first.metrics["time"]
    _draw_band(kl, time, [run.metrics["kl"] for run in runs], INK)
    kl.set(ylabel="KL divergence", title="Score")
    for role, column in ((Role.LEADER, "leaders"), (Role.FOLLOWER, "followers")):
        shares = [run.metrics[column] / run.scenario.robot_count for run in runs]
        _draw_band(masses, time, shares, ROLE_COLOURS[role])
    masses.set(ylabel="Mass", title="Masses")
    scores = np.array([(run.summary["leader_ratio"], run.summary["kl"]) for run in runs])
    spread.plot(*scores.T, ".", color=INK)
    spread.errorbar(0.48, 0.02, 0.01, 0.1, "s", color=ROLE_COLOURS[Role.LEADER], capsize=3, lw=1)
    spread.set(
        title="Each seed, and the paper's range", xlabel="Leaders per follower",
        ylabel="KL divergence", ylim=(0, None),
    )  # fmt: skip
    panels.legend_above(figure, total, populations)
    return figure


def _draw_rings(axes: Axes, run: _Run) -> None:
    for radius, role in zip((1.0, 0.8, 0.6), ROLE_NAMES, strict=True):
        angle = run.position[-1, run.role[-1] == role, 0]
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        axes.plot(x, y, ".", color=ROLE_COLOURS[role], alpha=0.3, markeredgewidth=0)
    axes.set(aspect="equal", title="Robots at the end, by role")
    axes.set_axis_off()


def _draw_band(axes: Axes, time: Floats, curves: Sequence[Floats], colour: str) -> None:
    mean, std = np.mean(curves, axis=0), np.std(curves, axis=0, ddof=1)
    axes.fill_between(time, mean - std, mean + std, color=colour, alpha=0.25, linewidth=0)
    axes.plot(time, mean, color=colour)
    axes.set(xlabel="Time (s)", xlim=(0, time[-1]), ylim=(0, 1.1 * (mean + std).max()))
    axes.grid(True)
