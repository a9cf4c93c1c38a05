"""A first arena and a first shape, from a map or from where the robots stand."""

import math
from typing import Any

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.scenario.raster import UNKNOWN, Raster

# Metres. No pose shows the ceiling, so drones get less than a low room has.
HEIGHT = 2.0
# In widths of the blob: the least side of an arena that holds it.
_SIDE = 5


def blob_width(spacing: Floats) -> float:
    """Of a Gaussian with room for robots that keep these distances. 0.37 would pack them tight."""
    return round(0.5 * math.sqrt((spacing**2).sum()), 2)


def box_around(position: Floats, spacing: Floats) -> tuple[Floats, Floats]:
    """The size and centre of little more floor than the robots stand on, and their blob needs."""
    lower, upper = position.min(axis=0), position.max(axis=0)
    size = np.maximum(upper - lower, _SIDE * blob_width(spacing) - spacing.max())
    return np.ceil(10 * (size + 2 * spacing.max())) / 10, (lower + upper) / 2


def box_of_map(raster: Raster) -> tuple[Floats, Floats]:
    """The size and centre of what is known. A map from SLAM has a wide rim that is not."""
    cells = np.argwhere(raster.values != UNKNOWN)
    lower, upper = cells.min(axis=0), cells.max(axis=0) + 1
    middle = raster.lower + (lower + upper) / 2 * raster.resolution
    return (upper - lower) * raster.resolution, middle


def open_place(raster: Raster, position: Floats, width: float) -> Floats:
    """The nearest place to the robots that has room for the blob, or else the most room."""
    is_free = np.pad(raster.values == 0, 1)
    room = ndimage.distance_transform_edt(is_free)[1:-1, 1:-1] * raster.resolution
    cells = np.argwhere(room >= min(room.max(), _SIDE / 2 * width))
    places = raster.lower + (cells + 0.5) * raster.resolution
    return places[np.linalg.norm(places - position.mean(axis=0), axis=1).argmin()]


def as_written(numbers: Any) -> list[float]:
    return [round(float(number), 3) + 0.0 for number in numbers]
