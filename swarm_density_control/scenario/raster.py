"""A grid of values with a place in the world, as maps have."""

import hashlib
import math
from dataclasses import dataclass, field

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError

MAX_MAP_CELLS = 25_000_000
UNKNOWN, OCCUPIED = -1, 100


@dataclass(frozen=True)
class Raster:
    """The contents of a `nav_msgs/OccupancyGrid`. Rasters with equal contents are equal.

    values: indexed [x, y], from 0 to 100, or −1 where unknown.
    lower: the corner with the least x and y, in metres.
    resolution: a cell's side, in metres.
    yaw: how far the grid is turned about `lower`. `check` refuses a turned grid.
    note: what a user should know about how its file was understood.
    """

    values: Integers = field(compare=False, repr=False)
    lower: tuple[float, ...]
    resolution: float
    yaw: float = 0.0
    note: str = field(default="", compare=False, repr=False)
    _digest: tuple[object, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        values = np.array(self.values, np.int8, order="C")
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "lower", tuple(map(float, self.lower)))
        object.__setattr__(self, "_digest", (values.shape, hashlib.sha256(values.data).digest()))

    @property
    def size(self) -> tuple[float, ...]:
        return tuple(round(cells * self.resolution, 9) for cells in self.values.shape)

    @property
    def center(self) -> tuple[float, ...]:
        pairs = zip(self.lower, self.size, strict=True)
        return tuple(round(lower + size / 2, 9) for lower, size in pairs)

    def check(self, source: str) -> None:
        """Refuse a raster that cannot be placed. Messages call it `source`."""
        if self.values.ndim != 2 or not self.values.size:
            raise InputError(f"{source} has no cells. Give it a width and a height.")
        check_map_size(self.values.size, source)
        if not 1e-6 <= self.resolution <= 1e6:
            raise InputError(
                f"{source} has a resolution of {self.resolution}. Give a cell's side in metres."
            )
        if not all(abs(number) < 1e12 for number in (*self.lower, self.yaw)):
            raise InputError(f"{source} has an origin that is not a finite number. Correct it.")
        # A turn that moves no cell by half its side is rounding.
        if abs(math.remainder(self.yaw, math.tau)) * max(self.values.shape) > 0.5:
            raise InputError(
                f"{source} has an origin that is rotated by {self.yaw:.3g} rad, but the arena's "
                "sides follow the x and y axes. Make it again with a yaw of 0."
            )


@dataclass(frozen=True, eq=False)
class Densities:
    """An array that a scenario can carry: it is equal only to itself."""

    values: Floats = field(repr=False)


def check_map_size(cells: int, source: str) -> None:
    if cells > MAX_MAP_CELLS:
        raise InputError(
            f"{source} has {cells:,} cells, and the limit is {MAX_MAP_CELLS:,}. "
            "Crop it, or use a coarser resolution."
        )
