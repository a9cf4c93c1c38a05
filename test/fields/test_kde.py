import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import ndimage
from support.boxes import box_grid, every_box, gaussian_sum, generators, grids, scatter

from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.fields.stencil import Stencil


@every_box
def test_the_estimate_matches_a_direct_sum_over_images(dimension, boundary):
    grid = box_grid(dimension, boundary, 0.05)
    position = scatter(grid.arena, 12, np.random.default_rng(0))
    position[:2] = grid.arena.lower, grid.arena.upper - 0.01
    density = DensityEstimator(grid, 0.3)(Stencil(grid, position).deposit(), 12)[0]
    expected = gaussian_sum(grid, position, 0.3)
    assert_allclose(density, expected, atol=0.006 * expected.max())
    assert grid.integrate(density) == pytest.approx(1)


@every_box
def test_the_peak_is_a_gaussians(dimension, boundary):
    peak = DensityEstimator(box_grid(dimension, boundary, 0.05), 0.2).peak
    assert peak == pytest.approx((2 * np.pi * 0.2**2) ** (-dimension / 2), rel=0.02)


@given(grids(), generators)
def test_each_layer_holds_its_robots_wherever_they_are(grid, random):
    position = grid.arena.center + random.normal(size=(30, grid.arena.dimension)) * 10
    layer = random.integers(0, 3, 30).astype(np.uint8)
    counts = Stencil(grid, position).deposit(layer, 3)
    densities = DensityEstimator(grid, random.uniform(0.001, 2))(counts, 30)
    assert densities.min() >= 0
    assert_allclose(grid.integrate(densities), np.bincount(layer, minlength=3) / 30, atol=1e-9)


@given(grids(), generators)
def test_sampling_is_linear_interpolation(grid, random):
    arena = grid.arena
    position = arena.center + random.uniform(-1, 1, (40, arena.dimension)) * arena.size
    fields, layer = random.random((2, *grid.shape)), random.integers(0, 2, 40)
    cells = ((position - arena.lower) / grid.spacing - 0.5).T
    mode = "grid-wrap" if arena.periodic else "nearest"
    expected = np.array([ndimage.map_coordinates(f, cells, order=1, mode=mode) for f in fields])
    stencil, some = Stencil(grid, position), np.flatnonzero(layer)
    assert_allclose(stencil.sample(fields), expected, atol=1e-9)
    assert_allclose(stencil.sample(fields, some), expected[:, some], atol=1e-9)
    assert_allclose(stencil.sample_layer(fields, layer), expected[layer, range(40)], atol=1e-9)


def test_a_large_swarm_gives_what_its_parts_give():
    grid, random = box_grid(2, "walls", 0.25), np.random.default_rng(0)
    position, layer = scatter(grid.arena, 50_001, random), random.integers(0, 3, 50_001)
    fields = random.random((3, *grid.shape))
    whole, parts = Stencil(grid, position), np.array_split(np.arange(50_001), 100)
    counts = sum(Stencil(grid, position[part]).deposit(layer[part], 3) for part in parts)
    values = np.hstack([Stencil(grid, position[part]).sample(fields) for part in parts])
    assert_allclose(whole.deposit(layer, 3), counts)
    assert_allclose(whole.sample(fields), values)
    assert_allclose(whole.sample_layer(fields, layer), values[layer, range(50_001)])


def test_no_robots_give_no_counts_and_no_samples():
    grid = box_grid(2, "walls", 0.25)
    stencil = Stencil(grid, np.zeros((0, 2)))
    assert not stencil.deposit().any()
    assert stencil.sample(np.ones((2, *grid.shape))).shape == (2, 0)
