"""The layers of a run, in Matplotlib's axes and as plain pictures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.layer import Layer
from swarm_density_control.report import plots
from swarm_density_control.results.history import Result


def draw_layer(axes: Axes, arena: Arena, layer: Layer, plane: plots.Plane) -> AxesImage:
    """On a map. It lies over the target, and under the obstacles."""
    ends = np.array([to_rgba(layer.colour, opacity) for opacity in (0, 1)])
    colours = LinearSegmentedColormap.from_list("", ends)
    (left, bottom), (right, top) = arena.lower[list(plane)], arena.upper[list(plane)]
    return axes.imshow(
        layer.seen_in(plane).T, colours, vmin=layer.low, vmax=layer.high, origin="lower",
        extent=(left, right, bottom, top), interpolation="nearest", zorder=0.5,
    )  # fmt: skip


def last_layers(result: Result) -> Figure | None:
    """Each layer at the end of the run, from above, with its scale."""
    if not result.layers:
        return None
    scenario = result.scenario_at(np.inf)
    arena, plane = Arena.of(scenario), plots.planes(scenario.dimension)[0]
    figure, (row,) = plots.new_maps(arena, 1, len(result.layers), bars=True)
    for axes, moments in zip(row, result.layers, strict=True):
        layer = moments[-1][1]
        if len(plane) == 1:
            count = len(layer.values)
            places = arena.lower + arena.size * (np.arange(count) + 0.5) / count
            axes.plot(places, layer.values, color=layer.colour)
        else:
            image = draw_layer(axes, arena, layer, plane)
            bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.03, 1)))
            bar.outline.set_visible(False)
            plots.draw_obstacles(axes, FloorPlan.of(scenario), plane)
        plots.frame_arena(axes, arena, plane)
        axes.set_title(layer.title)
    return figure
