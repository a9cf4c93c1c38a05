"""Reading `arena.map`. The rules for Nav2 maps are those of nav2_map_server's map_io.cpp."""

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.scenario.linked_files import is_yaml, linked_path, read_yaml
from swarm_density_control.scenario.raster import (
    MAX_MAP_CELLS,
    OCCUPIED,
    UNKNOWN,
    Raster,
    check_map_size,
)
from swarm_density_control.scenario.setting import Setting

_FIELDS = {
    "image": Setting(str, "", ""),
    "resolution": Setting(float, 0, "", above=0),
    "origin": Setting(float, (), "", is_list=True),
    "negate": Setting(int, 0, ""),
    "occupied_thresh": Setting(float, 0, "", minimum=0, maximum=1),
    "free_thresh": Setting(float, 0, "", minimum=0, maximum=1),
    "mode": Setting(str, "", "", choices=("trinary", "scale", "raw")),
}
# How dark map savers draw unknown space: grey 205, and mid-grey in a `scale` map without alpha.
_UNKNOWN_DARKNESS = (50, 127, 128)
# Just lighter than grey 205.
_PLAIN_FREE_DARKNESS = 0.196
# As C, YAML and Windows spell it.
_NAN = re.compile(r"[-+]?\.?nan(\(\w*\))?", re.IGNORECASE)


def read_map(path: Path) -> Raster:
    """A Nav2 map in its place, or a plain image in pixels."""
    source = f"arena.map {path}"
    notes: list[str] = []
    raster = _read_nav2(path, source, notes) if is_yaml(path) else _read_plain(path, source)
    if ((raster.values >= 0) & (raster.values < OCCUPIED / 2)).all():
        notes.append(
            f"{source} has no obstacle. Walls must be dark"
            + (", or light with negate: 1. Check its thresholds." if is_yaml(path) else ".")
        )
    return replace(raster, note=" ".join(notes))


def _read_plain(path: Path, source: str) -> Raster:
    shade, opacity = _read_image(path, source)
    is_free = (1 - shade) * (1 if opacity is None else opacity) < _PLAIN_FREE_DARKNESS
    return Raster(np.where(is_free, np.int8(0), np.int8(OCCUPIED)), (0, 0), 1)


def _read_nav2(path: Path, source: str, notes: list[str]) -> Raster:
    fields = _read_fields(path, source, notes)
    image = linked_path(path, fields["image"])
    shade, opacity = _read_image(image, f"The image of {source}, {image},")
    values = _occupancy(shade, fields)
    if opacity is not None:
        values[opacity < 1] = UNKNOWN
    *lower, yaw = fields["origin"]
    raster = Raster(values, tuple(lower), fields["resolution"], yaw)
    raster.check(source)
    return raster


def _read_fields(path: Path, source: str, notes: list[str]) -> dict[str, Any]:
    document = read_yaml(path, source)
    given = {"mode": "trinary", **(document if isinstance(document, dict) else {})}
    if missing := [name for name in _FIELDS if name not in given]:
        raise InputError(
            f"{source} is not a whole Nav2 map: it lacks {', '.join(missing)}. "
            "Use the YAML file that map_saver wrote."
        )
    given["mode"] = str(given["mode"]).lower()
    if isinstance(given["negate"], bool):
        given["negate"] = int(given["negate"])
    origin = given["origin"]
    if isinstance(origin, list) and len(origin) == 3 and _NAN.fullmatch(str(origin[2])):
        origin[2] = 0
        notes.append(f"{source} has a yaw of NaN, as map_saver may write it. It was taken as 0.")
    fields = {
        name: rule.check(f"In {source}, {name}", given[name]) for name, rule in _FIELDS.items()
    }
    if len(fields["origin"]) != 3:
        raise InputError(f"In {source}, origin needs three numbers: x, y and yaw.")
    return fields


def _occupancy(shade: Floats, fields: dict[str, Any]) -> Integers:
    """What map_server publishes for each pixel, except that unknown space is never free.

    With the `free_thresh` of 0.25 that map_saver writes, map_server frees its own unknown grey.
    """
    mode, free, occupied = fields["mode"], fields["free_thresh"], fields["occupied_thresh"]
    if mode == "raw":
        level = np.rint(shade * 255)
        return np.where(level <= OCCUPIED, level, UNKNOWN).astype(np.int8)
    darkness = shade if fields["negate"] else 1 - shade
    values = np.full(shade.shape, UNKNOWN, np.int8)
    if mode == "scale" and occupied > free:
        values[:] = np.rint(np.clip((darkness - free) / (occupied - free), 0, 1) * OCCUPIED)
    values[darkness <= (min(free, _PLAIN_FREE_DARKNESS) if mode == "trinary" else free)] = 0
    values[np.isin(np.rint(darkness * 255), _UNKNOWN_DARKNESS)] = UNKNOWN
    values[darkness >= occupied] = OCCUPIED
    return values


def _read_image(path: Path, source: str) -> tuple[Floats, Floats | None]:
    """Brightness and, if the image has any, opacity: from 0 to 1, and indexed [x, y]."""
    from PIL import Image  # The guard reads scenarios on robots that have no Pillow.

    from swarm_density_control.scenario.netpbm import read_netpbm

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with read_netpbm(path) or Image.open(path) as image:
                check_map_size(math.prod(image.size), source)
                shade, opacity = _channels(image)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(
            f"{source} does not exist. A path is relative to the file that names it."
        ) from None
    except Image.DecompressionBombError:
        raise InputError(
            f"{source} is over the limit of {MAX_MAP_CELLS:,} cells. Crop it."
        ) from None
    except (OSError, SyntaxError, ValueError):
        raise InputError(f"{source} is not a readable image. Save it as PGM or PNG.") from None
    return shade[::-1].T, None if opacity is None else opacity[::-1].T


def _channels(image: Any) -> tuple[Floats, Floats | None]:
    if image.mode.startswith("I"):
        return np.asarray(image) / 65535, None
    has_opacity = image.mode in ("LA", "PA", "RGBA") or "transparency" in image.info
    if image.mode == "L" and not has_opacity:
        return np.asarray(image) / 255, None
    pixels = np.asarray(image.convert("RGBA"))
    shade = pixels[..., :3].sum(axis=-1, dtype=np.uint16) / (3 * 255)
    return shade, pixels[..., 3] / 255 if has_opacity else None
