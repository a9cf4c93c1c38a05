"""Phrases that messages and notes share, and the order of the names in them."""

import re
from collections.abc import Callable, Iterable
from typing import Any


def listing(items: Any, most: int = 5, name: Callable[[Any], str] = str) -> str:
    """'a, b, c' from a sequence or an array, cut short with a count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(name, items[:most])) + rest


def point(position: Iterable[float]) -> str:
    return f"({', '.join(f'{round(value, 6):g}' for value in position)})"


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts bag_2 before bag_10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(parts)]
