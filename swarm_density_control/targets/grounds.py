"""Tells a logo from a ground that is transparent, or has one flat colour."""

from functools import reduce

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.targets.drawings import LEAST_SIDE

_CARD = 0.9  # Paint that fills this share of its bounding box is a page, and not a shape.
_ALIKE = 0.04  # Colours that differ by no more than this in any channel are one colour.
_GREY = 0.15  # The most by which a grey's channels differ.
_WHITE = 0.9
_LEAST_ON_BADGE = 0.05  # Of a white patch. Less than this is a detail of a white shape.


def shape_on_ground(colour: Floats, opacity: Floats, may_be_photo: bool) -> Floats | None:
    """The shape in rows of pixels, or None if it is simply what is dark in them."""
    painted = opacity > opacity.max() / 2
    if not painted.any() or (may_be_photo and min(opacity.shape) < LEAST_SIDE):
        return None
    edge = painted & ~ndimage.binary_erosion(painted)
    ground = np.median(colour[edge], axis=0)
    # Channel by channel: NumPy is slow over rows of three numbers.
    contrast = reduce(np.maximum, (np.abs(colour[..., at] - ground[at]) for at in range(3)))
    is_ground = contrast <= _ALIKE
    drawn = 1 - is_ground[painted].mean()
    is_flat = is_ground[edge].mean() >= 0.75 and 0 < drawn < 0.6
    on_ground = np.where(is_ground, 0, contrast * opacity)

    if _is_cut_out(painted):
        is_badge = is_flat and ground.min() > _WHITE and is_ground[edge].mean() > 0.98
        return on_ground if is_badge and drawn > _LEAST_ON_BADGE else opacity
    if not drawn:
        return None if painted.all() else opacity
    # A grey may be paper, or a density, and light on black is left to `target.invert`.
    is_coloured = np.ptp(ground) > _GREY
    is_light_page = not may_be_photo and ground.min() > 0.5
    return on_ground if is_flat and (is_coloured or is_light_page) else None


def _is_cut_out(painted: Flags) -> bool:
    (box,) = ndimage.find_objects(painted.astype(np.uint8))
    return bool(painted[box].mean() < _CARD or ndimage.label(painted)[1] > 1)
