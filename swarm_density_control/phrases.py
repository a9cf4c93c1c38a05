"""Phrases that messages and notes share."""

from collections.abc import Sequence


def listing(items: Sequence[str], most: int = 5) -> str:
    """'a, b, c', cut short with a count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
