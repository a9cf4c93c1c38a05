"""Finding the passages that are too narrow for a robot."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.resolution import cells_totalling

_CELLS = 1_000_000
# The cosine of the angle between a gap's two sides, seen from its middle. A corner's is 0.
_OPPOSITE = -0.7
# How far beyond a gap's ends to look for room, in the widths that a robot needs.
_SURROUNDINGS = 0.8


@dataclass(frozen=True)
class Gap:
    position: tuple[float, ...]
    width: float


def narrow_gaps(plan: FloorPlan, needed: float) -> list[Gap]:
    """The gaps of less than `needed` that have room at both ends, widest first.

    The arena's walls count as obstacles.
    """
    floor = _Floor(plan, needed)
    widths = floor.widths_along_middles()
    labels, _ = ndimage.label(np.isfinite(widths), np.ones((3,) * widths.ndim))
    gaps = []
    for number, window in enumerate(ndimage.find_objects(labels), 1):
        own = np.where(labels[window] == number, widths[window], np.inf)
        tightest = np.argwhere(own <= own.min() + 1e-9) + [part.start for part in window]
        cell = tightest[len(tightest) // 2]
        if floor.joins_rooms(cell, window):
            gaps.append(floor.measure(cell))
    return sorted((gap for gap in gaps if gap.width < needed), key=lambda gap: -gap.width)


class _Floor:
    """Fine cells inside a ring of blocked ones, each with its nearest obstacle."""

    def __init__(self, plan: FloorPlan, needed: float) -> None:
        shape = cells_totalling(plan.arena, _CELLS)
        self._plan, self._needed, self._spacing = plan, needed, plan.arena.size / shape
        self._distance, self._nearest = ndimage.distance_transform_edt(
            np.pad(~plan.covers(shape), 1), self._spacing, return_indices=True
        )
        self._has_room = self._distance >= needed / 2 + self._spacing.max()

    def widths_along_middles(self) -> Floats:
        """A gap's middle runs between neighbours whose nearest obstacles lie opposite."""
        cells = np.argwhere((self._distance > 0) & ~self._has_room)
        widths, here = np.full(self._distance.shape, np.inf), self._to_obstacle(cells)
        for step in np.eye(widths.ndim, dtype=int):
            there = self._to_obstacle(cells + step)
            lengths = np.linalg.norm(here, axis=1) * np.linalg.norm(there, axis=1)
            is_middle = (here * there).sum(axis=1) < _OPPOSITE * lengths
            middle = tuple(cells[is_middle].T)
            across = np.linalg.norm((there + step * self._spacing - here)[is_middle], axis=1)
            widths[middle] = np.minimum(widths[middle], across)
        return widths

    def joins_rooms(self, cell: Integers, gap: tuple[slice, ...]) -> bool:
        """Whether it opens on two separate places with room, unlike a notch in a wall."""
        margins = np.ceil(_SURROUNDINGS * self._needed / self._spacing).astype(int) + 2
        starts = np.maximum([part.start for part in gap] - margins, 0)
        window = tuple(map(slice, starts, [part.stop for part in gap] + margins))
        spaces, _ = ndimage.label(self._distance[window] > 0)
        is_joined = spaces == spaces[tuple(cell - starts)]
        return bool(ndimage.label(self._has_room[window] & is_joined)[1] > 1)

    def measure(self, cell: Integers) -> Gap:
        """The true middle and width, which the cells give only roughly."""
        arena, side = self._plan.arena, self._to_obstacle(cell[None])[0]
        reach = np.linspace(-2, 2, 41) * self._spacing.max() / np.linalg.norm(side)
        line = arena.lower + (cell - 0.5) * self._spacing + np.outer(reach, side)
        to_walls = (arena.size / 2 - np.abs(line - arena.center)).min(axis=1)
        room = np.minimum(self._plan.clearance(line), to_walls)
        middle = line[room.argmax()].round(2) + 0.0
        return Gap(tuple(middle.tolist()), round(2 * float(room.max()), 2))

    def _to_obstacle(self, cells: Integers) -> Floats:
        return (self._nearest[(slice(None), *cells.T)].T - cells) * self._spacing
