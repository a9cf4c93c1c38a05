"""Targets read from pictures and from tables of numbers."""

import stat
import warnings
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.scenario.netpbm import read_netpbm
from swarm_density_control.targets.drawings import background_share, without_paper
from swarm_density_control.targets.grid_table import read_grid
from swarm_density_control.targets.grounds import shape_on_ground

MAX_FILE_BYTES = 100_000_000
MAX_VALUES = 50_000_000
# Larger pictures are shrunk first: no grid can show the difference.
_WORKING_PIXELS = (2048, 2048)
_CUT_OUT = 0.9  # A picture that is less opaque than this is a shape on a transparent ground.
_FAINT = 0.1
_ALIKE = 0.9  # a correlation


def read_picture(path: Path, invert: bool = False, notes: list[str] | None = None) -> Floats:
    """A logo without its ground, or else darkness, or with `invert` lightness, indexed [x, y].

    What the user should know of how it was understood is added to `notes`.
    """
    image = open_picture(path)
    image.thumbnail(_WORKING_PIXELS, Image.BOX)  # type: ignore[attr-defined]
    ink, remarks = _understood(path, image.size, image.tobytes(), invert)
    if notes is not None:
        notes += remarks
    return ink


# The controller, the scores and the report each load the target.
@lru_cache(maxsize=4)
def _understood(
    path: Path, size: tuple[int, int], rgba: bytes, invert: bool
) -> tuple[Floats, list[str]]:
    image = Image.frombytes("RGBA", size, rgba)
    notes: list[str] = []
    ink = ink_of(path, np.asarray(image) / 255, np.asarray(image.convert("L")) / 255, invert, notes)
    ink.flags.writeable = False
    return ink, notes


def ink_of(
    path: Path,
    pixels: Floats,
    grey: Floats,
    invert: bool,
    notes: list[str],
    may_be_photo: bool = True,
) -> Floats:
    """The density that a file's rows of RGBA pixels stand for, indexed [x, y]."""
    colour, opacity = pixels[..., :3], pixels[..., 3]
    if not invert and (shape := shape_on_ground(colour, opacity, may_be_photo)) is not None:
        return _upright(shape)
    ink: Floats = (grey if invert else 1 - grey) * opacity
    other_way = f"set target.invert to {str(not invert).lower()}"
    if not ink.any():
        raise InputError(
            f"target.file {path} is all {'black' if invert else 'white'} or transparent, so the "
            f"target has no mass. Draw the shape in another colour, or {other_way}."
        )
    if may_be_photo and (drawing := without_paper(ink)) is not None:
        ink = drawing
        notes.append(f"{path.name} looks like a drawing on paper. The paper's shade was removed.")
    shade = "dark" if invert else "light"
    if (share := background_share(ink)) > 0.5:
        notes.append(
            f"The background of {path.name} would get {share:.0%} of the robots. "
            f"If the shape is the {shade} part, {other_way}."
        )
    elif opacity.mean() < _CUT_OUT and ink.sum() < _FAINT * opacity.sum():
        notes.append(
            f"Most of what is drawn in {path.name} is {shade}, and gets no robots. "
            f"If that part is the shape, {other_way}."
        )
    return _upright(ink)


def open_picture(path: Path, key: str = "target.file") -> Image.Image:
    """Any picture that Pillow reads, upright and in RGBA. Messages name the scenario's `key`."""
    check_file(path, key)
    Image.init()
    # Pillow would hand an EPS file, which is a program, to Ghostscript.
    formats = [name for name in Image.ID if name != "EPS"]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with read_netpbm(path) or Image.open(path, formats=formats) as file:
                if file.width * file.height > MAX_VALUES:
                    raise Image.DecompressionBombError
                return _in_eight_bits(ImageOps.exif_transpose(file)).convert("RGBA")
    except Image.DecompressionBombError:
        raise _too_many_values(path, key) from None
    except Exception as error:  # Pillow's decoders raise many types on a damaged file.
        reason = "" if isinstance(error, UnidentifiedImageError) else f" ({error})"
        kinds = "; for numbers or a model, set target.kind to grid, points or mesh"
        table = kinds if key == "target.file" else ", or a table of numbers as .csv"
        raise InputError(
            f"{key} {path} is not a readable picture{reason}. Save it again as PNG or JPEG{table}."
        ) from None


