"""A figure laid out again, as one narrow column, so that a phone can show its words."""

import textwrap
from typing import Any

from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

# In inches.
_WIDTH, _CHART_HEIGHT, _TALLEST = 3.9, 1.9, 4.0
_ABOVE, _BELOW, _LEGEND_ROW = 0.35, 0.5, 0.2
_LEFT, _RIGHT, _COLOUR_BAR = 0.72, 0.15, 0.7
_LETTER = 0.075
_LETTERS_IN_A_TITLE = 38


def stack_panels(figure: Figure) -> None:
    """The margins are fixed, since a layout engine would take longer than all the drawing."""
    boxes, top = [], 0.0
    for legend in list(figure.legends):
        handles, labels = _entries(legend)
        legend.remove()
        figure.legend(handles, labels, loc="upper center", ncol=2, fontsize=8)
        top += _LEGEND_ROW * (len(labels) + 1) / 2
    for axes in figure.axes:
        title = textwrap.fill(axes.get_title("left"), _LETTERS_IN_A_TITLE)
        axes.set_title(title, loc="left")
        across, up = axes.get_xticklabels(), axes.get_yticklabels()
        is_turned = bool(across) and across[0].get_rotation() > 0
        left = max([_LEFT, *(_LETTER * (2 + len(label.get_text())) for label in up)])
        width = _WIDTH - left - _RIGHT - _COLOUR_BAR * bool(axes.child_axes)
        height = _CHART_HEIGHT
        if axes.get_aspect() != "auto":
            height = min(width * axes.get_data_ratio(), _TALLEST)
            # Robots are drawn to scale.
            shrink = height / (axes.get_position().height * figure.get_figheight())
            for dots in axes.collections:
                if isinstance(dots, PathCollection):
                    dots.set_sizes(dots.get_sizes() * shrink**2)
        top += _ABOVE + _LEGEND_ROW * title.count("\n") + height
        boxes.append((left, top, width, height))
        top += _BELOW + is_turned * _LETTER * max((len(a.get_text()) for a in across), default=0)
        if own := axes.get_legend():
            handles, labels = _entries(own)
            below = (0.5, -0.4 / height)
            axes.legend(
                handles, labels, loc="upper center", bbox_to_anchor=below, ncol=2, fontsize=8
            )
            top += _LEGEND_ROW * ((len(labels) + 1) // 2)
        axes.tick_params(labelleft=True, labelbottom=True)
    figure.set_size_inches(_WIDTH, top)
    for axes, (left, down, width, height) in zip(figure.axes, boxes, strict=True):
        axes.set_position((left / _WIDTH, 1 - down / top, width / _WIDTH, height / top))
    _stop_layout(figure)


# Matplotlib 3.5 has other names for the rest.
def _entries(legend: Any) -> tuple[list[Any], list[str]]:
    handles = legend.legend_handles if hasattr(legend, "legend_handles") else legend.legendHandles
    return handles, [text.get_text() for text in legend.get_texts()]


def _stop_layout(figure: Any) -> None:
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:
        figure.set_constrained_layout(False)
