"""Optimal transport: a score that no controller here minimises, and the placement that does."""

import numpy as np
import ot
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid

_PLACEMENT_ROUNDS = 15


def even_points(grid: Grid, mass: Floats, count: int, seed: int) -> Floats:
    """Points of equal weight that follow a 2D density far more evenly than random draws do."""
    shares = qmc.Sobol(2, seed=seed).random(count)
    column, x = _quantile(mass.sum(axis=1)[None], shares[:, 0])
    _, y = _quantile(mass[column], shares[:, 1])
    return grid.arena.lower + np.column_stack([x, y]) * grid.spacing


def wasserstein(position: Floats, points: Floats) -> float:
    """The root mean square distance of the cheapest way to spread the robots over the points."""
    cost = cdist(position, points, "sqeuclidean")
    return float(np.sqrt((_cheapest_plan(cost) * cost).sum()))


def best_placement(points: Floats, count: int, shape: KDTree | None = None) -> Floats:
    """Move each of `count` goals to the middle of its equal share of the points, repeatedly.

    With the pixels of a `shape`, each goal goes to the nearest of those instead.
    """
    goals = points[:count]
    for _ in range(_PLACEMENT_ROUNDS):
        goals = count * _cheapest_plan(cdist(goals, points, "sqeuclidean")) @ points
        if shape:
            goals = shape.data[shape.query(goals)[1]]
    return goals


def _cheapest_plan(cost: Floats) -> Floats:
    return ot.emd([], [], cost, numItermax=10**8)


def _quantile(rows: Floats, share: Floats) -> tuple[Floats, Floats]:
    """The cell, and the place in cells, below which this share of each row's mass lies."""
    below = rows.cumsum(axis=1) / rows.sum(axis=1, keepdims=True)
    before = np.pad(below[:, :-1], ((0, 0), (1, 0)))
    cell = (below <= share[:, None]).sum(axis=1)
    low, high = (np.take_along_axis(ends, cell[:, None], 1)[:, 0] for ends in (before, below))
    return cell, cell + (share - low) / (high - low)
