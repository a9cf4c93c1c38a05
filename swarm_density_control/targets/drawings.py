"""Tells a drawing from the paper that it is on: light changes slowly, and ink begins sharply."""

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats

LEAST_SIDE = 24  # pixels; a smaller picture is a table of densities.
_SURVEY_SIDE = 400  # pixels
_EDGE = 0.1  # The least change of brightness, within three pixels, that is an edge.
_WHITE = 0.99
_DIMMEST_LIGHT = 0.25  # of the brightest. A background that gets darker is a gradient.
_DARKEST_CLEAN_PAPER = 0.6  # A darker grey with no grain or shading was chosen on purpose.
_SMUDGE = 0.2  # of the ink's strength


def without_paper(darkness: Floats) -> Floats | None:
    """The ink alone, or None if the picture is not a drawing on shaded paper."""
    if min(darkness.shape) < LEAST_SIDE:
        return None
    light = 1 - darkness
    step = min(-(-max(light.shape) // _SURVEY_SIDE), min(light.shape) // LEAST_SIDE)
    survey = ndimage.gaussian_filter(ndimage.uniform_filter(light, step)[::step, ::step], 1)
    lineless = ndimage.grey_closing(survey, max(survey.shape) // 16)
    is_smooth = _is_smooth(survey)
    bare = _largest(_is_smooth(lineless)) & is_smooth & (survey > 0.8 * lineless)
    if is_smooth.all() or not _is_paper(survey, bare):
        return None
    is_on_table = _rim(bare).mean() < 0.2
    if not is_on_table and _rim(bare).mean() < 0.55:
        return None
    inside = _spanned(bare) | _spanned(bare.T).T | (not is_on_table)
    # Inside an outline the paper shows again; under a filled shape it must be inferred.
    paper = np.maximum(_continued(survey, bare), lineless)
    paper, bare, inside = (_enlarged(part, step, light.shape) for part in (paper, bare, inside))
    outermost = light[bare] if is_on_table else _rim(light)[_rim(bare)]
    ground = np.median(outermost) if len(outermost) else 1
    if np.count_nonzero(outermost == ground) >= 0.9 * len(outermost):
        # It was drawn on a computer, so all of its shades are meant.
        is_tinted = _DARKEST_CLEAN_PAPER < ground < 1 and not is_on_table
        has_ink = (light < ground - _EDGE).any()
        return np.maximum(1 - light / ground, 0) if is_tinted and has_ink else None
    ink = 1 - light / np.maximum(paper, 1e-3)
    shade, grain = np.median(ink[bare]), ink[bare].std()
    ink -= shade
    is_ink = inside & (ink > max(4 * grain, _EDGE))
    if not is_ink[~bare].any():
        return None
    return np.where(is_ink & (ink > _SMUDGE * np.percentile(ink[is_ink], 90)), ink, 0)


def background_share(ink: Floats) -> float:
    """The share of the mass that has the shade of the picture's rim, if the rim has one shade."""
    is_alike = np.abs(ink - np.median(_rim(ink))) < 0.15 * ink.max()
    if min(ink.shape) < LEAST_SIDE or _rim(is_alike).mean() < 0.75 or is_alike.all():
        return 0.0
    return float(ink[is_alike].sum() / ink.sum())


def _is_smooth(light: Floats) -> Flags:
    nearby = ndimage.maximum_filter(light, max(light.shape) // 4)
    contrast = ndimage.morphological_gradient(light, 3) / np.maximum(nearby, 0.05)
    return contrast < max(_EDGE, 3 * np.median(contrast))


def _largest(flags: Flags) -> Flags:
    regions = ndimage.label(flags)[0]
    return regions == np.bincount(regions.ravel(), minlength=2)[1:].argmax() + 1


def _spanned(flags: Flags) -> Flags:
    """In each row, all from its first flag to its last."""
    count = flags.cumsum(axis=1)
    return flags | (count > 0) & (count < count[:, -1:])


def _is_paper(light: Floats, bare: Flags) -> bool:
    """It is a good part of the picture, its lightest, and neither white nor a fade to black."""
    if bare.mean() < 0.25:
        return False
    dimmest, brightest = np.percentile(light[bare], [2, 98])
    is_lightest = (light > 1.15 * brightest).mean() < 0.01
    return bool(is_lightest and _DIMMEST_LIGHT * brightest < dimmest < _WHITE)


def _continued(light: Floats, known: Flags) -> Floats:
    """A quadratic surface through the known pixels, corrected by the nearest of them."""
    y, x = np.indices(light.shape) / max(light.shape)
    terms = np.stack([x**0, x, y, x * x, x * y, y * y], axis=-1)
    surface = terms @ np.linalg.lstsq(terms[known], light[known], rcond=None)[0]
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return surface + (light - surface)[tuple(nearest)]


def _enlarged(values: np.ndarray, step: int, shape: tuple[int, ...]) -> np.ndarray:
    return values.repeat(step, 0).repeat(step, 1)[: shape[0], : shape[1]]


def _rim(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])
