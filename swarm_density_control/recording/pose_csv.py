"""Poses from a table with the columns time, robot, x, y and, optionally, z and yaw."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from itertools import islice
from pathlib import Path
from unicodedata import normalize

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.recording.streams import Kind, Stream, Streams
from swarm_density_control.tables import Table, plain_text

_BLOCK = 2**15
_TITLE_ROWS = 50
_REQUIRED = ("time", "robot", "x", "y")
_ALIASES = {
    "time": ("time", "timestamp", "stamp", "t"),
    "robot": ("robot", "robotname", "robotid", "name", "id"),
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "yaw": ("yaw", "heading", "theta"),
}
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_UNITS = {
    "time": {"s": 1.0, "sec": 1.0, "utc": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9},
    "robot": {},
    **dict.fromkeys("xyz", _LENGTHS),
    "yaw": {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180},
}
_HEADING = re.compile(r"(.*?)(?:\s*[(\[]\s*(.+?)\s*[)\]]|[_ /]+(m|cm|mm|s|ms|us|ns|rad|deg))?")
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-")
_DATE_TIME = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_YEAR_5000 = 1e11  # Unix seconds. A larger time is in a smaller unit.
_SPREADSHEET_DAYS = 32_000, 73_000  # From 1987 to 2099.
_FASTEST_TRACKER = 2e-4  # s

_Row = tuple[int, list[str]]
_Columns = dict[str, tuple[int, float]]  # place in the row, and factor to SI


def read_pose_csv(path: Path, streams: Streams, notes: list[str]) -> None:
    table = Table(path, notes)
    rows = table.rows()
    header, columns = _find_header(table, rows)
    needed = max(columns[name][0] for name in _REQUIRED) + 1
    unset: list[str] = []
    while block := list(islice(rows, _BLOCK)):
        block = [row for row in block if len(row[1]) >= needed or not row[1][0].startswith("#")]
        block = [row for row in block if row[1] != header]  # Files joined end to end repeat it.
        for line, cells in block:
            if len(cells) > len(header):
                problem = f"it has {len(cells)} cells, and the header has {len(header)}"
                raise table.error(line, f"{problem}. With decimal commas, separate cells by ';'")
            if len(cells) < len(header):
                cells += [""] * (len(header) - len(cells))
        if block:
            unset += _add_block(table, block, columns, streams)
    if unset:
        notes.append(f"Rows with no time or no robot were left out, at lines {listing(unset)}.")


def _find_header(table: Table, rows: Iterator[_Row]) -> tuple[list[str], _Columns]:
    best: list[str] = []
    for line, cells in islice(rows, _TITLE_ROWS):
        found = _named_columns(cells)
        if all(name in found for name in _REQUIRED):
            return cells, {name: _column(table, line, name, found[name]) for name in found}
        best = max(best, list(found), key=len)
    missing = ", ".join(name for name in _REQUIRED if name not in best)
    problem = f"has no column for {missing}" if best else "is not a bag, and has no header"
    raise InputError(f"{table.path} {problem}. A CSV needs the header time,robot,x,y[,z][,yaw].")


def _named_columns(cells: list[str]) -> dict[str, list[tuple[int, str]]]:
    """The places and units under each column's best alias."""
    places: dict[str, list[tuple[int, str]]] = {}
    for place, cell in enumerate(cells):
        if match := _HEADING.fullmatch(" ".join(cell.lower().split())):
            name = re.sub(r"[\W_]", "", match[1])
            places.setdefault(name, []).append((place, match[2] or match[3] or ""))
    return {
        column: next(places[alias] for alias in aliases if alias in places)
        for column, aliases in _ALIASES.items()
        if any(alias in places for alias in aliases)
    }


