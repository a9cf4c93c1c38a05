"""The files and report that `solve` writes."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.design.theory import check_design, infeasibility_warning
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.report import plots
from swarm_density_control.report.palette import TARGET_COLOUR
from swarm_density_control.results.files import write_summary
from swarm_density_control.simulation.continuum import Solution
from swarm_density_control.studies import solution_plots as panels
from swarm_density_control.studies.page import Page, Section, write_page
from swarm_density_control.tables import write_csv

# The target counts as reached when the L² error is under this share of the target's own norm.
_REACHED = 0.01


def write_solution(solution: Solution, folder: Path) -> Path:
    """Write every file, and return the report's path."""
    write_summary({**solution.summary, "notes": solution.notes}, folder)
    metrics = solution.metrics
    write_csv(folder / "metrics.csv", list(metrics), zip(*metrics.values(), strict=True))
    names = ("time", "density", "target", "steady_state", "velocity", "reaction")
    arrays: dict[str, Any] = {name: getattr(solution, name) for name in names}
    arrays.update(zip("xyz", solution.grid.coordinates, strict=False))
    np.savez(folder / "densities.npz", **arrays)
    with plots.plot_style():
        return write_page(_page(solution), folder)


def _page(solution: Solution) -> Page:
    scenario, grid, summary = solution.scenario, solution.grid, solution.summary
    errors = solution.metrics["l2_error"] / grid.integrate(solution.target**2) ** 0.5
    concerns = list(solution.notes)
    if warning := infeasibility_warning(scenario, check_design(scenario)):
        concerns.append(warning)
    if errors[-1] <= _REACHED:
        tone, headline = "mixed" if concerns else "good", "The density reached the target"
    elif errors[-1] < errors[0] / 2:
        tone, headline = "mixed", "The density moved toward the target, and did not reach it"
    else:
        tone, headline = "bad", "The density did not reach the target"
    if summary["first_negative"]:
        headline += ". A population went negative"
    reason = (
        f"The relative L² error went from {errors[0]:.2g} to {errors[-1]:.2g}; {_REACHED} counts "
        f"as reached. The populations end within {summary['steady_state_error']:.2%} of the "
        f"predicted steady state. Mass was kept to {summary['mass_error']:.1g}."
    )
    subject = (
        f"Continuum solution · {scenario.solver.mode} mode · {scenario.duration:g} s · "
        f"{' × '.join(map(str, grid.shape))} cells · {summary['steps']:,} steps"
    )
    if summary["max_speed"]:
        subject += f" · speed limit {summary['max_speed']:.3g} m/s"
    return Page(subject, tone, f"{headline}.", reason, concerns, _sections(solution))


def _sections(solution: Solution) -> list[Section]:
    is_solid = solution.scenario.dimension == 3
    view = " The view is from above, summed along z." * is_solid
    return [
        Section("Density and target", f"The whole swarm.{view}", _total(solution)),
        Section(
            "Populations",
            f"Each population at the end, and the steady state that the theory predicts.{view}",
            _populations(solution),
        ),
        Section("Over time", "Dashed lines mark what the theory predicts.", _over_time(solution)),
        Section(
            "Control at the end",
            "The leaders' velocity u, blank where there are no leaders, and the net rate q at "
            "which followers become leaders." + " This is the middle layer in z." * is_solid,
            _control(solution),
        ),
    ]


def _total(solution: Solution) -> Figure:
    grid, (start, end) = solution.grid, solution.density[[0, -1]].sum(axis=1)
    if len(grid.shape) == 1:
        figure, ((axes,),) = plots.new_figure()
        panels.draw_total(axes, grid, start, end, solution.target)
        panels.legend_above(figure, axes)
        return figure
    figure, (row,) = plots.new_maps(grid.arena, 1, 3, bars=True)
    fields = {"Start": start, "End": end, "Target": solution.target}
    plots.draw_fields(row, grid, fields, plan=FloorPlan.of(solution.scenario))
    return figure


def _populations(solution: Solution) -> Figure:
    grid = solution.grid
    if len(grid.shape) == 1:
        figure, ((axes,),) = plots.new_figure()
        panels.draw_populations(axes, grid, solution.density[-1], solution.steady_state)
        panels.legend_above(figure, axes)
        return figure
    populations = 2 if solution.scenario.swarm.plastic_fraction == 1 else 3
    figure, axes = plots.new_maps(grid.arena, 2, populations, bars=True)
    panels.draw_population_maps(axes, solution)
    return figure


def _over_time(solution: Solution) -> Figure:
    figure, ((kl, error, masses),) = plots.new_figure(1, 3)
    time, distance = solution.metrics["time"], solution.metrics["l2_error"]
    panels.draw_kl(kl, time, solution.metrics["kl"])
    panels.draw_kl(error, time, distance, color=TARGET_COLOUR, linewidth=4)
    limits = error.get_ylim()
    predicted = distance[0] * np.exp(-solution.scenario.control.gain * time)
    panels.draw_kl(error, time, predicted, **panels.DASHED)
    error.set(ylabel="L² error", ylim=limits)
    panels.draw_masses(masses, solution)
    masses.legend()
    return figure


def _control(solution: Solution) -> Figure:
    figure, (row,) = plots.new_maps(solution.grid.arena, 1, 2, bars=True)
    for axes, name in zip(row, "uq", strict=True):
        panels.draw_control(axes, solution, name)
    return figure
