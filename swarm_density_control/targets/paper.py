"""Tells a drawing from the paper that it is on: light changes slowly, and ink begins sharply."""

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats

_LEAST_SIDE = 24  # pixels; a smaller picture is a table of densities.
_SURVEY_SIDE = 400  # pixels
_EDGE = 0.1  # The least change of brightness, within three pixels, that is an edge.
_WHITE = 0.99
_DIMMEST_LIGHT = 0.25  # of the brightest. A background that gets darker is a gradient.
_DARKEST_CLEAN_PAPER = 0.6  # A darker grey with no grain or shading was chosen on purpose.
_SMUDGE = 0.2  # of the ink's strength


def without_paper(darkness: Floats) -> Floats | None:
    """The ink alone, or None if the picture is not a drawing on shaded paper."""
    if min(darkness.shape) < _LEAST_SIDE:
        return None
    light = 1 - darkness
    step = min(-(-max(light.shape) // _SURVEY_SIDE), min(light.shape) // _LEAST_SIDE)
    survey = ndimage.gaussian_filter(ndimage.uniform_filter(light, step)[::step, ::step], 1)
    bare = _bare_paper(survey)
    if bare is None:
        return None
    ground = np.median(_rim(light))
    if (_rim(light) == ground).mean() > 0.5:  # Drawn on a computer, so all its shades are meant.
        is_tinted = _DARKEST_CLEAN_PAPER < ground < 1 and (light < ground - _EDGE).any()
        return np.maximum(1 - light / ground, 0) if is_tinted else None
    # Inside an outline the paper shows again; under a filled shape it must be inferred.
    paper = np.maximum(
        _continued(survey, bare), ndimage.grey_closing(survey, max(bare.shape) // 16)
    )
    paper, bare = (_enlarged(values, step, light.shape) for values in (paper, bare))
    ink = 1 - light / np.maximum(paper, 1e-3)
    shade, grain = np.median(ink[bare]), ink[bare].std()
    ink -= shade
    is_ink = ink > max(4 * grain, _EDGE)
    if not is_ink[~bare].any():
        return None
    return np.where(is_ink & (ink > _SMUDGE * np.percentile(ink[is_ink], 90)), ink, 0)


def background_share(ink: Floats) -> float:
    """The share of the mass that has the shade of the picture's rim, if the rim has one shade."""
    is_alike = np.abs(ink - np.median(_rim(ink))) < 0.15 * ink.max()
    if min(ink.shape) < _LEAST_SIDE or _rim(is_alike).mean() < 0.75 or is_alike.all():
        return 0.0
    return float(ink[is_alike].sum() / ink.sum())


def _bare_paper(light: Floats) -> Flags | None:
    """The largest stretch without an edge, if it surrounds the rest and looks like paper."""
    nearby = ndimage.maximum_filter(light, max(light.shape) // 4)
    contrast = ndimage.morphological_gradient(light, 3) / np.maximum(nearby, 0.05)
    regions, count = ndimage.label(contrast < max(_EDGE, 3 * np.median(contrast)))
    if not count:
        return None
    bare = regions == np.bincount(regions.ravel())[1:].argmax() + 1
    dimmest, brightest = np.percentile(light[bare], [2, 98])
    is_paper = _DIMMEST_LIGHT * brightest < dimmest < _WHITE
    is_lightest = (light > 1.15 * brightest).mean() < 0.01
    is_around = 0.25 < bare.mean() < 1 and _rim(bare).mean() > 0.55
    return bare if is_paper and is_lightest and is_around else None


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
