"""How many robots must be plastic for a target to be held."""

import numpy as np
from scipy.special import logsumexp

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.interaction import Morse


def min_plastic_fraction(
    grid: Grid, target: Floats, interaction: Morse | None, diffusion: float
) -> float:
    """p̂ = 1 − min(ρ̄/h)."""
    log_settled = log_settled_density(grid, target, interaction, diffusion)
    occupied = np.isfinite(log_settled)
    with np.errstate(divide="ignore"):
        least_ratio = np.exp((np.log(target[occupied]) - log_settled[occupied]).min())
    return float(np.clip(1 - least_ratio, 0, 1))


def log_settled_density(
    grid: Grid, target: Floats, interaction: Morse | None, diffusion: float
) -> Floats:
    """log h, for h ∝ exp(−U * ρ̄ / D).

    With D = 0 nothing spreads the non-plastic followers: they collect at the potential's
    minimum, or, with no interaction either, stay where they began, taken to be uniform.
    """
    energy = interaction.potential(target) if interaction else np.zeros(grid.shape)
    excess = np.where(True if grid.free is None else grid.free, energy, np.inf)
    excess -= excess.min()
    if diffusion:
        exponent = -excess / diffusion
    else:
        exponent = np.where(excess <= 1e-12 * np.abs(energy).max(), 0.0, -np.inf)
    return exponent - logsumexp(exponent) - np.log(grid.cell_volume)
