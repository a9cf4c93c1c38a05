"""Reads the rows of any `Layout` into streams, a block at a time."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import islice, zip_longest
from unicodedata import normalize

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.phrases import listing
from swarm_density_control.recording.exports.layout import Body, Column, Layout, named
from swarm_density_control.recording.streams import Streams
from swarm_density_control.tables import Row, Table, plain_text

_BLOCK_CELLS = 2**18
_YEAR_5000 = 1e11  # Unix seconds. A larger time is in a smaller unit.
_SPREADSHEET_DAYS = 32_000, 73_000  # From 1987 to 2099.
_FASTEST_TRACKER = 2e-4  # s
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-", "-nan(ind)")
_DATE_TIME = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T /]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?([AP]M)? ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_MINUTES = re.compile(r"\d\d:\d\d[.,]\d+")  # Excel's mm:ss.0
# Other spellings that can be read in only one way: day.month.year, and a duration from pandas.
_RESPELLINGS = (
    (re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4}) "), r"\3-\2-\1 "),
    (re.compile(r"^0 days "), ""),
    (re.compile(f"^({_MINUTES.pattern})$"), r"0:\1"),
)


class RowReader:
    """After `read`, `spans` has the first and last time of each stream in the table."""

    def __init__(self, table: Table, layout: Layout, streams: Streams) -> None:
        self._table, self._layout, self._streams = table, layout, streams
        self._needed = 1 + max(c.place for b in layout.bodies for c in (*layout.time, *b.position))
        self._count = 0
        self._time_of_day = np.zeros(0)  # The latest, if times have no date.
        self._started_again = False
        self._unset: list[str] = []
        self._lines: list[int] = []
        self._cells: dict[int, Sequence[str]] = {}
        self.spans: dict[int, tuple[float, float]] = {}

    def read(self, notes: list[str]) -> None:
        layout, name, size = self._layout, self._table.path.name, 100
        while block := list(islice(layout.rows, size)):
            size = 1 + _BLOCK_CELLS // max(self._needed, *(len(cells) for _, cells in block))
            if block := [row for row in block if self._is_data(row)]:
                with np.errstate(over="ignore", invalid="ignore"):
                    self._add(block)
        if self._unset:
            notes.append(
                f"Rows of {name} with no time or no robot were left out, "
                f"at lines {listing(self._unset)}."
            )
        if layout.robot is None and self.spans:
            streams = [body.stream for body in layout.bodies]
            pairs = zip(streams, self._streams.index(streams), strict=True)
            if unseen := [
                stream.label or stream.topic for stream, at in pairs if at not in self.spans
            ]:
                notes.append(f"{name} lists {listing(unseen)}, but has no pose of them.")
        if self._started_again:
            notes.append(
                f"The times in {name} were taken to run on past midnight or the full hour."
            )
        if (layout.frame_count or 0) > self._count:
            notes.append(
                f"{name} has {self._count:,} of the {layout.frame_count:,.0f} frames that its "
                "header announces. It may have been cut off."
            )

    def _is_data(self, row: Row) -> bool:
        (line, cells), header = row, self._layout.header
        if cells == header:  # Files joined end to end repeat it.
            return False
        if cells[0].startswith("#") and (len(cells) < self._needed or self._layout.robot != 0):
            return cells[0][1:2].isupper() and len(cells) >= self._needed  # #N/A is no comment.
        if header and len(cells) > len(header):
            problem = f"it has {len(cells)} cells, and the header has {len(header)}"
            raise self._table.error(line, f"{problem}. With decimal commas, separate cells by ';'")
        return True

    def _add(self, block: list[Row]) -> None:
        self._lines = [line for line, _ in block]
        self._cells = dict(enumerate(zip_longest(*(cells for _, cells in block), fillvalue="")))
        time = self._times()
        # Among Unix times, a zero is a stamp that was never set.
        keep = np.isfinite(time) & ~((time == 0) & (time[np.isfinite(time)] > 1e8).any())
        parts = [self._poses(body, time, keep) for body in self._layout.bodies]
        source, time, position, turn = map(np.concatenate, zip(*parts, strict=True))
        self._streams.add_poses(source, time, time, position, turn[:, 0], turn[:, 1:])
        self._unset += [str(self._lines[at]) for at in np.flatnonzero(~keep)]
        self._count += len(block)
        seen = np.isfinite(position).all(axis=1)
        for stream in np.unique(source[seen]).tolist():
            first, last = self.spans.get(stream, (np.inf, -np.inf))
            self.spans[stream] = min(first, time[seen].min()), max(last, time[seen].max())

    def _poses(
        self, body: Body, time: Floats, keep: Flags
    ) -> tuple[Integers, Floats, Floats, Floats]:
        """The rows' streams, times, positions, and headings beside quaternions."""
        layout, source = self._layout, self._sources(body)
        keep &= source >= 0
        self._check_seconds(time, source)
        position, turn = np.zeros((len(time), 3)), np.full((len(time), 5), np.nan)
        position[:, : len(body.position)] = self._values(body.position)
        rows = keep & (layout.blank_is_hidden | ~np.isnan(position[:, :2]).all(axis=1))
        if layout.robot is not None:  # A robot on the floor may leave its height out.
            position[np.isnan(position[:, 2]), 2] = 0
        if layout.zero_is_hidden:
            position[~position.any(axis=1)] = np.nan
        if body.rotation:
            values = body.turn(self._values(body.rotation))
            turn[:, slice(1) if values.shape[1] == 1 else slice(1, 5)] = values
        return source[rows], time[rows], position[rows], turn[rows]

    def _sources(self, body: Body) -> Integers:
        if self._layout.robot is None:
            return self._streams.index([body.stream]).repeat(len(self._lines))
        cells = self._column(self._layout.robot)
        names = {cell: normalize("NFC", plain_text(cell)) for cell in dict.fromkeys(cells)}
        indices = self._streams.index(map(named, names.values())).tolist()
        index_of = {
            cell: at if names[cell] else -1 for cell, at in zip(names, indices, strict=True)
        }
        return np.array([index_of[cell] for cell in cells])

    def _times(self) -> Floats:
        columns = self._layout.time
        if not columns:
            return (self._count + np.arange(len(self._lines))) * self._layout.period
        time = self._values(columns, is_time=True).sum(axis=1)
        if period := clock_period(next(filter(None, self._column(columns[0].place)), "")):
            known = np.isfinite(time)
            run = np.concatenate([self._time_of_day, time[known]])
            run = np.unwrap(run, 0.75 * period, period=period)[len(self._time_of_day) :]
            self._started_again |= bool((np.abs(run - time[known]) > 1).any())
            time[known], self._time_of_day = run, run[-1:]
        return time

    def _values(self, columns: Sequence[Column], is_time: bool = False) -> Floats:
        return np.column_stack(
            [
                numbers(self._table, self._column(place), self._lines, is_time) * factor
                for place, factor in columns
            ]
        )

    def _column(self, place: int) -> Sequence[str]:
        return self._cells.get(place) or [""] * len(self._lines)

    def _check_seconds(self, time: Floats, source: Integers) -> None:
        table, lines = self._table, self._lines
        if (too_large := np.isfinite(time) & (np.abs(time) > _YEAR_5000)).any():
            at = int(too_large.argmax())
            fix = "Give the unit, as in --columns time:ms, or in the header, as in 'time (us)'"
            raise table.error(lines[at], f"{time[at]:.16g} is too large to be seconds. {fix}")
        is_like_days = (time > _SPREADSHEET_DAYS[0]) & (time < _SPREADSHEET_DAYS[1])
        if is_like_days.all() and not self._layout.has_time_unit:
            steps = np.diff(time[np.lexsort((time, source))])
            if (steps > 0).any() and np.median(steps[steps > 0]) < _FASTEST_TRACKER:
                fix = "Save times as seconds, or as ISO 8601 dates"
                raise table.error(
                    lines[0], f"{time[0]} looks like a spreadsheet's count of days. {fix}"
                )


