"""`target.kind: points`: which columns of a file are which, and where the points go."""

import re
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.tables import Table, parse_number
from swarm_density_control.targets.conversion import converted
from swarm_density_control.targets.files import check_file, read_npy
from swarm_density_control.targets.geometry import FARTHEST, MESH_ENDINGS, blurred, upright
from swarm_density_control.targets.layout import Patch, unplaced, with_border
from swarm_density_control.targets.pcd import read_pcd
from swarm_density_control.targets.point_columns import (
    axis_columns,
    has_axis_name,
    is_label,
    is_numbered,
)

_WEIGHTS = ("weight", "weights", "w", "density", "value")
_NOT_WEIGHTS = re.compile(r"|t|time\w*|stamp|[nvq][xyz]|[rgb]|red|green|blue|yaw|theta|heading")
_OTHER_FORMATS = (".las", ".laz", ".e57", ".npz", ".mat", ".xls", ".xlsx", ".bag", ".mcap")
_MISSING = ("", "na", "n/a", "#n/a")
_MOSTLY = 0.9  # With this share of their weight in the arena, points are in its coordinates …
_SCAN_POINTS, _SCAN_SIZE = 100, 0.1  # … unless this many span only this share of it.


def read_points(settings: TargetSettings, arena: Arena, notes: list[str]) -> tuple[Patch, bool]:
    """The density of the points, and whether they are in the arena's own coordinates."""
    path = Path(settings.file)
    points, weights = _checked(path, *_read(path, arena.dimension, notes), notes)
    points = upright(points, path, settings.up_axis, arena.dimension)[:, : arena.dimension]
    if points.shape[1] == arena.dimension and not settings.box:
        inside = (np.abs(points - arena.center) <= arena.size / 2 + 1e-9).all(axis=1)
        span = np.ptp(points, axis=0).max()
        is_tiny = len(points) >= _SCAN_POINTS and span < _SCAN_SIZE * arena.size.max()
        if weights[inside].sum() >= _MOSTLY * weights.sum() and not is_tiny:
            if not inside.all():
                outside = np.count_nonzero(~inside)
                notes.append(f"Points of {path.name} outside the arena were left out: {outside:,}.")
            return blurred(points[inside], weights[inside], arena), True
        notes.append(
            f"The points of {path.name} {'are tiny in' if inside.all() else 'do not lie in'} the "
            "arena, so they were scaled to fit it. To choose their place, set target.box."
        )
    if (strays := _strays(points)).any():
        notes.append(f"Stray points far from the rest of {path.name} were left out: {sum(strays)}.")
        points, weights = points[~strays], weights[~strays]
    return unplaced(with_border(blurred(points, weights, arena).values)), False


def _strays(points: Floats) -> Flags:
    """The few points of a scan that would shrink all the others to a speck."""
    lower, upper = np.percentile(points, [1, 99], axis=0)
    reach = (upper - lower).max()
    is_far = (np.maximum(lower - points, points - upper) > reach).any(axis=1)
    return is_far & (len(points) >= _SCAN_POINTS and reach > 0)


def _read(path: Path, dimension: int, notes: list[str]) -> tuple[Floats, Floats | None]:
    check_file(path)
    ending = path.suffix.lower()
    if ending in (".svg", ".png", ".jpg", ".jpeg"):
        raise InputError(f"target.file {path} is a picture. Set target.kind to image.")
    if ending in _OTHER_FORMATS:
        raise InputError(
            f"target.file {path} is in the format {ending[1:].upper()}, which is not read. "
            "Export its points as CSV, PLY or PCD."
        )
    if ending == ".pcd":
        return read_pcd(path)
    if ending in MESH_ENDINGS:
        model = converted(path, ending[1:])
        return model["vertices"], model.get("weights")
    names, rows = ([], read_npy(path)) if ending == ".npy" else _read_table(path, notes)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if axes := axis_columns(names, dimension):
        rest = [at for at, name in enumerate(names) if at not in axes and not is_label(name)]
        rest = [at for at in rest if not _NOT_WEIGHTS.fullmatch(names[at])]
        rest = [at for at in rest if names[at] in _WEIGHTS][:1] or rest
        rest = [at for at in rest if np.isfinite(rows[:, at]).any()]
        if rest and names[rest[0]] not in _WEIGHTS:
            notes.append(
                f"In {path.name}, the column {names[rest[0]]} was taken as the weight."
                if len(rest) == 1
                else f"No column of {path.name} is called weight, so all its points count alike."
            )
        return rows[:, axes], rows[:, rest[0]] if len(rest) == 1 else None
    if ending != ".npy":
        rows = _without_labels(path, names, rows, dimension, notes)
    width = rows.shape[1] if rows.ndim == 2 else 0
    if not min(dimension, 2) <= width <= 12:
        raise InputError(
            f"target.file {path} is not a list of points. Give each a row: its coordinates, and "
            "perhaps a weight. For a table of densities, set target.kind to grid."
        )
    # Further columns of an xyz file are normals or colours.
    is_cloud = ending in (".xyz", ".pts") or width != dimension + 1
    if is_cloud or not np.nan_to_num(rows[:, -1]).any():
        return rows[:, :3], rows[:, 3] if width == 4 else None
    notes.append(
        f"The last column of {path.name} was taken as the weight. If it is a coordinate, "
        "name the columns x, y and z in the first row of a CSV file."
    )
    return rows[:, :-1], rows[:, -1]


