"""Rows kept on disk, so that a recording of any length is sorted and read in bounded memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from swarm_density_control.arrays import Floats

Rows = NDArray[np.void]

_STRIDE = 256  # One time in so many stays in memory, to find rows by.


@dataclass
class _Stretch:
    offset: int
    count: int
    marks: Floats  # every _STRIDE-th time
    last: float


class Spool:
    """Rows with a `time` field: appended in any order, then `sort`ed, then read by time."""

    def __init__(self, file: IO[bytes], dtype: "np.dtype[np.void]") -> None:
        self._file = file
        self.dtype = dtype
        self._runs: list[_Stretch] = []

    def __len__(self) -> int:
        return sum(run.count for run in self._runs)

    def append(self, rows: Rows) -> None:
        self._runs.append(self._write(self._file.seek(0, 2), rows))

    def blocks(self) -> Iterator[Rows]:
        """The rows, in the blocks in which they were appended."""
        return (self._read(run, 0, run.count) for run in self._runs)

    def sort(self, revise: Callable[[Rows], Rows]) -> None:
        """Pass each appended block through `revise`, which may drop rows, and sort it in place."""
        runs, self._runs = self._runs, []
        for run in runs:
            rows = revise(self._read(run, 0, run.count))
            if len(rows):
                self._runs.append(self._write(run.offset, _by_time(rows)))

    def span(self) -> tuple[float, float]:
        return float(min(run.marks[0] for run in self._runs)), max(run.last for run in self._runs)

    def marks(self) -> list[Floats]:
        return [run.marks for run in self._runs]

    def between(self, start: float, end: float) -> Rows:
        """The rows with start <= time < end, in time order, and as appended within an instant."""
        parts: list[Rows] = [np.empty(0, self.dtype)]
        for run in self._runs:
            if run.last >= start and run.marks[0] < end:
                first, last = np.searchsorted(run.marks, [start, end]) * _STRIDE
                rows = self._read(run, max(first - _STRIDE, 0), min(last, run.count))
                parts.append(rows[slice(*np.searchsorted(rows["time"], [start, end]))])
        return _by_time(np.concatenate(parts))

    def _write(self, offset: int, rows: Rows) -> _Stretch:
        self._file.seek(offset)
        self._file.write(rows.view(np.uint8).data)
        times = rows["time"]
        return _Stretch(
            offset, len(rows), times[::_STRIDE].copy(), float(times.max(initial=-np.inf))
        )

    def _read(self, run: _Stretch, first: int, last: int) -> Rows:
        self._file.seek(run.offset + first * self.dtype.itemsize)
        data = self._file.read((last - first) * self.dtype.itemsize)
        return np.frombuffer(bytearray(data), self.dtype)


def windows(spools: Sequence[Spool], rows: int) -> Iterator[tuple[float, float]]:
    """Stretches of time that cover sorted spools, each holding about `rows` rows in all."""
    marks = np.sort(np.concatenate([marks for spool in spools for marks in spool.marks()]))
    edges = np.unique(marks[:: max(rows // _STRIDE, 1)]).tolist()
    return zip(edges, [*edges[1:], np.inf], strict=True)


def _by_time(rows: Rows) -> Rows:
    return rows.take(np.argsort(rows["time"], kind="stable"))
