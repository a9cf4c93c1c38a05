"""Targets that are sums of Gaussian or von Mises modes."""

from functools import reduce

import numpy as np
from scipy.special import i0e, logsumexp

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.sections.space import TargetSettings

# A mode that leaves less of its mass than this inside the arena is a mistake.
_LEAST_MASS_INSIDE = 1e-6


def mixture(grid: Grid, target: TargetSettings) -> Floats:
    arena = grid.arena
    centers = np.reshape(target.centers or arena.center, (-1, arena.dimension))
    weights = np.array(target.weights or np.ones(len(centers)))
    is_gaussian = target.kind == "gaussian"
    widths = np.broadcast_to(target.sigma if is_gaussian else target.concentration, len(centers))
    log_profile = _log_gaussian if is_gaussian else _log_von_mises
    density = np.zeros(grid.shape)
    for center, weight, width in zip(centers, weights / weights.max(), widths, strict=True):
        logs = [log_profile(grid, axis, center[axis], width) for axis in range(arena.dimension)]
        log_mass = sum(logsumexp(log) for log in logs) + np.log(grid.cell_volume)
        # A von Mises mode beyond one wall would come back in through the other.
        is_lost = log_mass < np.log(_LEAST_MASS_INSIDE) or not is_gaussian
        if is_lost and not arena.contains(center - 1e-9 * (center - arena.center)):
            raise InputError(
                f"target.centers has a mode at {center.tolist()}, which leaves no mass in the "
                f"arena. Move it between {arena.lower.tolist()} and {arena.upper.tolist()}."
            )
        # Each mode keeps its weight, however much of it a wall cuts off.
        profiles = np.ix_(*(np.exp(log - logsumexp(log)) for log in logs))
        density += weight * reduce(np.multiply, profiles)
    return density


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
