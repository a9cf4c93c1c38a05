"""Who touched what, and when."""

from collections.abc import Iterable, Sequence
from typing import Any

_MOST_CONTACTS = 200


class ContactLog:
    """`events` has the first contacts: a time, a robot, and another or, if negative, a wall."""

    def __init__(self) -> None:
        self.events: list[tuple[float, int, int]] = []

    def add(self, time: float, pairs: Iterable[tuple[int, int]]) -> None:
        self.events += [(round(time, 6), *pair) for pair in pairs]
        del self.events[_MOST_CONTACTS:]

    def summary(self, names: Sequence[str]) -> list[dict[str, Any]]:
        return [
            {"time": time, "robot": names[robot], "other": names[other] if other >= 0 else None}
            for time, robot, other in self.events
        ]
