"""Samples over time, in bounded memory however long the run."""

import math
from typing import Generic, TypeVar

Sample = TypeVar("Sample")


class Series(Generic[Sample]):
    """One sample for each `period`. When it is full, every other one goes and that doubles."""

    MOST = 2000

    def __init__(self, period: float) -> None:
        self.period = period
        self.samples: list[Sample] = []
        self._due = -math.inf

    @property
    def is_full(self) -> bool:
        return len(self.samples) >= self.MOST

    def is_due(self, time: float) -> bool:
        return time >= self._due

    def add(self, time: float, sample: Sample) -> None:
        if self.is_full:
            self.samples, self.period = self.samples[::2], 2 * self.period
        self.samples.append(sample)
        self._due = (math.floor(time / self.period + 1e-6) + 1 - 1e-6) * self.period
