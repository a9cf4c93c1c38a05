"""The 2-Wasserstein distance between a few robots and many points, all of equal weight.

Each robot has a price, and each point goes to the robot with the least squared distance plus
price. Newton's method finds the prices that give equal shares, with the choice softened at first.
"""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena

# The last softness, as a share of the squared size of a share, and its fall in each round.
_SOFTNESS, _SHARPENING = 0.1, 4
# Of a share: the error that ends a round, and the last round.
_ROUGH, _EXACT = 0.3, 0.02
_MOST_STEPS = 30


def wasserstein(arena: Arena, position: Floats, points: Floats) -> tuple[float, Floats]:
    """The distance in metres, and the mean of each robot's share."""
    # One block for each axis: NumPy is slow over rows of two or three numbers.
    gaps = arena.shortest((points.T[:, None] - position.T[..., None]).T).T
    cost = (gaps**2).sum(axis=0)
    cost, floor = cost - cost.mean(axis=1, keepdims=True), cost.mean()
    count = len(position)
    price: Floats = np.zeros(count)
    spread = points.var(axis=0).sum() + 1e-12
    # A line gives the smallest shares, so this is sharp enough for any shape.
    last, softness = _SOFTNESS * spread / count**2 * 3, max(cost.std(), spread) / _SHARPENING
    while softness > last:
        price, _ = _settle(cost, price, softness, _ROUGH)
        softness /= _SHARPENING
    price, plan = _settle(cost, price, last, _EXACT)
    squared = floor + (cost + price[:, None]).min(axis=0).mean() - price.mean()
    means = position + ((plan * gaps).sum(axis=-1) / np.maximum(plan.sum(axis=1), 1e-12)).T
    return float(np.sqrt(max(squared, 0))), means


def _settle(
    cost: Floats, price: Floats, softness: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Prices that give equal shares, and the part of each point that each robot then has."""
    count, share = len(cost), cost.shape[1] / len(cost)
    value, plan = _choose(cost, price, softness)
    for _ in range(_MOST_STEPS):
        load = plan.sum(axis=1)
        if np.abs(load - share).max() < tolerance * share:
            break
        # The last term keeps the step finite where a shape is in several parts.
        curvature = np.diag(load) - plan @ plan.T + 1e-3 * share * np.eye(count)
        step = softness * np.linalg.solve(curvature, load - share)
        for _ in range(_MOST_STEPS):
            better, new_plan = _choose(cost, price + step, softness)
            if better >= value:
                break
            step /= 3
        price, value, plan = price + step, better, new_plan
    return price, plan


def _choose(cost: Floats, price: Floats, softness: float) -> tuple[float, Floats]:
    offers = cost + price[:, None]
    least = offers.min(axis=0)
    # The limit keeps out denormal numbers, which are very slow.
    plan = np.exp(np.maximum((least - offers) / softness, -30))
    total = plan.sum(axis=0)
    return float((least - softness * np.log(total)).mean() - price.mean()), plan / total
