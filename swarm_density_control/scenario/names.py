"""Robots' names, the patterns that stand for many, and the rows that each gets.

A swarm keeps its number of rows while it runs. Those after the listed robots are seats, which
robots take as they join. An empty seat's name holds a `*`, as no robot's can.
"""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase


def is_pattern(name: str) -> bool:
    return "*" in name


def listed(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in names if not is_pattern(name))


def patterns(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(filter(is_pattern, names))


def best_match(name: str, known: Iterable[str]) -> str | None:
    """The pattern that fits a name and spells out the most of it, so that `tb4_*` beats `tb*`."""
    fitting = (pattern for pattern in patterns(known) if fnmatchcase(name, pattern))
    return max(fitting, key=lambda pattern: len(pattern.replace("*", "")), default=None)


def seated(names: Sequence[str], joined: Sequence[str], capacity: int) -> tuple[str, ...]:
    """The name of each row: the listed robots, those that have joined, then the empty seats."""
    empty = (f"*{seat}" for seat in range(len(joined), capacity))
    return (*listed(names), *joined, *empty)
