"""The data behind the report's animation: backdrops, and the pixels to put robots on."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.radio.links import links_to_draw
from swarm_density_control.fleet.state import Role
from swarm_density_control.report.palette import LINK_COLOUR, TARGET_COLOUR, rgb
from swarm_density_control.report.rendering import base64_text, data_url, png_url
from swarm_density_control.report.swarm_drawing import EDGE, SwarmDrawing, evenly, newest
from swarm_density_control.results.history import Result

_MOST_FRAMES = 900
_MOST_DOTS = 400_000
_FEW_LOOKS, _MOST_BACKDROPS, _MOST_MOVING_BACKDROPS = 6, 60, 24
_MOST_SHADES = 240
_SHADE_PIXELS, _SHADE_LEVELS = 160, 32
_MOST_LABELS = 12
_SCORES = {"shape_error": "shape error {:.3g}", "mean_age": "mean age {:.1f} s"}
_STEPS_PER_PIXEL = 8
# In those steps: far off the canvas, and no position.
_FAR, _UNKNOWN = 32_000, -32_768


def player_data(result: Result, drawing: SwarmDrawing) -> dict[str, Any]:
    """What player.js needs. Its size is bounded, whatever the swarm and the duration."""
    dots_per_frame = len(drawing.robots) * len(drawing.planes)
    frames = evenly(len(result.time), min(_MOST_FRAMES, _MOST_DOTS // dots_per_frame))
    times, chosen = result.time[frames], np.ix_(frames, drawing.robots)
    looks = [drawing.backdrop_at(time) for time in times]
    # Many targets need many pictures, so on a map they get small ones, laid under the rest.
    is_layered = result.scenario.dimension > 1 and (
        drawing.target_moves or len(_first_frames(looks, len(looks))) > _FEW_LOOKS
    )
    most = _MOST_SHADES // len(drawing.planes) if drawing.target_moves else len(looks)
    shades = [
        {"since": since, "images": list(map(_small_picture, drawing.shades(times[since])))}
        for since in (_first_frames(looks, most) if is_layered else ())
    ]
    backdrops = []
    kinds = [look[0] if is_layered else look for look in looks]
    most = _MOST_MOVING_BACKDROPS if drawing.target_moves else _MOST_BACKDROPS
    for since in _first_frames(kinds, most):
        figure, (views,) = drawing.new_figure()
        drawing.draw_target(views, times[since], shaded=not is_layered)
        until = next((at for at in range(since, len(kinds)) if kinds[at] != kinds[since]), None)
        backdrops.append({"since": since, "until": until, "images": [data_url(figure)]})

    pixels = []
    for axes, plane in zip(views, drawing.planes, strict=True):
        points = drawing.points(result.position[chosen], plane)
        pixels.append(axes.transData.transform(points.reshape(-1, 2)).reshape(points.shape))
    steps = np.clip(np.stack(pixels, axis=1) * _STEPS_PER_PIXEL, -_FAR, _FAR)
    steps = np.nan_to_num(steps, nan=_UNKNOWN)
    score = "shape_error" if result.summary.get("mean_age") is None else "mean_age"
    scores = np.interp(times, result.metrics["time"], result.metrics[score], right=np.nan)
    return {
        "backdrops": backdrops,
        "surroundings": _surroundings(drawing, views, times),
        "links": _links(result, frames),
        "linkColour": LINK_COLOUR,
        "shades": shades,
        "overlays": _overlays(drawing, times),
        "boxes": [axes.bbox.bounds for axes in views],
        "size": figure.canvas.get_width_height(),
        "times": times.round(3).tolist(),
        "scores": [_SCORES[score].format(x) if np.isfinite(x) else None for x in scores],
        "robots": len(drawing.robots),
        "arena": " × ".join(f"{side:.3g}" for side in drawing.world.size),
        "holds": _held_frames(result, drawing, times),
        "labels": result.names if len(result.names) <= _MOST_LABELS else [],
        "views": len(drawing.planes),
        "radii": [drawing.dot_radii(axes).round(1).tolist() for axes in views],
        "colours": {int(role): colour for role, (_, colour) in drawing.legend().items()},
        "leader": int(Role.LEADER),
        "edge": EDGE,
        "unknown": _UNKNOWN,
        "stepsPerPixel": _STEPS_PER_PIXEL,
        "points": base64_text(steps.round().astype("<i2").tobytes()),
        "roles": base64_text(drawing.looks[frames].astype(np.uint8).tobytes()),
    }


def _links(result: Result, frames: Integers) -> list[str]:
    """For each frame, the pairs of robots in radio range."""
    if not result.scenario.radio.is_on:
        return []
    most = _MOST_DOTS // (2 * len(frames))
    pairs = (links_to_draw(result.scenario, result.position[frame], most) for frame in frames)
    return [base64_text(each.astype("<u2").tobytes()) for each in pairs]


def _overlays(drawing: SwarmDrawing, times: Floats) -> list[dict[str, Any]]:
    """The layer over the map, in each view."""
    frames = evenly(len(times), _MOST_SHADES // len(drawing.planes)).tolist()
    return [
        {
            "since": since,
            "images": [_small_picture(layer.shade(view), layer.colour) for view in drawing.planes],
        }
        for since in frames
        if (layer := drawing.layer_at(times[since]))
    ]


def _surroundings(drawing: SwarmDrawing, views: list[Axes], times: Floats) -> list[dict[str, Any]]:
    """People and lidar marks: in each view, their pixels from each frame at which they change."""
    layers = []
    for kind, (radius, moments) in drawing.surroundings.items():
        shown = [newest(moments, time) for time in times]
        most = max(_MOST_DOTS // (4 * len(views) * max(1, *map(len, shown))), 1)
        frames = _first_frames(list(map(id, shown)), most)
        for axes, plane in zip(views, drawing.planes, strict=True):
            pixels = (axes.transData.transform(drawing.points(shown[at], plane)) for at in frames)
            moves = [
                {"since": at, "points": points.round().astype(int).tolist()}
                for at, points in zip(frames, pixels, strict=True)
            ]
            size = radius * drawing.pixels_per_metre(axes)
            layers.append({"kind": kind, "box": axes.bbox.bounds, "radius": size, "moves": moves})
    return layers


def _held_frames(result: Result, drawing: SwarmDrawing, times: Floats) -> list[list[int]]:
    """Each hold's robot, and its first and last frame. The shortest hold still gets one."""
    names = result.names
    shown = {names[robot]: at for at, robot in enumerate(drawing.robots)}
    spans = []
    for hold in result.summary.get("holds") or ():
        if hold["robot"] in shown:
            start, end = hold["start"], hold["start"] + hold["length"]
            first, beyond = np.searchsorted(times, (start - 1e-6, end + 1e-6)).tolist()
            spans.append([shown[hold["robot"]], first, max(first, beyond - 1)])
    return spans


def _first_frames(looks: Sequence[object], most: int) -> list[int]:
    """The frames that look different from the one before, or an even choice of them."""
    changes = [0, *(at for at in range(1, len(looks)) if looks[at] != looks[at - 1])]
    return [changes[at] for at in evenly(len(changes), most)]


def _small_picture(shade: Floats, colour: str = TARGET_COLOUR) -> str:
    """A view of the ground as a PNG of a few kilobytes, which the browser stretches."""
    picture = Image.fromarray((255 * shade.T[::-1]).astype(np.uint8))
    picture.thumbnail((_SHADE_PIXELS, _SHADE_PIXELS))
    picture = picture.point([level * _SHADE_LEVELS // 256 for level in range(256)])
    tints = np.linspace(255, rgb(colour), _SHADE_LEVELS)
    picture.putpalette(tints.astype(np.uint8).tobytes())
    file = BytesIO()
    picture.save(file, "PNG")
    return png_url(file.getvalue())
