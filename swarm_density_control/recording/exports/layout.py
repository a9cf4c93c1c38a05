"""Where a table keeps its times and poses."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from swarm_density_control.arrays import Floats
from swarm_density_control.recording.streams import Kind, Stream
from swarm_density_control.tables import Row


def _units(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


TIMES = _units(
    {
        "s sec secs second seconds utc": 1,
        "ms msec millis milliseconds": 1e-3,
        "us µs μs usec micros microseconds": 1e-6,
        "ns nsec nanos nanosec nanoseconds": 1e-9,
        "min minutes": 60,
    }
)
LENGTHS = _units(
    {
        "m meter meters metre metres": 1,
        "cm centimeters centimetres": 1e-2,
        "mm millimeters millimetres": 1e-3,
    }
)
ANGLES = _units({"rad radians": 1, "deg degrees °": math.pi / 180})


class Column(NamedTuple):
    place: int
    factor: float = 1.0  # to seconds, metres or radians


@dataclass(frozen=True)
class Body:
    """`turn` makes headings [M], or xyzw quaternions [M, 4], of the `rotation` columns."""

    stream: Stream
    position: Sequence[Column]  # x, y and perhaps z
    rotation: Sequence[Column] = ()
    turn: Callable[[Floats], Floats] = np.asarray


@dataclass(frozen=True)
class Layout:
    """What a header says of the `rows` below it.

    time: the columns that add up to it. With none, rows are `period` apart.
    robot: the column that names the one body in each row, if there is one.
    header: if given, no row may be wider, and a repeat of it is skipped.
    conventions: the `tracker` settings that the file itself settles.
    """

    rows: Iterator[Row]
    time: Sequence[Column]
    bodies: Sequence[Body]
    robot: int | None = None
    period: float = 0.0
    header: Sequence[str] = ()
    conventions: dict[str, Any] = field(default_factory=dict)
    frame_count: float | None = None
    has_time_unit: bool = True
    zero_is_hidden: bool = False
    blank_is_hidden: bool = True  # Otherwise a blank only means that another topic had the row.


def named(name: str) -> Stream:
    return Stream(Kind.NAMED, "", name)


def quaternions(rotation: Callable[[Floats], Rotation]) -> Callable[[Floats], Floats]:
    """A `Body.turn` that gives NaN for the rows that SciPy would refuse."""

    def turn(values: Floats) -> Floats:
        result, known = np.full((len(values), 4), np.nan), (np.abs(values) < 1e6).all(axis=1)
        if known.any():
            result[known] = rotation(values[known]).as_quat()
        return result

    return turn
