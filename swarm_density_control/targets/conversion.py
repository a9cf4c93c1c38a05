"""SVG drawings and meshes, as `converter.py` reads them."""

import io
import os
import subprocess
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.extras import missing_extra, python_with
from swarm_density_control.targets.files import check_file, ink_of
from swarm_density_control.targets.layout import cropped, unplaced, with_border
from swarm_density_control.targets.lettering import font_file

MAX_SECONDS = 60
_READ_AHEAD = b"Converted by swarm_density_control. A NumPy .npz file follows.\n"


def read_svg(path: Path, invert: bool, notes: list[str]) -> Floats:
    """The drawing without its page, indexed [x, y]. A colour counts as much as black."""
    drawing = converted(path, "svg")
    if drawing["links"]:
        notes.append(f"{path.name} links to other files, which were not read. Embed them in it.")
    pixels = drawing["pixels"] / 255
    *colour, opacity = np.moveaxis(pixels, -1, 0)
    if not opacity.any():
        raise InputError(
            f"target.file {path} draws nothing on its page. Files that it links to are never read."
        )
    light = np.max(colour, axis=0) if invert else np.min(colour, axis=0)
    ink = ink_of(path, pixels, light, invert, notes, may_be_photo=False)
    return with_border(cropped(unplaced(ink)).values)


def read_ahead(path: Path, ending: str) -> bytes:
    """What can take the file's place on a computer that lacks the extra to read it."""
    np.savez_compressed(arrays := io.BytesIO(), **converted(path, ending))
    return _READ_AHEAD + arrays.getvalue()


def converted(path: Path, ending: str) -> dict[str, Any]:
    check_file(path)
    with suppress(OSError, ValueError, BadZipFile), path.open("rb") as file:
        if file.read(len(_READ_AHEAD)) == _READ_AHEAD:
            return dict(np.load(io.BytesIO(file.read())))
    extra = "svg" if ending == "svg" else "mesh"
    if not (python := python_with(extra)):
        raise InputError(missing_extra(extra, f"Reading {path.name}"))
    try:
        return _converted(python, path.read_bytes(), ending)
    except OSError as error:
        raise InputError(f"target.file {path} cannot be read: {error.strerror}.") from None
    except subprocess.TimeoutExpired:
        raise InputError(
            f"target.file {path} takes over {MAX_SECONDS} s to read. Simplify it."
        ) from None
    except subprocess.CalledProcessError as error:
        reason = (error.stderr.decode(errors="replace").strip() or "it is too complex").splitlines()
        raise InputError(
            f"target.file {path} is not a readable {ending.upper()} file ({reason[-1][:100]}). "
            "Export it again."
        ) from None


# The controller, the scores and the report each load the target.
@lru_cache(maxsize=8)
def _converted(python: str, content: bytes, ending: str) -> dict[str, Any]:
    fonts = [font_file(False), font_file(True)] if ending == "svg" else []
    ended = subprocess.run(
        [python, str(Path(__file__).with_name("converter.py")), ending, *fonts],
        input=content, capture_output=True, timeout=MAX_SECONDS, check=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )  # fmt: skip
    return dict(np.load(io.BytesIO(ended.stdout)))
