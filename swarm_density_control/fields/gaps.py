"""Finding the places where obstacles stand too close together for a robot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.resolution import cells_totalling

_CELLS = 1_000_000
# The cosine of the angle between a gap's two sides, seen from its middle. A corner's is 0.
_OPPOSITE = -0.7


@dataclass(frozen=True)
class Gap:
    position: tuple[float, ...]
    width: float


def narrow_gaps(plan: FloorPlan, needed: float) -> list[Gap]:
    """The gaps of less than `needed`, widest first. The arena's walls count as obstacles."""
    arena = plan.arena
    shape = cells_totalling(arena, _CELLS)
    spacing = arena.size / shape
    unblocked = np.pad(~plan.covers(shape), 1)
    distance, nearest = ndimage.distance_transform_edt(unblocked, spacing, return_indices=True)
    cells = np.argwhere(unblocked & (distance < needed / 2 + spacing.max()))

    def to_obstacle(places: Integers) -> Floats:
        return (nearest[(slice(None), *places.T)].T - places) * spacing

    # A gap's middle runs between neighbouring cells whose nearest obstacles lie opposite.
    widths, here = np.full(unblocked.shape, np.inf), to_obstacle(cells)
    for step in np.eye(arena.dimension, dtype=int):
        there = to_obstacle(cells + step)
        lengths = np.linalg.norm(here, axis=1) * np.linalg.norm(there, axis=1)
        is_middle = (here * there).sum(axis=1) < _OPPOSITE * lengths
        middle = tuple(cells[is_middle].T)
        across = np.linalg.norm((there + step * spacing - here)[is_middle], axis=1)
        widths[middle] = np.minimum(widths[middle], across)

    labels, _ = ndimage.label(np.isfinite(widths), np.ones((3,) * arena.dimension))
    gaps = []
    for number, window in enumerate(ndimage.find_objects(labels), 1):
        own = np.where(labels[window] == number, widths[window], np.inf)
        tightest = np.argwhere(own <= own.min() + 1e-9) + [part.start for part in window]
        gaps.append(_measured(plan, tightest[len(tightest) // 2], spacing, to_obstacle))
    return sorted((gap for gap in gaps if 0 < gap.width < needed), key=lambda gap: -gap.width)


def _measured(
    plan: FloorPlan, cell: Integers, spacing: Floats, to_obstacle: Callable[[Integers], Floats]
) -> Gap:
    """The true middle and width, which the cells give only roughly."""
    arena, side = plan.arena, to_obstacle(cell[None])[0]
    reach = np.linspace(-2, 2, 41) * spacing.max()
    line = arena.lower + (cell - 0.5) * spacing + np.outer(reach, side / np.linalg.norm(side))
    to_walls = (arena.size / 2 - np.abs(line - arena.center)).min(axis=1)
    room = np.minimum(plan.clearance(line), to_walls)
    return Gap(
        tuple((line[room.argmax()].round(2) + 0.0).tolist()), round(2 * float(room.max()), 2)
    )
