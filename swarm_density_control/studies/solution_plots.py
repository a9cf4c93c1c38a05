"""Panels that show a continuum solution, for its report and for the paper's figures."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.report.palette import INK, ROLE_COLOURS, ROLE_NAMES, TARGET_COLOUR
from swarm_density_control.simulation.continuum import Solution

DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
# Below this, a score is rounding.
_SMALLEST_SCORE = 1e-14


def draw_total(axes: Axes, grid: Grid, start: Floats, end: Floats, target: Floats) -> None:
    """The whole swarm over its target, in 1D."""
    plots.draw_field(axes, grid, target, TARGET_COLOUR, label="Target", linewidth=4)
    plots.draw_field(axes, grid, start, label="Start", linestyle=":", linewidth=1.2)
    plots.draw_field(axes, grid, end, label="End")
    axes.set_ylim(bottom=0)


def draw_populations(axes: Axes, grid: Grid, densities: Floats, predicted: Floats) -> None:
    """The three densities under their predictions, in 1D."""
    axes.axhline(0, color=TARGET_COLOUR, linewidth=0.8)
    for role, name in ROLE_NAMES.items():
        plots.draw_field(axes, grid, densities[role], ROLE_COLOURS[role], label=name, linewidth=2)
        label = "Predicted" if role == Role.NON_PLASTIC else None
        plots.draw_field(axes, grid, predicted[role], label=label, **DASHED)


def draw_kl(axes: Axes, time: Floats, kl: Floats, **line: Any) -> None:
    axes.plot(time, np.maximum(kl, _SMALLEST_SCORE), **{"color": INK, **line})
    plots.log_scale(axes)
    axes.set(xlabel="Time (s)", ylabel="KL divergence", xlim=(0, time[-1]))
    axes.grid(True)


def draw_masses(axes: Axes, solution: Solution) -> None:
    time = solution.metrics["time"]
    predicted = solution.grid.integrate(solution.steady_state)
    for role in (Role.LEADER, Role.FOLLOWER):
        mass = solution.metrics[f"{role.name.lower()}_mass"]
        axes.plot(time, mass, color=ROLE_COLOURS[role], label=ROLE_NAMES[role], linewidth=2)
        axes.axhline(predicted[role], color=INK, **DASHED)
    axes.set(xlabel="Time (s)", ylabel="Mass", xlim=(0, time[-1]), ylim=(0, None))


def draw_control(axes: Axes, solution: Solution, name: str) -> None:
    """`u` or `q` at the end: a curve in 1D, and else a map, in 3D of the middle layer."""
    grid = solution.grid
    field, label = solution.reaction, f"q (1/(m{('', '²', '³')[len(grid.shape) - 1]} s))"
    if len(grid.shape) == 1:
        if name == "u":
            field, label = solution.velocity[0], "u (m/s)"
        axes.plot(grid.coordinates[0], field, color=INK)
        axes.set_ylabel(label)
        plots.frame_arena(axes, grid.arena, (0,))
        return
    if name == "u":
        field, label = np.linalg.norm(solution.velocity, axis=0), "|u| (m/s)"
    layer = field[..., grid.shape[2] // 2] if field.ndim == 3 else field
    top = np.nan_to_num(np.abs(layer)).max() or 1.0
    colours, bottom = ("Oranges", 0) if name == "u" else ("RdBu_r", -top)
    mesh = axes.pcolormesh(*grid.coordinates[:2], layer.T, cmap=colours, vmin=bottom, vmax=top)
    plots.frame_arena(axes, grid.arena, (0, 1))
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.03, 1)))
    axes.set_title(label)


def draw_population_maps(panels: Any, solution: Solution) -> None:
    """Each population above its prediction, on two rows of panels, as far as they reach."""
    plan = FloorPlan.of(solution.scenario)
    for column, (role, name) in zip(panels.T, ROLE_NAMES.items(), strict=False):
        fields = {name: solution.density[-1, role], "Predicted": solution.steady_state[role]}
        plots.draw_fields(column, solution.grid, fields, colour=ROLE_COLOURS[role], plan=plan)


def legend_above(figure: Figure, *panels: Axes) -> None:
    """One legend for the labels of some panels, in a strip of its own."""
    handles = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    strip = 0.3 / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - strip))  # type: ignore[union-attr, call-arg]
    figure.legend(handles.values(), handles.keys(), loc="upper center", ncol=len(handles))
