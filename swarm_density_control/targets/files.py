"""Targets read from pictures and from tables of numbers."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.tables import read_grid

MAX_FILE_BYTES = 100_000_000
MAX_VALUES = 50_000_000
# Larger pictures are shrunk first: no grid can show the difference.
_WORKING_PIXELS = (2048, 2048)


def read_picture(path: Path) -> Floats:
    """A picture's darkness, indexed [x, y]."""
    _check_file(path)
    ink = _upright(_read_darkness(path))
    if not ink.any():
        raise InputError(
            f"target.file {path} is all white or transparent, so the target has no mass. "
            "Draw the shape in a dark colour."
        )
    return ink


def read_table(path: Path, dimension: int) -> Floats:
    """Densities from a .npy indexed [x, y, z], or CSV laid out as a map."""
    _check_file(path)
    is_npy = path.suffix.lower() == ".npy"
    values = _read_npy(path) if is_npy else _read_csv(path)
    if dimension == 1 and values.size in values.shape:
        values = values.ravel()
    elif not is_npy:
        values = _upright(values)
    if values.ndim != dimension:
        raise InputError(
            f"target.file {path} has {values.ndim} dimensions, but arena.size has "
            f"{dimension}. Make them agree; 3D needs a .npy file."
        )
    if not np.isfinite(values).all() or (values < 0).any():
        raise InputError(
            f"target.file {path} holds negative or missing values. A density is 0 or more."
        )
    if not values.any():
        raise InputError(f"target.file {path} is all zeros, so the target has no mass. Raise some.")
    return values / values.max()


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(
            f"target.file {path} does not exist. In a scenario file, a path is relative to it."
        )
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            f"target.file {path} is over the limit of {MAX_FILE_BYTES // 10**6} MB. Shrink it."
        )


def _too_many_values(path: Path) -> InputError:
    return InputError(
        f"target.file {path} is over the limit of {MAX_VALUES:,} pixels or values. Shrink it."
    )


def _read_darkness(path: Path) -> Floats:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=("PNG", "JPEG")) as file:
                if file.width * file.height > MAX_VALUES:
                    raise _too_many_values(path)
                image = ImageOps.exif_transpose(file)
    except Image.DecompressionBombError:
        raise _too_many_values(path) from None
    except (OSError, SyntaxError):
        raise InputError(
            f"target.file {path} is not a readable PNG or JPEG. Save it again as one; "
            "for a table of numbers, set target.kind to grid."
        ) from None
    if image.mode.startswith("I"):
        # Pillow would clip 16-bit grey to 8 bits instead of scaling it.
        levels = np.asarray(image)
        shown = np.where(levels == image.info.get("transparency", -1), 255, levels >> 8)
        image = Image.fromarray(shown.astype(np.uint8))
    image = image.convert("RGBA").convert("LA")
    image.thumbnail(_WORKING_PIXELS, Image.Resampling.BOX)
    grey, opacity = np.moveaxis(np.asarray(image) / 255, -1, 0)
    return (1 - grey) * opacity


def _read_npy(path: Path) -> Floats:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError, EOFError):
        mapped = None
    if mapped is None or mapped.dtype.kind not in "biuf":
        raise InputError(
            f"target.file {path} is not an array of real numbers. Write it with numpy.save."
        )
    if mapped.size > MAX_VALUES:
        raise _too_many_values(path)
    return np.array(mapped, float)


def _read_csv(path: Path) -> Floats:
    try:
        return read_grid(path)
    except InputError as error:
        raise InputError(f"target.file: {error}") from None


def _upright(rows: Floats) -> Floats:
    """Rows from the top, as on a screen, to [x, y] with y upward."""
    return rows[::-1].T
