"""CSV files as people and spreadsheets save them, and as spreadsheets can safely open them."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError

_DELIMITERS = ("\t", ";", ",", "|", " ")  # The first wins a tie.
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 100_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# 1,234 is one and a bit, or more than a thousand.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_DECIMALS = re.compile(r"[.,](\d+)$")
_PADDED = re.compile(r"\d\.\d+0(?!\d)|\d,\d+0[;\t]")  # Only a fixed format writes 0.50.

Row = tuple[int, list[str]]  # The line number and the cells.


class Table:
    """A UTF-8 text file whose delimiter and decimal mark are found by looking.

    With `drops_cut_row`, a last row that breaks off is left out, with a note.
    """

    def __init__(self, path: Path, notes: list[str], drops_cut_row: bool = False) -> None:
        self.path = path
        self._notes, self._drops_cut_row = notes, drops_cut_row
        with self._open() as file:
            lines = [line for line in file.readlines(_SAMPLE_CHARACTERS) if line.strip()]
        lines = lines[:_SAMPLE_LINES]
        if lines and "\0" in lines[0]:
            raise self._not_text()
        try:
            cells = {mark: _sample_cells(lines, mark) for mark in _DELIMITERS}
        except csv.Error as error:
            raise InputError(f"{path} is not a CSV file: {error}.") from None
        self.delimiter = max(_DELIMITERS, key=lambda mark: _plausibility(cells[mark]))
        self.decimal_mark = _decimal_mark(cells[self.delimiter], self.delimiter)
        marked = [c for c in cells[self.delimiter] if self.decimal_mark in c and parse_number(c)]
        is_unusual = (self.delimiter == ";") != (self.decimal_mark == ",")
        if is_unusual and marked and all(map(_AMBIGUOUS.fullmatch, marked)):
            notes.append(
                f"In {path.name}, the mark in {marked[0]} was taken as a decimal mark. If it "
                "separates thousands, save the file without such separators."
            )

    def rows(self) -> Iterator[Row]:
        """The line number and cells of each row, without blank rows or trailing empty cells."""
        with self._open() as file:
            lines = self._whole_lines(file) if self._drops_cut_row else file
            lines = map(str.strip, lines) if self.delimiter == " " else lines
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    while cells and not cells[-1].strip():
                        cells.pop()
                    if cells:
                        yield reader.line_num, cells
            except csv.Error as error:
                raise self.error(reader.line_num, f"{error}. Look for an unclosed quote") from None

    def number(self, cell: str, line: int) -> float:
        """The value of a cell, or a message naming its line."""
        text = cell.strip()
        if _AMBIGUOUS.fullmatch(text) and self.decimal_mark not in text:
            raise self.error(
                line,
                f"{text!r} may have a decimal mark or a thousands separator. "
                "Save the file with one decimal mark throughout and no separators",
            )
        value = parse_number(text)
        if value is None:
            raise self.error(line, f"{text[:40]!r} is not a number" if text else "a cell is empty")
        return value

    def plain_numbers(self, cells: Sequence[str]) -> Floats | None:
        """Many cells at once, or None if any needs the care of `number`."""
        if self.decimal_mark == ",":
            if "." in "".join(cells):
                return None
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}.")

    def _not_text(self) -> InputError:
        return InputError(
            f"{self.path} is not a text file in UTF-8. Save it again with that encoding, "
            'which spreadsheets call "CSV UTF-8".'
        )

    def _whole_lines(self, lines: Iterable[str]) -> Iterable[str]:
        recent: deque[str] = deque(maxlen=20)
        note = f"The last line of {self.path.name} is cut off, and was left out."
        for line in lines:
            if line.endswith("\n") or not _is_cut(line, list(recent), self.delimiter):
                recent.append(line)
                yield line
            elif note not in self._notes:
                self._notes.append(note)

    @contextmanager
    def _open(self) -> Iterator[TextIO]:
        try:
            with self.path.open(encoding="utf-8-sig") as file:
                yield file
        except UnicodeDecodeError:
            raise self._not_text() from None
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error.strerror}.") from None


def parse_number(text: str) -> float | None:
    """A number with either decimal mark and any clear grouping of thousands; else None."""
    text = " ".join(text.replace("−", "-").split())
    grouped = None if _AMBIGUOUS.fullmatch(text) else _GROUPED.fullmatch(text)
    if grouped:
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8 CSV. None and NaN are empty; text that looks like a formula gets a `'`."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def plain_text(cell: str) -> str:
    """The text of a cell, without the `'` that kept it from being a formula."""
    text = cell.strip()
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def _cell(value: object) -> object:
    if isinstance(value, str):
        is_formula = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
        return "'" + value if is_formula else value
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value)
    return value


def _is_cut(line: str, before: list[str], delimiter: str) -> bool:
    """It has fewer cells than the rows before it, or fewer of their fixed number of decimals."""
    rows = [text.strip("\n ").split(delimiter) for text in (*before, line) if text.strip()]
    if delimiter == " ":
        rows = [list(filter(None, cells)) for cells in rows]
    if len(rows) < 2 or not line.strip() or line.startswith("#"):
        return False
    *above, last = rows
    if len(last) < min(map(len, above[-2:])):
        return True
    # The cells above it show the format, or in the first row the cell before it.
    alike = [cells[-1] for cells in above if len(cells) == len(last) and _decimals(cells[-1])]
    counts = set(map(_decimals, alike or last[-2:-1]))
    is_fixed = len(counts) == 1 and _PADDED.search("".join((*before, line)))
    return bool(is_fixed and last[-1]) and _decimals(last[-1]) < min(counts)


def _decimals(cell: str) -> int:
    match = _DECIMALS.search(cell)
    return len(match[1]) if match else 0


def _sample_cells(lines: list[str], delimiter: str) -> list[str]:
    # A line cut short keeps a wrong delimiter under the csv module's limit on a cell's size.
    rows = csv.reader((line[:2000] for line in lines), delimiter=delimiter, skipinitialspace=True)
    return list(islice((cell.strip() for row in rows for cell in row if cell.strip()), 2000))


def _plausibility(cells: list[str]) -> tuple[float, int]:
    # Grouping is left out, or 100,200,300 would be one good number under any delimiter.
    numbers = [
        c for c in cells if c.count(",") < 2 and " " not in c and parse_number(c) is not None
    ]
    # In a tie, more cells win: 1,5 alone on each line is two columns.
    return len(numbers) / max(len(cells), 1), len(cells)


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    numbers = [cell for cell in cells if parse_number(cell) is not None]
    clear = [cell for cell in numbers if not _AMBIGUOUS.fullmatch(cell)]
    for evidence in (clear, [] if delimiter == "," else numbers):
        commas = sum(cell.rfind(",") > cell.rfind(".") for cell in evidence)
        points = sum(cell.rfind(".") > cell.rfind(",") for cell in evidence)
        if commas or points:
            return "," if commas > points else "."
    return "."
