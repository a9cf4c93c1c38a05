"""The data behind the report's animation: backdrops, and the pixels to put robots on."""

from typing import Any

import numpy as np

from swarm_density_control.report.rendering import base64_text, data_url
from swarm_density_control.report.swarm_drawing import SwarmDrawing, evenly
from swarm_density_control.results.history import Result
from swarm_density_control.robots.state import Role

_MOST_FRAMES = 900
_MOST_DOTS = 400_000
_MOST_BACKDROPS = 6
_MOST_LABELS = 12
_STEPS_PER_PIXEL = 8


def player_data(result: Result, drawing: SwarmDrawing) -> dict[str, Any]:
    """What player.js needs. Its size is bounded, whatever the swarm and the duration."""
    dots_per_frame = len(drawing.robots) * len(drawing.planes)
    frames = evenly(len(result.time), min(_MOST_FRAMES, _MOST_DOTS // dots_per_frame))
    times, chosen = result.time[frames], np.ix_(frames, drawing.robots)
    backdrops = []
    for since in _backdrop_frames(result, list(times)):
        figure, (views,) = drawing.new_figure()
        drawing.draw_target(views, times[since])
        backdrops.append({"since": since, "image": data_url(figure)})

    pixels = []
    for axes, plane in zip(views, drawing.planes, strict=True):
        points = drawing.points(result.position[chosen], plane)
        pixels.append(axes.transData.transform(points.reshape(-1, 2)).reshape(points.shape))
    # Robots with no position are put far off the canvas.
    steps = np.nan_to_num(np.stack(pixels, axis=1) * _STEPS_PER_PIXEL, nan=-np.inf, neginf=-1e9)
    scores = np.interp(times, result.metrics["time"], result.metrics["shape_error"])
    return {
        "backdrops": backdrops,
        "size": figure.canvas.get_width_height(),
        "times": times.round(3).tolist(),
        "scores": [f"{score:.3g}" if np.isfinite(score) else None for score in scores],
        "robots": len(drawing.robots),
        "labels": result.names if len(result.names) <= _MOST_LABELS else [],
        "views": len(drawing.planes),
        "radii": [drawing.dot_radius(axes) for axes in views],
        "colours": {int(role): colour for role, (_, colour) in drawing.legend().items()},
        "leader": int(Role.LEADER),
        "stepsPerPixel": _STEPS_PER_PIXEL,
        "points": base64_text(np.clip(steps, -32_000, 32_000).round().astype("<i2").tobytes()),
        "roles": base64_text(result.role[chosen].astype(np.uint8).tobytes()),
    }


def _backdrop_frames(result: Result, times: list[float]) -> list[int]:
    """The frames at which the target changes, or an even choice of them."""
    targets = [result.scenario_at(time).target for time in times]
    changes = [0, *(at for at in range(1, len(times)) if targets[at] != targets[at - 1])]
    return [changes[at] for at in evenly(len(changes), _MOST_BACKDROPS)]
