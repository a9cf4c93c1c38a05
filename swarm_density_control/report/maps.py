"""The report's figures of where the robots were."""

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.design.theory import design_on
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.report import plots
from swarm_density_control.report.charts import short_names
from swarm_density_control.report.palette import INK, ROLE_COLOURS, ROLE_NAMES, TARGET_COLOUR
from swarm_density_control.report.swarm_drawing import SwarmDrawing, evenly
from swarm_density_control.results.history import Result, in_last_third
from swarm_density_control.scenario.herding import has_herd, without_herders
from swarm_density_control.targets.scores import Scorer

_MOST_POSITIONS_AVERAGED = 500_000
_MOST_PATHS = 100


def start_and_end(result: Result, drawing: SwarmDrawing) -> Figure:
    figure, moments = drawing.new_figure(moments=2)
    tracked = np.flatnonzero(np.isfinite(result.position[:, :, 0]).any(axis=1))
    first, last = tracked[[0, -1]] if len(tracked) else (0, -1)
    for views, frame, name in zip(moments, (first, last), ("Start", "End"), strict=True):
        drawing.draw_target(views, result.time[frame])
        drawing.draw_robots(views, frame)
        views[0].set_title(f"{name}, {result.time[frame]:,.1f} s")
    return figure


def paths(result: Result) -> Figure:
    world = world_of(result.scenario)
    planes = plots.planes(world.dimension)
    figure, (views,) = plots.new_maps(world, 1, len(planes))
    robots = evenly(result.scenario.real_count, _MOST_PATHS)
    position = result.position[:, robots].astype(float)
    if world.periodic:
        position[1:][(np.abs(np.diff(position, axis=0)) > world.size / 2).any(axis=2)] = np.nan
    for axes, plane in zip(views, planes, strict=True):
        up = position[..., plane[1]] if len(plane) == 2 else result.time
        lines = axes.plot(position[..., plane[0]], up, linewidth=0.8, alpha=0.8)
        axes.set_ylabel("Time (s)")
        plots.draw_obstacles(axes, _last_plan(result), plane)
        plots.frame_arena(axes, world, plane)
    if len(lines) <= 7:
        figure.legend(
            lines, short_names(result.names[: len(lines)]), loc="upper center", ncol=7, fontsize=8
        )
    return figure


def mean_densities(result: Result, drawing: SwarmDrawing, scorer: Scorer) -> Floats:
    """Each role's density, over as much of the run's last third as had the final target.

    With no target, it is over the whole run.
    """
    frames: Integers = np.arange(len(result.time))
    if result.has_target:
        last = drawing.backdrop_at(np.inf)
        settled = [drawing.backdrop_at(time) == last for time in result.time[:-1]]
        frames = frames[in_last_third(result.time) & np.array([*settled, True])]
    # Pooling frames into one large swarm averages them at the cost of a single estimate.
    most = max(1, _MOST_POSITIONS_AVERAGED // len(result.names))
    frames = frames[evenly(len(frames), most)]
    scenario = result.scenario
    position = np.vstack([without_herders(scenario, each) for each in result.position[frames]])
    return scorer.densities(position.astype(float), result.role[frames].ravel())


def density_and_target(result: Result, scorer: Scorer, densities: Floats) -> Figure:
    grid, fields = (
        scorer.grid,
        {"Herd" if has_herd(result.scenario) else "Swarm": densities.sum(axis=0)},
    )
    if result.has_target:
        fields["Target, blurred alike"] = scorer.blurred_target
    if grid.arena.dimension == 1:
        figure, ((axes,),) = plots.new_figure(height=2.7)
        for (label, field), colour in zip(fields.items(), (INK, TARGET_COLOUR), strict=False):
            plots.draw_field(axes, grid, field, colour, label=label, linewidth=2)
        axes.set_ylim(bottom=0)
        axes.legend()
        return figure
    planes = plots.planes(grid.arena.dimension)
    if len(planes) == 1:
        figure, groups = plots.new_maps(grid.arena, 1, len(fields), bars=True)
    else:
        figure, axes = plots.new_maps(grid.arena, len(fields), 3, bars=True)
        groups = axes.T
    for group, plane in zip(groups, planes, strict=True):
        plots.draw_fields(group, grid, fields, plane=plane, plan=_last_plan(result))
    return figure


def populations(result: Result, scorer: Scorer, densities: Floats) -> Figure:
    scenario, grid = result.scenario_at(np.inf), scorer.grid
    # A negative prediction is kept: it shows where the target is infeasible.
    steady, blur = design_on(grid, scenario).steady_state, scenario.metrics.bandwidth
    predicted = grid.smooth(steady.clip(min=0), blur) - grid.smooth((-steady).clip(min=0), blur)
    roles = [role for role in ROLE_NAMES if densities[role].any() or predicted[role].any()]
    if grid.arena.dimension == 1:
        figure, (row,) = plots.new_figure(1, len(roles), 2.7, sharey=True)
        for axes, role in zip(row, roles, strict=True):
            plots.draw_field(axes, grid, densities[role], ROLE_COLOURS[role], label="Measured")
            plots.draw_field(axes, grid, predicted[role], label="Predicted", linestyle="--", lw=1)
            axes.set_title(ROLE_NAMES[role])
        row[0].legend()
        return figure
    figure, axes = plots.new_maps(grid.arena, 2, len(roles), bars=True)
    for column, role in zip(axes.T, roles, strict=True):
        fields = {
            ROLE_NAMES[role]: densities[role],
            f"{ROLE_NAMES[role]}, predicted": predicted[role],
        }
        plots.draw_fields(column, grid, fields, colour=ROLE_COLOURS[role], plan=_last_plan(result))
    return figure


def _last_plan(result: Result) -> FloorPlan | None:
    return FloorPlan.of(result.scenario_at(np.inf))
