"""A grid of numbers from CSV, without the labels that pandas, R and spreadsheets put around it."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.tables import Row, Table, parse_number

# What a spreadsheet writes for a formula that failed, in any language, and R for a missing value.
_FAILED = re.compile(r"#[^\sa-z]+[!?]|#N/?[A-Z]{1,2}|NA")
_INDEX_HEADINGS = re.compile(r"|rows?|index|id|unnamed: 0|\.\.\.1|[xy] ?[\\/] ?[xy]", re.IGNORECASE)
_LEAST_UNNAMED_LIST = 6  # rows; fewer can list every x and y by chance.
_LETTERS_TO_Y = 25  # So many columns may be headed A to Y, as in a spreadsheet.


def read_grid(path: Path, notes: list[str]) -> Floats:
    """A rectangle of finite numbers as [rows, columns], with the top row first."""
    table = Table(path, notes)
    rows = (row for row in table.rows() if not _is_comment(row[1]))
    header, first = _split_heading(rows)
    if not first:
        raise InputError(f"{path} holds no numbers.")
    margin = min(_leading_blanks(cells) for _, cells in first)
    header, cells = header[margin:], [cells[margin:] for _, cells in first]
    if not header and _is_numbered_header(cells):
        header, cells, first = cells[0], cells[1:], first[1:]
        notes.append(f"The first row of {path.name} was taken as column labels, not as densities.")
    labels = int(_has_row_labels(header, cells))
    if labels:
        notes.append(f"The first column of {path.name} was taken as row labels, not as densities.")
    grid = _numbers(table, chain(first, rows), margin + labels)
    listed = _from_list(table, grid, header[-grid.shape[1] :])
    if listed is not None:
        notes.append(f"{path.name} was read as a list of cells: coordinates, then the density.")
    return grid if listed is None else listed


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _FAILED.fullmatch(cells[0].strip())


def _is_label(cell: str) -> bool:
    return parse_number(cell) is None and not _FAILED.fullmatch(cell.strip())


def _leading_blanks(cells: list[str]) -> int:
    return next(at for at, cell in enumerate(cells) if cell.strip())


def _split_heading(rows: Iterator[Row]) -> tuple[list[str], list[Row]]:
    """The last of any rows of text, and the first few rows below it."""
    header: list[str] = []
    for line, cells in rows:
        if not all(map(_is_label, cells)):
            return header, [(line, cells), *islice(rows, 20)]
        header = cells
    return header, []


def _is_ramp(cells: list[str]) -> bool:
    steps = np.diff(np.array([parse_number(cell) for cell in cells], float).clip(-1e300, 1e300))
    return bool(len(steps) and steps[0] and np.allclose(steps, steps[0], rtol=0.05, atol=0))


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """Column numbers or x coordinates, which only a corner cell or their spelling gives away."""
    top, below = [cell.strip() for cell in rows[0]], rows[1:]
    if not below or len(top) < 2:
        return False
    if _is_label(top[0]) and not re.search(r"\d", top[0]):
        is_corner = _INDEX_HEADINGS.fullmatch(top[0]) or not _is_label(below[0][0])
        return bool(is_corner) and (_is_ramp(top[1:]) or top[1:] == ["0"])
    if top != list(map(str, range(len(top)))):
        return False
    has_fractions = not any(cell.strip().isdecimal() for cell in below[0])
    is_mask = {cell.strip() for row in below for cell in row} <= {"0", "1"}
    return has_fractions or (len(top) > 3 - is_mask and not _is_ramp(below[0]))


def _has_row_labels(header: list[str], rows: list[list[str]]) -> bool:
    column, width = [row[0] for row in rows], len(rows[0])
    if width < 2:
        return False
    if all(map(_is_label, column)):
        return len(rows) > 1 or bool(header)
    if len(header) == width - 1:  # R's write.table leaves the corner out.
        return len(rows) > 1 and column == [str(at + 1) for at in range(len(rows))]
    if len(header) != width:
        return False
    corner, rest = header[0].strip(), header[1:]
    return bool(_INDEX_HEADINGS.fullmatch(corner)) or (_is_label(corner) and _is_ramp(rest))


def _numbers(table: Table, rows: Iterator[Row], start: int) -> Floats:
    grid: list[Floats] = []
    for line, cells in rows:
        cells = cells[start:]
        row = table.plain_numbers(cells)
        if row is None:
            row = np.array([table.number(cell, line) for cell in cells])
        if not np.isfinite(row).all():
            raise table.error(line, f"{cells[np.isfinite(row).argmin()]!r} is not a finite number")
        if grid and len(row) != len(grid[0]):
            raise table.error(line, f"it has {len(row)} values; the rows above have {len(grid[0])}")
        grid.append(row)
    return np.array(grid)


def _from_list(table: Table, values: Floats, header: list[str]) -> Floats | None:
    """The map that rows of `x, density` or `x, y, density` describe, if that is what they are."""
    names = [re.sub(r"\s*[(\[].*", "", cell.strip().lower()) for cell in header]
    width = values.shape[1]
    axes = [names.index(axis) for axis in "xy"[: width - 1] if axis in names]
    if len(axes) == 2 and 3 < width < _LETTERS_TO_Y:
        raise InputError(
            f"{table.path} has the columns {listing(names)}, so it lists places and is not a grid. "
            "Keep only x, y and one value for each cell. For a target, you may instead set "
            "target.kind: points."
        )
    is_named = width in (2, 3) and len(axes) == width - 1
    if not is_named and (width != 3 or len(values) < _LEAST_UNNAMED_LIST):
        return None
    axes = axes if is_named else [0, 1]
    ticks, places = zip(
        *(np.unique(values[:, at], return_inverse=True) for at in axes), strict=True
    )
    shape = [len(tick) for tick in ticks]
    is_whole = np.prod(shape) == len(values) == len(set(zip(*places, strict=True)))
    is_even = all(np.allclose(np.diff(t), np.diff(t)[:1], rtol=0.05, atol=0) for t in ticks)
    if not (is_whole and is_even and (is_named or min(shape) > 1)):
        if is_named:
            raise InputError(
                f"{table.path} lists coordinates, but not each cell of an evenly spaced grid once. "
                "List every cell. For a target, give 0 for the empty ones, or set "
                "target.kind: points."
            )
        return None
    density = np.empty(shape)
    density[places] = np.delete(values, axes, axis=1)[:, 0]
    return np.atleast_2d(density.T)[::-1]
