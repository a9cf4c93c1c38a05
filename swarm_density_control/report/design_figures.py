"""The figures of `check --out`: what the theory predicts before anything moves."""

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats
from swarm_density_control.control.design import Design
from swarm_density_control.report import plots
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    INK,
    ROLE_COLOURS,
    ROLE_NAMES,
    TARGET_COLOUR,
)
from swarm_density_control.robots.state import Role


def excess(design: Design) -> Floats:
    """By how much the non-plastic followers alone are denser than the target."""
    return np.maximum(design.steady_state[Role.NON_PLASTIC] - design.target, 0)


def target(design: Design) -> Figure:
    """The target and, if there is any, the excess over it."""
    grid, too_many = design.grid, excess(design)
    if grid.arena.dimension > 1:
        maps = {"Target": (design.target, INK), "Infeasible": (too_many, ALERT_COLOUR)}
        return _maps(design, maps)
    figure, ((axes,),) = plots.new_figure()
    x, settled = grid.coordinates[0], design.steady_state[Role.NON_PLASTIC]
    plots.draw_field(axes, grid, design.target, label="Target")
    if settled.any():
        role = Role.NON_PLASTIC
        plots.draw_field(axes, grid, settled, ROLE_COLOURS[role], label=ROLE_NAMES[role], ls="--")
    if too_many.any():
        axes.fill_between(
            x, 0, 1, too_many > 0, transform=axes.get_xaxis_transform(),
            color=ALERT_COLOUR, alpha=0.15, linewidth=0, label="Infeasible",
        )  # fmt: skip
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    return figure


def steady_states(design: Design) -> Figure:
    fields = {name: (design.steady_state[r], ROLE_COLOURS[r]) for r, name in ROLE_NAMES.items()}
    if design.grid.arena.dimension > 1:
        return _maps(design, fields)
    figure, ((axes,),) = plots.new_figure()
    axes.axhline(0, color=TARGET_COLOUR, linewidth=0.8)
    for (name, (field, colour)), style in zip(fields.items(), ("-", "-.", "--"), strict=True):
        if field.any():
            plots.draw_field(axes, design.grid, field, colour, label=name, linestyle=style)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    return figure


def _maps(design: Design, fields: dict[str, tuple[Floats, str]]) -> Figure:
    fields = {title: drawn for title, drawn in fields.items() if drawn[0].any()}
    grid = design.grid
    planes = plots.planes(grid.arena.dimension)
    shape = (1, len(fields)) if len(planes) == 1 else (len(fields), len(planes))
    figure, axes = plots.new_maps(grid.arena, *shape, bars=True)
    groups = axes.reshape(len(fields), len(planes))
    for views, (title, (field, colour)) in zip(groups, fields.items(), strict=True):
        for view, plane in zip(views, planes, strict=True):
            plots.draw_fields([view], grid, {title: field}, colour=colour, plane=plane)
    return figure
