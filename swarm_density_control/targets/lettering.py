"""Words as a shape, in the bold DejaVu Sans that comes with Matplotlib."""

import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError

MAX_CHARACTERS = 200
_FONT_PIXELS = 96
# Of the lettering's size, on each side. It keeps the strokes off the walls.
_BORDER = 0.05


def draw_text(text: str) -> Floats:
    """The ink of one or more centred lines, indexed [x, y]."""
    text = "\n".join(line.strip() for line in text.expandtabs(1).strip().splitlines())
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"target.text has {len(text):,} characters, and the limit is {MAX_CHARACTERS}. "
            "Shorten it, or show it in parts with a sequence."
        )
    font = ImageFont.truetype(_font_with(text), _FONT_PIXELS)
    draw = ImageDraw.Draw(Image.new("L", (1, 1)))
    left, top, right, bottom = draw.multiline_textbbox((0, 0), text, font, align="center")
    image = Image.new("L", (math.ceil(right - left) + 1, math.ceil(bottom - top) + 1))
    ImageDraw.Draw(image).multiline_text((-left, -top), text, 255, font, align="center")
    if not image.getbbox():
        raise InputError("target.text has no visible character. Give it a word.")
    ink = np.asarray(image.crop(image.getbbox()))[::-1].T / 255
    return np.pad(ink, [(round(_BORDER * pixels),) * 2 for pixels in ink.shape])


def _font_with(text: str) -> str:
    """The font's file, if it has every character. It would draw the others as empty boxes."""
    import matplotlib
    from matplotlib.ft2font import FT2Font

    file = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf"))
    if not Path(file).is_file():
        # Linux distributions may keep Matplotlib's fonts with the system's.
        from matplotlib.font_manager import findfont

        file = findfont("DejaVu Sans:bold")
    glyphs = FT2Font(file)
    for character in text.replace("\n", ""):
        if not glyphs.get_char_index(ord(character)):
            raise InputError(
                f"target.text has {character!r}, which the font DejaVu Sans lacks. "
                "Draw the words in a picture, and set target.kind to image."
            )
    return file
