import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.boxes import CENTER, box_grid, cell_centres, every_box, gaussian_sum, target_density

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.sections.space import TargetSettings


@every_box
@pytest.mark.parametrize("kind", ["uniform", "gaussian", "von_mises"])
def test_a_target_has_mass_one_and_keeps_its_floor(dimension, boundary, kind):
    grid = box_grid(dimension, boundary, 0.25)
    target = target_density(grid, TargetSettings(kind=kind, floor=0.2))
    assert grid.integrate(target) == pytest.approx(1)
    assert target.min() >= 0.2 / grid.arena.volume


def test_von_mises_matches_scipy():
    grid = box_grid(1, "periodic", 0.01)
    settings = TargetSettings("von_mises", (9.0, 11.4), (1.0, 3.0), concentration=(2.0, 30.0))
    modes = [
        stats.vonmises.pdf(2 * np.pi * (grid.coordinates[0] - at) / 3, k) * 2 * np.pi / 3
        for at, k in ((9.0, 2.0), (11.4, 30.0))
    ]
    assert_allclose(target_density(grid, settings), np.dot([0.25, 0.75], modes))


@pytest.mark.parametrize("sigma", [0.2, 1.0])
def test_a_periodic_gaussian_wraps(sigma):
    grid, center = box_grid(2, "periodic", 0.05), (11.4, -4.9)
    target = target_density(grid, TargetSettings("gaussian", center, sigma=(sigma,)))
    assert_allclose(target, gaussian_sum(grid, [center], sigma), atol=1e-9)


def test_a_wall_cuts_a_gaussian_off_but_the_mode_keeps_its_weight():
    grid = box_grid(1, "walls", 0.005)
    target = target_density(grid, TargetSettings("gaussian", (8.5, 10.5), sigma=(0.2, 0.1)))
    x = grid.coordinates[0]
    expected = (stats.halfnorm.pdf(x, 8.5, 0.2) + stats.norm.pdf(x, 10.5, 0.1)) / 2
    assert_allclose(target, expected, atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [TargetSettings("gaussian", sigma=(1e-9,)), TargetSettings("von_mises", concentration=(1e6,))],
)
def test_a_mode_narrower_than_a_cell_keeps_its_mass_and_place(settings):
    grid = box_grid(2, "walls", 0.1)
    target = target_density(grid, settings)
    assert grid.integrate(target) == pytest.approx(1)
    mean = np.tensordot(target, cell_centres(grid), 2) * grid.cell_volume
    assert_allclose(mean, CENTER[:2], atol=0.051)


@pytest.mark.parametrize("kind", ["gaussian", "von_mises"])
def test_a_mode_far_outside_the_walls_is_refused(kind):
    with pytest.raises(InputError, match=r"target\.centers has a mode at \[0\.0, 0\.0\]"):
        target_density(box_grid(2, "walls", 0.1), TargetSettings(kind, (0.0, 0.0)))
