"""The quality benchmark is only as good as its baseline."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial import KDTree
from support.boxes import box_grid, cell_centres, scatter

from benchmarks.lloyd import Lloyd

GRID = box_grid(2, "walls", 0.01)
PIXELS = cell_centres(GRID).reshape(-1, 2)


def test_centroids_match_a_sum_over_pixels():
    position = scatter(GRID.arena, 15, np.random.default_rng(0))
    weight = np.exp(-((PIXELS - (10.5, -4.0)) ** 2).sum(axis=1))
    owner = KDTree(position).query(PIXELS)[1]
    expected = [np.average(PIXELS[owner == i], 0, weight[owner == i]) for i in range(15)]
    assert_allclose(
        Lloyd(GRID, weight.reshape(GRID.shape)).centroids(position), expected, atol=0.003
    )


def test_robots_whose_cells_have_no_mass_are_led_into_the_shape():
    coverage = Lloyd(GRID, (PIXELS[:, 0] > 11).reshape(GRID.shape).astype(float))
    position = scatter(GRID.arena, 15, np.random.default_rng(0))
    for _ in range(25):
        position = coverage.centroids(position)
    assert position[:, 0].min() > 11
