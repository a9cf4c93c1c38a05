"""The Wasserstein score of the benchmarks, against the closed forms of a uniform square."""

import numpy as np
import pytest

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid

pytest.importorskip("ot")
from benchmarks.transport import best_placement, even_points, wasserstein

SQUARE = Grid(Arena(np.full(2, 2.0), np.zeros(2), periodic=False), (8, 8))
POINTS = even_points(SQUARE, np.ones((8, 8)), 1024, seed=0)


def test_one_robot_is_as_far_as_the_squares_spread_and_its_own_offset():
    assert wasserstein(np.array([[0.5, 0]]), POINTS) == pytest.approx((2 / 3 + 0.25) ** 0.5, 1e-3)


def test_four_goals_go_to_the_middles_of_the_quarters():
    assert wasserstein(best_placement(POINTS, 4), POINTS) == pytest.approx(6**-0.5, 0.01)


def test_the_points_follow_the_mass():
    mass = np.zeros((8, 8))
    mass[1, 6], mass[7, 0] = 3, 1
    points = even_points(SQUARE, mass, 256, seed=0)
    expected = 0.75 * np.array([-0.625, 0.625]) + 0.25 * np.array([0.875, -0.875])
    assert points.mean(axis=0) == pytest.approx(expected, abs=0.002)