def _without_labels(
    path: Path, names: list[str], rows: Floats, dimension: int, notes: list[str]
) -> Floats:
    """The numbers of a table in which no columns are clearly named as the coordinates."""
    is_kept = np.array([np.isfinite(column).any() for column in rows.T])
    if len(names) == rows.shape[1]:  # Otherwise it is a comment, and no header.
        is_kept &= [not is_label(name) for name in names]
        has_many_axes = sum(map(has_axis_name, names)) > 3
        if has_many_axes or is_kept.sum() > max(dimension + 1, 3):
            raise InputError(
                f"target.file {path} has the columns {listing(names, 12)}, and it is not clear "
                "which give the position. Name those x, y and z in the first row."
            )
    rows = rows[:, is_kept]
    if not any(map(is_label, names)) and is_numbered(rows):
        notes.append(
            f"The first column of {path.name} counts the rows, and was left out. If it is a "
            "coordinate, name the columns x, y and z in the first row."
        )
        return rows[:, 1:]
    return rows


def _read_table(path: Path, notes: list[str]) -> tuple[list[str], Floats]:
    """The columns' names, if any, and their numbers. A column of text is all NaN."""
    table = Table(path, notes)
    names: list[str] = []
    rows: list[Floats] = []
    is_text: list[bool] = []
    for line, cells in table.rows():
        is_comment = cells[0].lstrip().startswith(("#", "//")) and cells[0] != "#N/A"
        if not rows and (is_comment or all(parse_number(cell) is None for cell in cells)):
            cells = cells[1:] if cells[0].strip() in ("#", "//") else cells
            names = [re.sub(r"^[#/\s]+|\s*[(\[].*|_m$", "", c.strip().lower()) for c in cells]
        elif not (is_comment or cells[0].strip().lower() in ("total", "sum")):
            is_text = is_text or [parse_number(cell) is None for cell in cells]
            row = table.plain_numbers(cells)
            if row is None:
                skipped = [at for at, text in enumerate(is_text) if text]
                row = np.array([
                    np.nan if cell.strip().lower() in _MISSING
                    or (at in skipped and parse_number(cell) is None)
                    else table.number(cell, line)
                    for at, cell in enumerate(cells)
                ])  # fmt: skip
            rows.append(row)
    if len(rows) > 1 and len(rows[0]) == 1 < len(rows[1]):  # Some formats begin with a count.
        del rows[0]
    if not rows:
        raise InputError(f"target.file {path} holds no numbers.")
    values = np.full((len(rows), max(len(names), *map(len, rows))), np.nan)
    for padded, row in zip(values, rows, strict=True):
        padded[: len(row)] = row
    return names, values


def _checked(
    path: Path, points: Floats, weights: Floats | None, notes: list[str]
) -> tuple[Floats, Floats]:
    weights = np.ones(len(points)) if weights is None else weights
    is_whole = (np.abs(points) < FARTHEST).all(axis=1) & np.isfinite(weights)
    if not is_whole.all():
        notes.append(f"Points of {path.name} that lack a number were left out: {sum(~is_whole):,}.")
    if (weights[is_whole] < 0).any():
        raise InputError(
            f"target.file {path} has negative weights. Shift them, so that the least is 0. If "
            "that column is a height, name the columns x, y and z in the first row."
        )
    if not (counts := is_whole & (weights > 0)).any():
        raise InputError(f"target.file {path} has no point with a weight above 0. Add some.")
    return points[counts], weights[counts] / weights[counts].max()
