"""Columns of cells as numbers, and as times."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.tables import Table

_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "-", "-nan(ind)")
_DATE_TIME = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T /]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


def numbers(table: Table, cells: Sequence[str], lines: list[int], is_time: bool = False) -> Floats:
    """NaN for a missing value. A time may also be a date, or a time of day."""
    values = table.plain_numbers([cell or "nan" for cell in cells] if "" in cells else cells)
    if values is None:
        pairs = zip(map(str.strip, cells), lines, strict=True)
        values = np.array([_number(table, text, line, is_time) for text, line in pairs])
    return values


def is_time_of_day(cell: str) -> bool:
    match = _DATE_TIME.fullmatch(cell.strip())
    return bool(match and not match[1])


def _number(table: Table, text: str, line: int, is_time: bool) -> float:
    if text.lower() in _MISSING:
        return math.nan
    if not is_time or ":" not in text:
        return table.number(text, line)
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
