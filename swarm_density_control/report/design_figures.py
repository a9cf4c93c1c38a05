"""The figures of `check --out`: what the theory predicts before anything moves."""

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats
from swarm_density_control.design.reach import given_starts, robots_by_room
from swarm_density_control.design.theory import Design
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.fields.narrow_gaps import Gap
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.report import plots
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    INK,
    ROLE_COLOURS,
    ROLE_NAMES,
    TARGET_COLOUR,
)
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

_MOMENTS = 6


def excess(design: Design) -> Floats:
    """By how much the non-plastic followers alone are denser than the target."""
    return np.maximum(design.steady_state[Role.NON_PLASTIC] - design.target, 0)


def target(design: Design, plan: FloorPlan | None) -> Figure:
    """The target and, if there is any, the excess over it."""
    grid, too_many = design.grid, excess(design)
    if grid.arena.dimension > 1:
        maps = {"Target": (design.target, INK), "Infeasible": (too_many, ALERT_COLOUR)}
        return _maps(design, maps, plan)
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


def steady_states(design: Design, plan: FloorPlan | None) -> Figure:
    fields = {name: (design.steady_state[r], ROLE_COLOURS[r]) for r, name in ROLE_NAMES.items()}
    if design.grid.arena.dimension > 1:
        return _maps(design, fields, plan)
    figure, ((axes,),) = plots.new_figure()
    axes.axhline(0, color=TARGET_COLOUR, linewidth=0.8)
    for (name, (field, colour)), style in zip(fields.items(), ("-", "-.", "--"), strict=True):
        if field.any():
            plots.draw_field(axes, design.grid, field, colour, label=name, linestyle=style)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    return figure


def floor_plan(scenario: Scenario, plan: FloorPlan, gaps: list[Gap]) -> Figure:
    """Where robots can drive, and the gaps that are too narrow for them."""
    grid, planes = control_grid(scenario), plots.planes(scenario.dimension)
    assert isinstance(grid, FloorGrid)
    reached = np.zeros(grid.shape)
    reached[grid.free] = robots_by_room(grid, given_starts(scenario))[1 + grid.region] > 0
    places = np.reshape([gap.position for gap in gaps], (-1, scenario.dimension))
    figure, axes = plots.new_maps(grid.arena, 1, len(planes))
    for view, plane in zip(axes.flat, planes, strict=True):
        top = 4 * plots.project(grid, reached, plane).max()
        plots.draw_field(view, grid, reached, ROLE_COLOURS[Role.FOLLOWER], top, plane, plan)
        view.plot(*places[:, list(plane)].T, "x", color=ALERT_COLOUR, markeredgewidth=2)
    return figure


def motion(scenario: Scenario, target: Target, plan: FloorPlan | None) -> Figure:
    """The target at even times through the run."""
    grid = scoring_grid(scenario)
    figure, axes = plots.new_maps(grid.arena, 2, _MOMENTS // 2)
    for view, time in zip(axes.flat, np.linspace(0, scenario.foreseen, _MOMENTS), strict=True):
        plots.draw_field(view, grid, target.density(grid, time), plan=plan)
        view.set_title(f"{time:,.4g} s")
    return figure


def _maps(design: Design, fields: dict[str, tuple[Floats, str]], plan: FloorPlan | None) -> Figure:
    fields = {title: drawn for title, drawn in fields.items() if drawn[0].any()}
    grid = design.grid
    planes = plots.planes(grid.arena.dimension)
    shape = (1, len(fields)) if len(planes) == 1 else (len(fields), len(planes))
    figure, axes = plots.new_maps(grid.arena, *shape, bars=True)
    groups = axes.reshape(len(fields), len(planes))
    for views, (title, (field, colour)) in zip(groups, fields.items(), strict=True):
        for view, plane in zip(views, planes, strict=True):
            plots.draw_fields([view], grid, {title: field}, colour=colour, plane=plane, plan=plan)
    return figure
