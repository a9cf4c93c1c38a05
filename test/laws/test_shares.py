"""The transport law's mathematics, against closed forms and an exact assignment."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.laws.transport.search import point_count, search
from swarm_density_control.laws.transport.shares import Shares, even_points
from swarm_density_control.laws.transport.wasserstein import wasserstein


def box(dimension, periodic=False):
    return Arena(np.full(dimension, 2.0), np.zeros(dimension), periodic)


def exact(arena, position, points):
    copies = np.repeat(position, len(points) // len(position), axis=0)
    cost = (arena.shortest(points - copies[:, None]) ** 2).sum(axis=-1)
    return np.sqrt(cost[linear_sum_assignment(cost)].mean())


@settings(max_examples=20)
@given(st.integers(1, 3), st.integers(1, 12), st.booleans(), st.booleans(), st.integers(0, 999))
def test_the_distance_is_that_of_an_exact_assignment(dimension, count, periodic, parted, seed):
    random, arena = np.random.default_rng(seed), box(dimension, periodic)
    points = random.uniform(-1, 1, (count * 20, dimension))
    points = 0.2 * points + 0.7 * np.sign(points) if parted else points
    position = random.uniform(-1, 1, (count, dimension))
    expected = exact(arena, position, points)
    assert wasserstein(arena, position, points)[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_even_points_follow_the_mass_in_every_cell(dimension):
    grid = Grid(box(dimension), (4,) * dimension)
    density = np.random.default_rng(0).integers(0, 4, grid.shape).astype(float)
    counts = np.histogramdd(even_points(grid, density, 8000), 4, [(-1, 1)] * dimension)[0]
    assert_allclose(counts, 8000 * density / density.sum(), atol=8)
    assert not counts[density == 0].any()


@pytest.mark.parametrize("count", [5, 80])
def test_on_a_line_the_best_placement_is_at_the_quantiles(count):
    grid = Grid(box(1), (400,))
    points = even_points(grid, grid.coordinates[0] + 1, point_count(count))
    start = np.random.default_rng(0).uniform(-1, 1, (count, 1))
    edges = np.linspace(0, 1, count + 1)
    means = 4 / 3 * count * np.diff(edges**1.5) - 1
    assert_allclose(
        np.sort(deque(search(grid.arena, points, start), 1)[0][:, 0]), means, atol=0.004
    )


@pytest.mark.parametrize("periodic", [False, True])
def test_swaps_keep_every_point_and_come_near_a_lattice(periodic):
    arena, random = box(2, periodic), np.random.default_rng(1)
    points = even_points(Grid(arena, (4, 4)), np.ones((4, 4)), 1600)
    shares = Shares(arena, random.uniform(-1, 1, (100, 2)), points)
    for _ in range(15):
        shares.swap()
        shares.sites = shares.means()
    assert_allclose(np.sort(shares.points.reshape(-1, 2), axis=0), np.sort(points, axis=0))
    lattice = 0.2 / 6**0.5
    assert 0.95 < wasserstein(arena, shares.sites, points)[0] / lattice < 1.06
