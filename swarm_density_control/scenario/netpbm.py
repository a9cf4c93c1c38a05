"""The PGM, PBM and PPM files that Pillow before 9.2 refuses or misreads.

Those are the ASCII ones, and those whose white is not 255. Other programs save maps that way.
"""

import re
from pathlib import Path

import numpy as np
from PIL import Image

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_HEADER = re.compile(rb"P([2356])%b(\d+)%b(\d+)%b(\d+)\s" % (_GAP, _GAP, _GAP))
_BITMAP_HEADER = re.compile(rb"P(1)%b(\d+)%b(\d+)()\s" % (_GAP, _GAP))
_MAX_BYTES = 200_000_000


def read_netpbm(path: Path) -> Image.Image | None:
    """The picture in eight bits, or None if it is one for Pillow. ValueError if it is damaged."""
    with path.open("rb") as file:
        start = file.read(2**16)
        header = _HEADER.match(start) or _BITMAP_HEADER.match(start)
        if not header:
            return None
        kind, width, height, white = (int(number or 1) for number in header.groups())
        if kind >= 5 and white == 255:
            return None
        data = start[header.end() :] + file.read(_MAX_BYTES)
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    count = height * width * (3 if kind in (3, 6) else 1)
    if kind >= 5:
        levels = np.frombuffer(data, ">u2" if white > 255 else "u1")
    elif kind == 1:
        levels = np.frombuffer(re.sub(rb"#[^\r\n]*|\s", b"", data), "u1") == ord("0")
    else:
        numbers = re.match(rb"[\d\s]*", re.sub(rb"#[^\r\n]*", b"", data))
        levels = np.fromstring(numbers[0] if numbers else b"", np.uint32, sep=" ")
    if not (0 < count <= len(levels) and 0 < white < 2**16 and levels[:count].max() <= white):
        raise ValueError("its pixels do not fit its header")
    return Image.fromarray(np.rint(levels[:count] * (255 / white)).astype(np.uint8).reshape(shape))
