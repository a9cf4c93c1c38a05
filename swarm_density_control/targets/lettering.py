"""Words as a shape, in the DejaVu Sans that comes with Matplotlib."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.targets.layout import cropped, unplaced, with_border

MAX_CHARACTERS = 200
_FONT_PIXELS = 96
# Of the font's size: the regular stroke, the least that keeps every letter whole, and the bold one.
_REGULAR, _THINNEST, _BOLD = 0.092, 0.045, 0.18
# Of the font's size. Robots farther apart than this would bridge the gap between two letters.
_LETTER_GAP = 0.12
# Between two characters of the scripts that do not join them, but not before an accent.
_BETWEEN_LETTERS = re.compile(r"(?<=[ -\u052f])(?=[ -\u02ff\u0370-\u052f])")


class Writers(NamedTuple):
    """The robots that write.

    spacing: how near to each other they can stand.
    are_exact: whether their law can follow a stroke that is thinner than its kernel.
    is_for_show: whether the text will be looked at, so that its pixels must be too fine to see.
    """

    number: int
    spacing: float
    are_exact: bool
    is_for_show: bool = False


def draw_text(text: str, is_for_show: bool = False) -> Floats:
    """The bold ink of one or more centred lines, indexed [x, y]."""
    # The fewer the letters, the larger each is shown.
    zoom = max(6 // max(len(text), 1), 1) if is_for_show else 1
    return with_border(_ink(text, zoom * _FONT_PIXELS, is_bold=True))


def draw_text_for(text: str, writers: Writers, room: Floats) -> Floats:
    """Text that fills a width and height of `room`, in a stroke that suits the swarm.

    Few robots in a wide stroke zigzag, and hide the letter. So the stroke is thin enough for single
    file, or as much wider as their bodies need. Robots enough for three abreast get the bold one.
    """
    size = 2 * _FONT_PIXELS
    regular = _ink(text, size, is_bold=False) > 0.5
    apart = regular.sum() / (_REGULAR * size) / max(writers.number, 1)
    if apart > _LETTER_GAP * size and 2 * len(text) <= MAX_CHARACTERS:
        regular = _ink(_BETWEEN_LETTERS.sub("\N{THIN SPACE}", text), size, is_bold=False) > 0.5
    spacing = writers.spacing / (room / regular.shape).min()
    needed = spacing**2 / apart if spacing > apart else 0
    if needed >= _BOLD * size or 9 * apart <= _BOLD * size:
        return draw_text(text)
    stroke, regular = max(_THINNEST * size, needed), np.pad(regular, size // 8)
    outside = ndimage.distance_transform_edt(~regular) - ndimage.distance_transform_edt(regular)
    ink = outside <= (stroke - _REGULAR * size) / 2
    return with_border(cropped(unplaced(1.0 * (ink if ink.any() else regular))).values)


def font_file(is_bold: bool) -> str:
    import matplotlib

    name = "DejaVuSans-Bold.ttf" if is_bold else "DejaVuSans.ttf"
    if (file := Path(matplotlib.get_data_path(), "fonts", "ttf", name)).is_file():
        return str(file)
    # Linux distributions may keep Matplotlib's fonts with the system's.
    from matplotlib.font_manager import findfont

    return findfont("DejaVu Sans:bold" if is_bold else "DejaVu Sans")


def _ink(text: str, size: int, is_bold: bool) -> Floats:
    text = "\n".join(line.strip() for line in text.expandtabs(1).strip().splitlines())
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"target.text has {len(text):,} characters, and the limit is {MAX_CHARACTERS}. "
            "Shorten it, or show it in parts with a sequence."
        )
    font = ImageFont.truetype(_font_with(text, is_bold), size)
    draw = ImageDraw.Draw(Image.new("L", (1, 1)))
    left, top, right, bottom = draw.multiline_textbbox((0, 0), text, font, align="center")
    image = Image.new("L", (math.ceil(right - left) + 1, math.ceil(bottom - top) + 1))
    ImageDraw.Draw(image).multiline_text((-left, -top), text, 255, font, align="center")
    if not image.getbbox():
        raise InputError("target.text has no visible character. Give it a word.")
    return np.asarray(image.crop(image.getbbox()))[::-1].T / 255


def _font_with(text: str, is_bold: bool) -> str:
    """The font's file, if it has every character. It would draw the others as empty boxes."""
    from matplotlib.ft2font import FT2Font

    glyphs = FT2Font(file := font_file(is_bold))
    for character in text.replace("\n", ""):
        if not glyphs.get_char_index(ord(character)):
            raise InputError(
                f"target.text has {character!r}, which the font DejaVu Sans lacks. "
                "Draw the words in a picture, and set target.kind to image."
            )
    return file