def _column(table: Table, line: int, name: str, found: list[tuple[int, str]]) -> tuple[int, float]:
    if len(found) > 1:
        raise table.error(line, f"{len(found)} columns are called {name}. Keep one")
    place, unit = found[0]
    if unit and _UNITS[name] and unit not in _UNITS[name]:
        raise table.error(line, f"{name} is in {unit!r}. Use one of {', '.join(_UNITS[name])}")
    return place, _UNITS[name].get(unit, 1.0)


def _add_block(table: Table, block: list[_Row], columns: _Columns, streams: Streams) -> list[str]:
    """Returns the lines that had to be left out."""
    lines = [line for line, _ in block]
    values: dict[str, Floats] = {"z": np.zeros(len(block)), "yaw": np.full(len(block), np.nan)}
    for name, (place, factor) in columns.items():
        cells = [row[place] for _, row in block]
        if name == "robot":
            robots = cells
        else:
            values[name] = _numbers(table, name, cells, lines) * factor
    time = values["time"]
    names = {cell: normalize("NFC", plain_text(cell)) for cell in dict.fromkeys(robots)}
    indices = streams.index(Stream(Kind.NAMED, "", name) for name in names.values()).tolist()
    index_of = {cell: at if names[cell] else -1 for cell, at in zip(names, indices, strict=True)}
    source = np.array([index_of[cell] for cell in robots])
    _check_seconds(table, time, source, lines)
    # Among Unix times, a zero is a stamp that was never set.
    is_unix = (time > 1e8).any()
    keep = np.isfinite(time) & (source >= 0) & ~(is_unix & (time == 0))
    position = np.column_stack([values["x"], values["y"], values["z"]])
    heading = np.where(np.isfinite(values["yaw"]), values["yaw"], np.nan)
    streams.add_poses(source[keep], time[keep], time[keep], position[keep], heading[keep])
    return [str(lines[at]) for at in np.flatnonzero(~keep)]


def _check_seconds(table: Table, time: Floats, source: Integers, lines: list[int]) -> None:
    if (too_large := np.isfinite(time) & (np.abs(time) > _YEAR_5000)).any():
        at = int(too_large.argmax())
        fix = "Name the unit in the header, as in 'time (ms)' or 'time (ns)'"
        raise table.error(lines[at], f"{time[at]:.0f} is too large to be seconds. {fix}")
    if ((time > _SPREADSHEET_DAYS[0]) & (time < _SPREADSHEET_DAYS[1])).all():
        steps = np.diff(time[np.lexsort((time, source))])
        if (steps > 0).any() and np.median(steps[steps > 0]) < _FASTEST_TRACKER:
            fix = "Save times as seconds, or as ISO 8601 dates"
            raise table.error(
                lines[0], f"{time[0]} looks like a spreadsheet's count of days. {fix}"
            )


def _numbers(table: Table, name: str, cells: Sequence[str], lines: list[int]) -> Floats:
    values = table.plain_numbers(cells)
    if values is None:
        values = np.array([_number(table, name, *pair) for pair in zip(cells, lines, strict=True)])
    return values


def _number(table: Table, name: str, cell: str, line: int) -> float:
    text = cell.strip()
    if text.lower() in _MISSING:
        return 0.0 if name == "z" else math.nan
    if name != "time" or ":" not in text:
        return table.number(cell, line)
    match = _DATE_TIME.fullmatch(text)
    if not match or not (match[1] or match[6]):  # 12:30 may be hours or minutes.
        fix = "Use seconds, or ISO 8601 as in 2024-01-31T12:30:05.25"
        raise table.error(
            line, f"the time {text!r} can be read in more than one way, or none. {fix}"
        )
    year, month, day, hour, minute, seconds, sign, zone_hours, zone_minutes = match.groups()
    try:
        fields = int(year or 1970), int(month or 1), int(day or 1), int(hour), int(minute)
        moment = datetime(*fields, tzinfo=timezone.utc).timestamp()
    except ValueError as error:
        raise table.error(line, f"the time {text!r} does not exist: {error}") from None
    zone = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    return moment + (zone if sign == "-" else -zone) + float((seconds or "0").replace(",", "."))
