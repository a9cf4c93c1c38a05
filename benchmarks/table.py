"""A benchmark's result, and how results are printed."""

from collections.abc import Iterable
from typing import NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text


class Row(NamedTuple):
    work: str
    ours: str
    baseline: str
    target: str
    met: bool | None


def show(rows: Iterable[Row]) -> None:
    table = Table("Work", "Ours", "Baseline", "Target", "Met")
    for *cells, met in rows:
        table.add_row(*map(Text, cells), "" if met is None else "yes" if met else "NO")
    console = Console()
    console.width = console.width if console.is_terminal else 200
    console.print(table)
