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
