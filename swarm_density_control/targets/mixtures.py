"""Targets that are sums of Gaussian or von Mises modes."""

from functools import reduce

import numpy as np
from scipy.special import i0e, logsumexp, ndtr

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.sections.space import TargetSettings

# A mode that leaves less of its mass than this inside the arena is a mistake.
_LEAST_MASS_INSIDE = 1e-6


def check_modes(arena: Arena, target: TargetSettings, centers: Floats) -> None:
    """Refuse a mode that lies too far outside the arena."""
    for center, width in zip(centers, _widths(target, len(centers)), strict=True):
        if arena.contains(center - 1e-9 * (center - arena.center)):
            continue
        below, above = ndtr(([arena.lower, arena.upper] - center) / max(width, 1e-9))
        # A von Mises mode beyond one wall would come back in through the other.
        if target.kind != "gaussian" or (above - below).prod() < _LEAST_MASS_INSIDE:
            raise InputError(
                f"target.centers has a mode at {center.tolist()}, which leaves no mass in the "
                f"arena. Move it between {arena.lower.tolist()} and {arena.upper.tolist()}."
            )


def mixture(grid: Grid, target: TargetSettings, centers: Floats) -> Floats:
    weights = np.array(target.weights or np.ones(len(centers)))
    widths = _widths(target, len(centers))
    log_profile = _log_gaussian if target.kind == "gaussian" else _log_von_mises
    density = np.zeros(grid.shape)
    for center, weight, width in zip(centers, weights / weights.max(), widths, strict=True):
        logs = [log_profile(grid, axis, at, width) for axis, at in enumerate(center)]
        # Each mode keeps its weight, however much of it a wall cuts off.
        profiles = np.ix_(*(np.exp(log - logsumexp(log)) for log in logs))
        density += weight * reduce(np.multiply, profiles)
    return density


def _widths(target: TargetSettings, modes: int) -> Floats:
    return np.broadcast_to(
        target.sigma if target.kind == "gaussian" else target.concentration, modes
    )


def _log_gaussian(grid: Grid, axis: int, center: float, sigma: float) -> Floats:
    offset, size = grid.coordinates[axis] - center, grid.arena.size[axis]
    images = np.zeros(1)
    if grid.arena.periodic:
        # Beyond twice the box, a wrapped Gaussian is flat to rounding.
        sigma = min(sigma, 2 * size)
        offset = offset - size * np.rint(offset / size)
        reach = 1 + int(8 * sigma / size)
        images = np.arange(-reach, reach + 1) * size
    exponents = -0.5 * ((offset[:, None] + images) / sigma) ** 2
    return logsumexp(exponents, axis=1) - np.log(sigma * np.sqrt(2 * np.pi))


def _log_von_mises(grid: Grid, axis: int, center: float, concentration: float) -> Floats:
    size = grid.arena.size[axis]
    angle = 2 * np.pi * (grid.coordinates[axis] - center) / size
    return concentration * (np.cos(angle) - 1) - np.log(size * i0e(concentration))
