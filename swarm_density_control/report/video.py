"""A run as an MP4 at real speed, which browsers play."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.report import plots
from swarm_density_control.report.animation import Animation
from swarm_density_control.report.palette import MUTED
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.results.history import Result

SIZE = (1920, 1080)
_RATE = 30
_DPI = 240
# Shares of the picture's height: its margin, and a line of text.
_MARGIN, _LINE = 0.03, 0.045
_VIEW_NAMES = ("From above", "From the front", "From the side")
_BT709 = 1

Progress = Callable[[float], None]


@plots.plot_style()
def write_video(result: Result, path: Path, progress: Progress = lambda share: None) -> None:
    save_video(_animation(SwarmDrawing(result)).picture, result.time, path, progress)


def save_video(
    picture: Callable[[float], Integers], times: Floats, path: Path, progress: Progress
) -> None:
    """Encode the RGBA `picture` of each moment from the first time to the last, one by one."""
    import av
    from av.video.reformatter import Colorspace, VideoReformatter

    count = round((times[-1] - times[0]) * _RATE) + 1
    # FFmpeg would take a relative path with a colon for an address.
    with av.open(str(path.resolve()), "w", options={"movflags": "+faststart"}) as file:
        stream = file.add_stream("libx264", _RATE, {"crf": "18", "preset": "veryfast"})
        (stream.width, stream.height), stream.pix_fmt = SIZE, "yuv420p"
        codec = stream.codec_context
        codec.colorspace = codec.color_primaries = codec.color_trc = _BT709
        converter = VideoReformatter()
        for number in range(count):
            pixels = np.asarray(picture(times[0] + number / _RATE), np.uint8)
            frame = av.VideoFrame.from_numpy_buffer(pixels, "rgba")
            frame = converter.reformat(frame, format="yuv420p", dst_colorspace=Colorspace.ITU709)
            frame.pts = number
            file.mux(stream.encode(frame))
            progress((number + 1) / count)
        file.mux(stream.encode())


def _animation(drawing: SwarmDrawing) -> Animation:
    """The arena as large as it fits, under one line with the key, its size and the time."""
    figure = Figure((SIZE[0] / _DPI, SIZE[1] / _DPI), _DPI)
    FigureCanvasAgg(figure)
    legend = drawing.draw_legend(figure, columns=4)
    figure.canvas.draw()
    top = legend.get_window_extent().y0 / SIZE[1]
    size = " × ".join(f"{side:.3g}" for side in drawing.world.size)
    figure.text(0.88, 0.965, f"{size} m", ha="right", va="center", size=8, color=MUTED)
    clock = figure.text(0.98, 0.965, "", ha="right", va="center", size=8)
    return Animation(drawing, figure, _views(figure, drawing, top), clock, is_bare=True)


def _views(figure: Figure, drawing: SwarmDrawing, top: float) -> list[Axes]:
    """In 3D, the view from above is the large one, and the other two stand beside it."""
    if len(drawing.planes) == 1:
        return [figure.add_axes((0.02, _MARGIN, 0.96, top - _MARGIN))]
    grid = figure.add_gridspec(
        2, 2, width_ratios=(2, 1), left=0.02, right=0.98, bottom=_MARGIN, top=top - 1.5 * _LINE,
        wspace=0.04, hspace=0.15,
    )  # fmt: skip
    views = [figure.add_subplot(cell) for cell in (grid[:, 0], grid[0, 1], grid[1, 1])]
    for axes, name in zip(views, _VIEW_NAMES, strict=True):
        figure.text(0, 1.02, name, transform=axes.transAxes, va="bottom", size=7, color=MUTED)
    return views