def read_table(path: Path, size: Floats, notes: list[str]) -> Floats:
    """Densities from a .npy indexed [x, y, z], or CSV laid out as a map, for an arena's `size`."""
    dimension = len(size)
    check_file(path)
    is_npy = path.suffix.lower() == ".npy"
    values = read_npy(path) if is_npy else _read_csv(path, notes)
    # A narrow table is what a corridor needs.
    if _is_list_of_points(values) and size.max() / size.min() < len(values) / values.shape[1] / 2:
        raise InputError(
            f"target.file {path} has {len(values):,} rows of {values.shape[1]} numbers, which "
            "look like coordinates and not like a table of densities. Set target.kind: points. "
            "If they are densities, repeat each column a few times."
        )
    if dimension == 1 and values.size in values.shape:
        values = values.ravel()
    elif not is_npy:
        values = _upright(values)
    return as_densities(values, dimension, f"target.file {path}")


def as_densities(values: Floats, dimension: int, source: str) -> Floats:
    """The values, scaled to at most 1, if they can be a density. Messages call them `source`."""
    if values.ndim != dimension:
        raise InputError(
            f"{source} has {values.ndim} dimensions, but arena.size has "
            f"{dimension}. Make them agree; 3D needs a NumPy array."
        )
    if not np.isfinite(values).all() or (values < 0).any():
        raise InputError(f"{source} holds negative or missing values. A density is 0 or more.")
    if not values.any():
        raise InputError(f"{source} is all zeros, so the target has no mass. Raise some.")
    return values / values.max()


def _is_list_of_points(values: Floats) -> bool:
    """Many rows of a few numbers, in which the first two columns have little in common.

    Neighbouring columns of a density are alike.
    """
    if values.ndim != 2 or not 2 <= values.shape[1] <= 4 or len(values) < 3 * values.shape[1]:
        return False
    x, y = values[:, :2].T
    is_varied = min(len(np.unique(x)), len(np.unique(y))) > 2 and np.abs(values).max() < 1e100
    return bool(is_varied and (np.corrcoef(x, y)[0, 1] < _ALIKE or values.min() < 0))


def check_file(path: Path, key: str = "target.file") -> None:
    try:
        status = path.stat()
    except (FileNotFoundError, ValueError):
        raise InputError(
            f"{key} {path} does not exist. In a scenario file, a path is relative to it."
        ) from None
    except OSError as error:
        raise InputError(f"{key} {path} cannot be read: {error.strerror}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{key} {path} is not a file. Name one.")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(
            f"{key} {path} is over the limit of {MAX_FILE_BYTES // 10**6} MB. Shrink it."
        )


def _too_many_values(path: Path, key: str = "target.file") -> InputError:
    return InputError(
        f"{key} {path} is over the limit of {MAX_VALUES:,} pixels or values. Shrink it."
    )


def _in_eight_bits(image: Image.Image) -> Image.Image:
    """Pillow would clip deeper greys instead of scaling them."""
    if not image.mode.startswith(("I", "F")):
        return image
    levels = np.asarray(image)
    if image.mode == "F":
        shown = np.nan_to_num(levels / max(np.nanmax(levels), 1), nan=1) * 255
    else:
        shown = levels // max(256, int(levels.max()) // 256 + 1)
    pixels = np.dstack([shown.clip(0, 255), 255 * (levels != image.info.get("transparency", -1))])
    return Image.fromarray(pixels.astype(np.uint8))


def read_npy(path: Path, key: str = "target.file") -> Floats:
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except Exception:  # A damaged header is parsed as Python, and can raise anything.
        mapped = None
    if mapped is None or mapped.dtype.kind not in "biuf":
        raise InputError(f"{key} {path} is not an array of real numbers. Write it with numpy.save.")
    if mapped.size > MAX_VALUES:
        raise _too_many_values(path, key)
    return np.array(mapped, float)


def _read_csv(path: Path, notes: list[str]) -> Floats:
    try:
        return read_grid(path, notes)
    except InputError as error:
        raise InputError(f"target.file: {error}") from None


def _upright(rows: Floats) -> Floats:
    """Rows from the top, as on a screen, to [x, y] with y upward."""
    return rows[::-1].T
