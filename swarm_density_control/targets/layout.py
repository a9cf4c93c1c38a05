"""Where a shape goes in the arena: fitted into a box, stood upright, or cut down to its edge."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.scenario.sections.space import TargetSettings

# Of a shape's size, on each side. It keeps the shape off the walls.
BORDER = 0.05
# Of a shape's longest side: the width of its outline, and the depth of a picture in 3D.
_THIN = 0.03
# Of the densest place. Less is not worth a part of the box, and less is outside the outline.
_FAINT, _FILLED = 0.02, 0.25
_TAIL = 0.005  # of the mass
_CELLS_FOR_OUTLINE = (400, 400, 80)


class Patch(NamedTuple):
    """Cells of density that cover `extent`, whose centre is `offset` from the arena's."""

    values: Floats
    extent: Floats
    offset: Floats


def unplaced(values: Floats) -> Patch:
    """Square cells that have no size in metres yet."""
    return Patch(values, np.array(values.shape, float), np.zeros(values.ndim))


def with_border(values: Floats) -> Floats:
    return np.pad(values, [(round(BORDER * cells),) * 2 for cells in values.shape])


def box_of(settings: TargetSettings, arena: Arena) -> Arena:
    if not settings.box:
        return arena
    lower, upper = np.reshape(settings.box, (2, -1))
    return Arena(upper - lower, (lower + upper) / 2, periodic=False)


def laid_out(patch: Patch, settings: TargetSettings, arena: Arena, is_placed: bool) -> Patch:
    """Apply `outline` and `box`. With no box, a patch that is not placed fills the arena."""
    if settings.outline:
        patch = patch._replace(values=_edge(patch.values))
    if is_placed and not settings.box:
        return patch
    values, extent, _ = cropped(patch) if settings.box else patch
    box = box_of(settings, arena)
    if values.ndim == arena.dimension:
        return Patch(values, extent * (box.size / extent).min(), box.center - arena.center)
    extent, across = extent * (page_of(box) / extent).min(), _across(box)
    depth = min(_THIN * extent.max(), box.size[across])
    return Patch(
        np.expand_dims(values, across), np.insert(extent, across, depth), box.center - arena.center
    )


def page_of(box: Arena) -> Floats:
    """The width and height that a picture can have in a box."""
    return np.delete(box.size, _across(box)) if box.dimension == 3 else box.size


def _across(box: Arena) -> int:
    """The axis that an upright picture faces along. It is read from the least y, or the most x."""
    return int(box.size[1] <= box.size[0])


def cropped(patch: Patch) -> Patch:
    """Without the margins that are faint and hold next to none of the mass."""
    values, extent, offset = patch
    part = []
    for axis in range(values.ndim):
        layers = values.swapaxes(axis, 0).reshape(values.shape[axis], -1)
        mass = layers.sum(axis=1) / values.sum()
        is_inner = np.minimum(mass.cumsum(), mass[::-1].cumsum()[::-1]) > _TAIL
        kept = np.flatnonzero(is_inner | (layers.max(axis=1) >= _FAINT * values.max()))
        part.append(slice(kept[0], kept[-1] + 1))
    first, last = np.array([(side.start, side.stop) for side in part]).T / values.shape
    return Patch(
        values[tuple(part)], extent * (last - first), offset + extent * (first + last - 1) / 2
    )


def _edge(values: Floats) -> Floats:
    """A band along the inside of the shape's edge. A stroke that is thin already stays whole."""
    zoom = -(-_CELLS_FOR_OUTLINE[values.ndim - 1] // max(values.shape))
    filled = values >= _FILLED * values.max()
    for axis in range(values.ndim):
        filled = filled.repeat(zoom, axis)
    depth = ndimage.distance_transform_edt(np.pad(filled, 1))[(slice(1, -1),) * values.ndim]
    width = max(_THIN * max(cropped(unplaced(1.0 * filled)).extent), 1)
    return 1.0 * (filled & (depth <= width))
