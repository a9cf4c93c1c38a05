"""Figure 1: the continuum takes a bimodal shape. As printed, and with a feasible p."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.design.theory import check_design
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.simulation.continuum import Solution, solve
from swarm_density_control.studies import solution_plots as panels
from swarm_density_control.studies.paper.experiment import (
    Claim,
    Reproduced,
    near,
    new,
    positive,
    shipped,
    small,
)
from swarm_density_control.studies.workers import Job

TITLE = "Bimodal"
FEASIBLE = {"swarm.plastic_fraction": 0.85}
_CASES: dict[str, dict[str, Any]] = {
    "As printed, p = 0.6": {},
    "As printed, physical mode": {"solver.mode": "physical"},
    "Feasible, p = 0.85": FEASIBLE,
}


def jobs(quick: bool) -> Mapping[Hashable, Job]:
    size = {"arena.cells": 32, "duration": 6.0} if quick else {}
    return {
        name: partial(solve, shipped("paper_bimodal", {**changes, **size}))
        for name, changes in _CASES.items()
    }


def findings(results: Mapping[str, Solution]) -> Reproduced:
    printed, physical, feasible = (results[name] for name in _CASES)
    design = check_design(printed.scenario)
    threshold = f"{design.min_plastic_fraction:.3f}"
    claims = [
        Claim("p̂, as printed", "< 0.6", threshold, "below p = 0.6", design.feasible),
        small("Departure of the error from exp(−Kt)", _departure_from_exponential(printed)),
        near("Leaders per follower", 0.5, printed.summary["leader_ratio"], 0.005),
        positive("Least final leader density, as printed", printed.density[-1, Role.LEADER].min()),
        positive("The same, p = 0.85", feasible.density[-1, Role.LEADER].min()),
        small("Densities against the theorem, p = 0.85", feasible.summary["steady_state_error"]),
        new("Final KL, as printed, in physical mode", f"{physical.metrics['kl'][-1]:.2g}"),
    ]
    caption = (
        "The equations as written, the same case with no density allowed below zero, and a "
        "feasible plastic fraction. u is blank where the leaders' density is not positive."
    )
    return Reproduced(caption, _figure(results), claims)


def _departure_from_exponential(solution: Solution) -> float:
    time, error = solution.metrics["time"], solution.metrics["l2_error"]
    return np.abs(error / error[0] * np.exp(solution.scenario.control.gain * time) - 1).max()


def _figure(solutions: Mapping[str, Solution]) -> Figure:
    figure, axes = plots.new_figure(6, len(solutions), 1.75)
    for column, (name, solution) in zip(axes.T, solutions.items(), strict=True):
        total, populations, kl, masses, velocity, reaction = column
        start, end = solution.density[[0, -1]].sum(axis=1)
        panels.draw_total(total, solution.grid, start, end, solution.target)
        total.set_title(name)
        panels.draw_populations(
            populations, solution.grid, solution.density[-1], solution.steady_state
        )
        panels.draw_kl(kl, solution.metrics["time"], solution.metrics["kl"])
        panels.draw_masses(masses, solution)
        panels.draw_control(velocity, solution, "u")
        panels.draw_control(reaction, solution, "q")
    for row in axes[:4]:
        limits = np.array([panel.get_ylim() for panel in row])
        for panel in row:
            panel.set_ylim(limits.min(), limits.max())
    panels.legend_above(figure, *axes[:2, 0])
    return figure
