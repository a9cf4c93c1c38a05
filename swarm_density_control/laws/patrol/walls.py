"""What a floor plan's obstacles hide."""

import math

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.resolution import cells_totalling
from swarm_density_control.fields.routes import cell_of
from swarm_density_control.fleet.kinematics import lengths

# Metres between the points at which walls are known, and the most such points.
_DETAIL, _MOST_CELLS = 0.04, 1_000_000
# Far ahead, a run is sampled this many times as coarsely, from this many samples on.
_COARSEST, _FINE_SAMPLES = 4, 12


class Walls:
    """The distance from the obstacles. A line that is sampled at `_step` misses none of them."""

    def __init__(self, plan: FloorPlan) -> None:
        arena = plan.arena
        count = min(arena.volume / _DETAIL**arena.dimension, _MOST_CELLS)
        self._grid = grid = Grid(arena, cells_totalling(arena, int(count)))
        self._step = 0.7 * float(grid.spacing.min())
        is_free = ~plan.covers(grid.shape)
        self._room = np.full(grid.shape, np.inf)
        if not is_free.all():
            self._room = ndimage.distance_transform_edt(is_free, grid.spacing)

    def lets_see(self, start: Floats, end: Floats) -> Flags:
        """Which of these straight lines pass no wall."""
        is_clear, length = np.ones(len(start), bool), lengths(end - start)
        near = np.flatnonzero(self.room_at(start) + self.room_at(end) < length + 4 * self._step)
        shares = np.linspace(0, 1, math.ceil(length[near].max(initial=0) / self._step) + 1)[1:-1]
        start, way = start[near].T[..., None], (end[near] - start[near]).T[..., None]
        is_clear[near] = (self.room_at(np.moveaxis(start + shares * way, 0, -1)) > 0).all(axis=1)
        return is_clear

    def runs(
        self, position: Floats, directions: Floats, clearance: Floats, length: float
    ) -> tuple[Floats, Floats]:
        """How far each robot can see in each direction, and how far it can drive."""
        samples = np.arange(math.ceil(length / self._step) + 1)
        gaps = self._step * np.interp(samples, (0, _FINE_SAMPLES), (1, _COARSEST))
        along = gaps.cumsum() - gaps[0]
        count = along.searchsorted(length)
        room = self.room_at(fan(position, along[:count, None] * directions[:, None]))
        # A robot that is too near a wall may still drive along it.
        needed = np.minimum(clearance[:, None, None], room[..., :1]) - self._step / 2
        is_wall = room <= (gaps[:count] - self._step) / 2
        stop = _first(is_wall | (room <= needed))
        # Coarse samples stop short of a wall, which would hide the places in a corner.
        view = along[_first(is_wall)] + (_COARSEST - 1) * self._step
        return view, along[np.where(stop < count, np.maximum(stop - 1, 0), stop)]

    def room_at(self, position: Floats) -> Floats:
        return np.asarray(self._room[cell_of(self._grid, position)])


def fan(position: Floats, offsets: Floats, scale: Floats | float = 1.0) -> Floats:
    """Each position with each of the offsets, indexed [position, ..., axis]."""
    # One axis at a time, because NumPy is slow along a last axis of two or three.
    scales, shape = np.broadcast_to(scale, len(position)), (-1,) + (1,) * (offsets.ndim - 1)
    axes = [
        start.reshape(shape) + np.multiply.outer(scales, offsets[..., axis])
        for axis, start in enumerate(position.T)
    ]
    return np.moveaxis(np.array(axes), 0, -1)


def _first(flags: Flags) -> Integers:
    """The index of the first true flag along the last axis, or their number."""
    return np.where(flags.any(axis=-1), flags.argmax(axis=-1), flags.shape[-1])
