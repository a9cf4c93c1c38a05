"""Each shape as the robots made it, with no target behind them to flatter it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.report import plots
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.results.history import Result

_MOST_SHAPES, _COLUMNS = 12, 3


def bare_shapes(result: Result, drawing: SwarmDrawing) -> Figure | None:
    shapes = result.summary.get("shapes") or [{"end": result.time[-1]}]
    if result.teams:  # Their shapes often end together, and one picture shows them all.
        shapes = [{"end": moment} for moment in sorted(set(map(_moment_of, shapes)))]
    if not result.has_target or drawing.world.dimension == 1:
        return None
    numbered, views = list(enumerate(shapes, 1))[-_MOST_SHAPES:], len(drawing.planes)
    columns = views if views > 1 else min(len(numbered), _COLUMNS)
    rows = -(-len(numbered) * views // columns)
    figure, grid = plots.new_maps(drawing.world, rows, columns)
    for axes in grid.flat[len(numbered) * views :]:
        axes.set_visible(False)
    for (number, shape), panels in zip(numbered, grid.reshape(-1, views), strict=False):
        plan = FloorPlan.of(result.scenario_at(shape["end"]))
        for axes, plane in zip(panels, drawing.planes, strict=True):
            plots.draw_obstacles(axes, plan, plane)
            plots.frame_arena(axes, drawing.world, plane)
        frame = min(int(result.time.searchsorted(_moment_of(shape) - 1e-6)), len(result.time) - 1)
        drawing.draw_robots(list(panels), frame, with_links=False)
        title = "All teams" if result.teams else f"Shape {number}"
        panels[0].set_title(f"{title}, {result.time[frame]:,.1f} s")
    return figure


def _moment_of(shape: dict[str, Any]) -> float:
    """Its end or, if it was gone by then, the middle of the longest time for which it stood."""
    spans = shape.get("stood")
    if not spans or spans[-1][1] >= shape["end"] - 1e-6:
        return float(shape["end"])
    return float(np.mean(max(spans, key=lambda span: span[1] - span[0])))
