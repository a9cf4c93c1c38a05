"""A run as an animated GIF."""

from pathlib import Path

import numpy as np
from PIL import Image

from swarm_density_control.fields.layer import Layer
from swarm_density_control.report import plots
from swarm_density_control.report.animation import Animation
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    INK,
    OBSTACLE_COLOUR,
    SURROUNDINGS,
    TARGET_COLOUR,
    looks_with,
    rgb,
)
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.team_labels import team_labels

_WIDTH = 6.6
_FRAMES = 64
_NO_DITHER = getattr(Image, "Dither", Image).NONE  # Pillow 9.0 has no enumerations.
_MILLISECONDS = {"first": 500, "usual": 80, "last": 2500}


@plots.plot_style()
def write_gif(result: Result, path: Path) -> None:
    """Each frame shows its time. They are denser at the start, unless the ground changes."""
    drawing = SwarmDrawing(result)
    width = _WIDTH if len(drawing.planes) == 1 else plots.WIDTH
    figure, (views,) = drawing.new_figure(width=width)
    drawing.draw_legend(figure)
    clock = figure.text(1, 1.015, "", transform=views[-1].transAxes, ha="right", va="bottom")
    animation = Animation(drawing, figure, list(views), clock, is_bare=False)
    layer = drawing.layer_at(np.inf)
    is_even = drawing.target_moves or layer is not None
    times = result.time[frames_of(len(result.time), is_even)]
    pictures = [Image.fromarray(animation.picture(time)).convert("RGB") for time in times]
    teams, has_virtual = team_labels(result.scenario), result.scenario.virtual_count > 0
    save_gif(pictures, _palette(teams, has_virtual, layer), path)


def frames_of(count: int, is_even: bool = False) -> list[int]:
    """Which of `count` moments to show: evenly, or more at the start, when most happens."""
    shares = np.linspace(0, 1, 2 * _FRAMES) if is_even else np.linspace(0, 1, _FRAMES) ** 2
    return np.unique(np.rint(shares * (count - 1))).astype(int).tolist()


def save_gif(pictures: list[Image.Image], palette: Image.Image, path: Path) -> None:
    first, *rest = (each.quantize(palette=palette, dither=_NO_DITHER) for each in pictures)
    durations = [_MILLISECONDS["usual"]] * len(pictures)
    durations[0], durations[-1] = _MILLISECONDS["first"], _MILLISECONDS["last"]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _palette(teams: list[str], has_virtual: bool, layer: Layer | None) -> Image.Image:
    """Tints of the figure's colours. One palette for all frames keeps them still, and small."""
    tints = [
        np.linspace(rgb(colour), 255, 12 if colour == TARGET_COLOUR else 4)
        for colour in (
            TARGET_COLOUR,
            INK,
            ALERT_COLOUR,
            OBSTACLE_COLOUR,
            *(look.colour for look in (looks_with(teams, has_virtual) | SURROUNDINGS).values()),
        )
    ]
    if layer:  # It lies over the target's shades.
        shares = np.linspace(rgb(layer.colour), 255, 12) / 255
        tints += [shade * shares for shade in tints[0][1::2]]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.concatenate(tints)[:256].astype(np.uint8).tobytes())
    return palette
