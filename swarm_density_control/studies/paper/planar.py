"""Figure 4: regulation in two dimensions, to t = 100."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np

from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.report.palette import ROLE_COLOURS, TARGET_COLOUR
from swarm_density_control.simulation.continuum import Solution, solve
from swarm_density_control.studies import solution_plots as panels
from swarm_density_control.studies.paper.experiment import (
    Reproduced,
    near,
    positive,
    shipped,
    small,
)
from swarm_density_control.studies.workers import Job

TITLE = "2D"
# The paper's plot of KL stops here, and so does ours.
_SHOWN_SECONDS = 10


def jobs(quick: bool) -> Mapping[Hashable, Job]:
    size = {"arena.cells": 16, "duration": 10.0} if quick else {}
    return {"solution": partial(solve, shipped("paper_2d", size))}


def findings(results: Mapping[str, Solution]) -> Reproduced:
    solution = results["solution"]
    summary, metrics = solution.summary, solution.metrics
    time, error = metrics["time"], metrics["l2_error"]
    settled = time[np.argmax(error < 0.01 * error[0])]
    leaders = solution.density[:, Role.LEADER].min(axis=(1, 2))
    claims = [
        near("Leaders' mass", 0.26, summary["leader_mass"], 0.01),
        near("Plastic followers' mass", 0.53, summary["follower_mass"], 0.01),
        near("Seconds for the error to fall to 1%", 5, settled, 1),
        small("Densities against the theorem", summary["steady_state_error"]),
        positive("Least final leader density", leaders[-1]),
        positive("Least leader density on the way", leaders.min()),
    ]

    figure, axes = plots.new_maps(solution.grid.arena, 3, 3, bars=True, width=11)
    panels.draw_population_maps(axes[:2], solution)
    kl, masses, lowest = axes[2]
    early = time <= _SHOWN_SECONDS
    panels.draw_kl(kl, time[early], metrics["kl"][early])
    panels.draw_masses(masses, solution)
    masses.set_xlim(0, _SHOWN_SECONDS)
    lowest.axhline(0, color=TARGET_COLOUR, linewidth=0.8)
    lowest.plot(solution.time, leaders, color=ROLE_COLOURS[Role.LEADER])
    lowest.set(xlabel="Time (s)", ylabel="Least leader density (1/m²)", xlim=(0, time[-1]))
    for panel in axes[2]:
        panel.set(title=panel.get_ylabel(), ylabel="")
    caption = f"The populations at t = {time[-1]:g} s above their predictions, and the way there."
    return Reproduced(caption, figure, claims)
