"""A run's picture at any time, for the GIF and the video. What stays is drawn only once."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.report.palette import TARGET_COLOUR, rgb
from swarm_density_control.report.swarm_drawing import SwarmDrawing

# A layer is drawn in so many bands. Smooth shades that change in each frame make a GIF large.
_BANDS = 6


class Animation:
    """Draws into the `views` of a figure, and writes the time into its `clock`."""

    def __init__(
        self, drawing: SwarmDrawing, figure: Figure, views: list[Axes], clock: Text, is_bare: bool
    ) -> None:
        self._drawing, self._figure, self._views, self._clock = drawing, figure, views, clock
        self._is_bare = is_bare
        clock.set_animated(True)
        self._look: object = None
        self._furniture_look: tuple[object, ...] = ()
        self._shades: list[Floats] = []

    def picture(self, time: float) -> Integers:
        """RGBA pixels, which the next picture overwrites."""
        if (look := self._drawing.backdrop_at(time)) != self._look:
            self._look = look
            self._renew_backdrop(time)
        self._pixels()[:] = self._backdrop
        if layer := self._drawing.layer_at(time):
            for axes, plane in zip(self._views, self._drawing.planes, strict=True):
                box, tints = _tinted(self._pixels(), axes, layer.shade(plane), layer.colour, _BANDS)
                box[:] = box.astype(np.uint16) * tints // 255
        self._clock.set_text(f"{time:.1f} s")
        self._figure.draw_artist(self._clock)
        for dots in self._drawing.draw_robots(self._views, self._drawing.frame_at(time)):
            self._figure.draw_artist(dots)
            dots.remove()
        return self._pixels()

    def _renew_backdrop(self, time: float) -> None:
        """On a map, Matplotlib draws all but the target, which would take it far longer."""
        drawing = self._drawing
        shades = drawing.shades(time)
        look = drawing.backdrop_at(time)[:1] if drawing.is_map else (shades[0].tobytes(),)
        if look != self._furniture_look:
            self._furniture_look, self._shades = look, []
            self._draw_furniture(time)
        if drawing.is_map and not (self._shades and all(map(np.array_equal, shades, self._shades))):
            self._shades, self._backdrop = shades, self._furniture.copy()
            for axes, shade in zip(self._views, shades, strict=True):
                box, tints = _tinted(self._backdrop, axes, shade, TARGET_COLOUR, 255)
                np.minimum(box, tints, out=box)

    def _draw_furniture(self, time: float) -> None:
        for axes in self._views:
            axes.clear()
        self._drawing.draw_target(self._views, time, shaded=False)
        if self._is_bare:
            for axes in self._views:
                axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
                axes.spines[:].set_visible(True)
        self._figure.canvas.draw()
        self._backdrop = self._furniture = self._pixels().copy()

    def _pixels(self) -> Integers:
        return np.asarray(self._figure.canvas.buffer_rgba())  # type: ignore[attr-defined]


def _tinted(
    pixels: Integers, axes: Axes, shade: Floats, colour: str, steps: int
) -> tuple[Integers, Integers]:
    """The part of a picture that a view takes, and as many pixels from white to `colour`."""
    left, bottom, right, top = map(round, axes.bbox.extents)
    levels = Image.fromarray((255 * shade.T[::-1]).astype(np.uint8))
    levels = levels.resize((right - left, top - bottom), Image.BICUBIC)  # type: ignore[attr-defined]
    # One RGBA pixel in each number.
    shares = (np.linspace(0, steps, 256).round() / steps)[:, None]
    tints = (255 - shares * (255 - np.array([*rgb(colour), 255]))).round()
    tints = tints.astype(np.uint8).view(np.uint32)
    box = pixels[len(pixels) - top : len(pixels) - bottom, left:right]
    return box, tints.take(np.asarray(levels)[..., None]).view(np.uint8)
