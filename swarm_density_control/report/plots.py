"""The look that every figure shares, and fields drawn in any dimension.

    with plot_style():
        figure, axes = new_figure(columns=2)
        draw_field(axes[0, 0], grid, density)
        save_figure(figure, path)

Nothing here touches pyplot, so it needs no display and leaves a user's own plots alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.report.palette import INK, MUTED, OBSTACLE_COLOUR, SERIES_COLOURS

# The axes that a panel shows: one in 1D, and otherwise two.
Plane = tuple[int, ...]

WIDTH = 10.0
_TALLEST_MAP = 4.6
_STYLE = {
    "axes.edgecolor": "#C3CAD3",
    "axes.labelcolor": MUTED,
    "axes.prop_cycle": cycler(color=SERIES_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "figure.dpi": 130,
    "font.size": 9,
    "grid.color": "#E8EBEF",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "text.color": INK,
    "xtick.color": "#C3CAD3",
    "xtick.labelcolor": MUTED,
    "ytick.color": "#C3CAD3",
    "ytick.labelcolor": MUTED,
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Make and save figures inside this. It also works as a decorator."""
    with style.context(["default", _STYLE]):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.0, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, indexed [row, column]. Sizes are in inches, `height` per row."""
    figure = Figure((width, rows * height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save_figure(figure: Figure, file: Path | IO[bytes]) -> None:
    """Write a PNG."""
    for text in figure.findobj(Text):
        # A `$` in a robot's or a file's name is not mathematics.
        text.set_parse_math(False)
    figure.canvas.print_png(file, metadata={"Software": None})  # type: ignore[attr-defined]


def save_for_print(figure: Figure, stem: Path) -> None:
    """Write a PNG and a PDF. Publishers refuse the Type 3 fonts that are Matplotlib's default."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(stem.with_suffix(".png"), dpi=300, metadata={"Software": None})
        figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})


def log_scale(axes: Axes, axis: str = "y") -> None:
    """A logarithmic axis with plain labels. Matplotlib's own are mathematics, which is off."""
    getattr(axes, f"set_{axis}scale")("log")
    scale = getattr(axes, f"{axis}axis")

    def minor_label(value: float, _: int) -> str:
        lower, upper = sorted(scale.get_view_interval())
        digits = "23456789" if upper < 4 * lower else "25" if upper < 100 * lower else ""
        return f"{value:g}" if f"{value:e}"[0] in digits else ""

    scale.set_major_formatter("{x:g}")
    scale.set_minor_formatter(minor_label)


def planes(dimension: int) -> list[Plane]:
    """The views that show a space. 3D is seen from above, from the front and from the side."""
    return [(0, 1), (0, 2), (1, 2)] if dimension == 3 else [tuple(range(dimension))]


def new_maps(
    arena: Arena, rows: int = 1, columns: int = 1, bars: bool = False, width: float = WIDTH
) -> tuple[Figure, Any]:
    """Like `new_figure`, with each of the axes shaped for a map of an arena.

    The margins are fixed, which is quicker than a layout engine and suits axes that are to scale.
    With `bars` there is room for a colour bar beside each.
    """
    left, right, bottom, top = 0.65, 0.85 if bars else 0.15, 0.48, 0.32
    across, up = width / columns - left - right, 2.0
    if arena.dimension > 1:
        aspect = max(arena.size[y] / arena.size[x] for x, y in planes(arena.dimension))
        up = float(np.clip(across * aspect, 0.8, _TALLEST_MAP / rows**0.5))
    height = rows * (bottom + up + top)
    figure = Figure((width, height))
    FigureCanvasAgg(figure)
    margins = {
        "left": left / width, "right": 1 - right / width, "wspace": (left + right) / across,
        "bottom": bottom / height, "top": 1 - top / height, "hspace": (bottom + top) / up,
    }  # fmt: skip
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)


def project(grid: Grid, field: Floats, plane: Plane) -> Floats:
    """A field integrated along the axis that a plane hides."""
    hidden = tuple(axis for axis in range(field.ndim) if axis not in plane)
    return field.sum(axis=hidden) * grid.spacing[list(hidden)].prod()


def density_label(dimension: int) -> str:
    """The label of a density as it is drawn, which in 3D is projected."""
    return "Density (1/m)" if dimension == 1 else "Density (1/m²)"


def frame_arena(axes: Axes, arena: Arena, plane: Plane) -> None:
    """Limit and label axes to show an arena, to scale."""
    across = plane[0]
    axes.set(xlim=(arena.lower[across], arena.upper[across]), xlabel=f"{'xyz'[across]} (m)")
    if len(plane) == 2:
        up = plane[1]
        axes.set(ylim=(arena.lower[up], arena.upper[up]), ylabel=f"{'xyz'[up]} (m)", aspect="equal")
        axes.spines[:].set_visible(True)
        axes.locator_params(nbins=5)


def draw_obstacles(axes: Axes, plan: FloorPlan | None, plane: Plane = (0, 1)) -> None:
    """In 3D they are see-through, because robots pass before and behind them."""
    if plan:
        (left, bottom), (right, top) = np.moveaxis(plan.boxes()[..., list(plane)], 0, -1)
        corners = np.array([[left, right, right, left], [bottom, bottom, top, top]]).T
        opacity = 1 if plan.arena.dimension == 2 else 0.3
        boxes = PolyCollection(list(corners), color=OBSTACLE_COLOUR, linewidths=0.3, alpha=opacity)
        axes.add_collection(boxes, autolim=False)


def draw_field(
    axes: Axes,
    grid: Grid,
    field: Floats,
    colour: str = INK,
    top: float | None = None,
    plane: Plane | None = None,
    plan: FloorPlan | None = None,
    **line: Any,
) -> AxesImage | None:
    """A density as a curve in 1D, styled by `line`, or else as a map from white to `colour`.

    `top` is the map's darkest value. 3D is projected on `plane`, by default from above.
    """
    arena = grid.arena
    plane = plane or planes(arena.dimension)[0]
    image = None
    if arena.dimension == 1:
        axes.plot(grid.coordinates[0], field, color=colour, **line)
        axes.set_ylabel(density_label(1))
    else:
        values = project(grid, field, plane)
        left, bottom, right, upper = (*arena.lower[list(plane)], *arena.upper[list(plane)])
        image = axes.imshow(
            values.T, LinearSegmentedColormap.from_list("", ["white", colour]),
            vmin=0, vmax=top or max(values.max(), 1e-300), origin="lower",
            extent=(left, right, bottom, upper), interpolation="bilinear",
        )  # fmt: skip
        draw_obstacles(axes, plan, plane)
    frame_arena(axes, arena, plane)
    return image


def draw_fields(axes: Any, grid: Grid, fields: dict[str, Floats], **options: Any) -> None:
    """Titled maps, one on each of `axes`, that share a colour bar. `options` as `draw_field`."""
    plane = options.setdefault("plane", planes(grid.arena.dimension)[0])
    top = max(project(grid, field, plane).max() for field in fields.values())
    for panel, (title, field) in zip(axes, fields.items(), strict=True):
        image = draw_field(panel, grid, field, top=top, **options)
        panel.set_title(title)
    if image:
        bar = panel.figure.colorbar(image, cax=panel.inset_axes((1.03, 0, 0.03, 1)))
        bar.set_label(density_label(2))
        bar.outline.set_visible(False)
        bar.ax.locator_params(nbins=4)