def numbers(table: Table, cells: Sequence[str], lines: list[int], is_time: bool = False) -> Floats:
    """NaN for a missing value. A time may also be a date, or a time of day."""
    values = table.plain_numbers([cell or "nan" for cell in cells] if "" in cells else cells)
    if values is None:
        pairs = zip(map(str.strip, cells), lines, strict=True)
        values = np.array([_number(table, text, line, is_time) for text, line in pairs])
    return values


def clock_period(cell: str) -> int:
    """The seconds after which a time that is written like this starts again; 0 for never."""
    if _MINUTES.fullmatch(cell.strip()):
        return 3600
    match = _DATE_TIME.fullmatch(cell.strip())
    return 86_400 if match and not match[1] else 0


def _number(table: Table, text: str, line: int, is_time: bool) -> float:
    if text.lower() in _MISSING:
        return math.nan
    if not is_time or ":" not in text:
        return table.number(text, line)
    if not (match := _DATE_TIME.fullmatch(text)):
        spellings = (pattern.sub(spelling, text) for pattern, spelling in _RESPELLINGS)
        match = next(filter(None, map(_DATE_TIME.fullmatch, spellings)), None)
    if not match or not (match[1] or match[6]):  # 12:30 may be hours or minutes.
        fix = "Use seconds, or ISO 8601 as in 2024-01-31T12:30:05.25"
        raise table.error(
            line, f"the time {text!r} can be read in more than one way, or none. {fix}"
        )
    year, month, day, hour, minute, seconds, half, sign, zone_hours, zone_minutes = match.groups()
    if half:
        hour = int(hour) % 12 + 12 * (half.upper() == "PM")
    try:
        fields = int(year or 1970), int(month or 1), int(day or 1), int(hour), int(minute)
        moment = datetime(*fields, tzinfo=timezone.utc).timestamp()
    except ValueError as error:
        raise table.error(line, f"the time {text!r} does not exist: {error}") from None
    zone = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    return moment + (zone if sign == "-" else -zone) + float((seconds or "0").replace(",", "."))
