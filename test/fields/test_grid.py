import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from support.boxes import box_grid, cell_centres, every_box, generators, grids, scatter

from swarm_density_control.fields.arena import Arena


def wave(grid, point):
    """A product of cosines that suits the boundary: its value, gradient and |k|²."""
    arena = grid.arena
    k = (2 if arena.periodic else 1) * np.pi / arena.size
    phase = k * (point - arena.lower) + 0.7 * arena.periodic
    cos = np.cos(phase)
    slopes = [
        -k[axis] * np.sin(phase[..., axis]) * np.delete(cos, axis, -1).prod(-1)
        for axis in range(arena.dimension)
    ]
    return cos.prod(-1), slopes, k @ k


def operator_errors(grid):
    centres = cell_centres(grid)
    field, slopes, k_squared = wave(grid, centres)
    faces = [centres + step / 2 for step in np.diag(grid.spacing)]
    face_slopes = [wave(grid, face)[1][axis] for axis, face in enumerate(faces)]
    pairs = [
        (grid.gradient(field), face_slopes),
        (grid.at_centres(face_slopes), slopes),
        (grid.divergence(face_slopes), -k_squared * field),
        (grid.laplacian(field), -k_squared * field),
        (grid.curl_free_flux(-k_squared * field), face_slopes),
    ]
    return np.array([np.abs(np.subtract(*pair)).max() / np.abs(pair[1]).max() for pair in pairs])


@every_box
def test_operators_converge_to_closed_forms_at_second_order(dimension, boundary):
    coarse, fine = (operator_errors(box_grid(dimension, boundary, h)) for h in (0.125, 0.0625))
    assert fine.max() < 0.01
    assert_allclose(coarse / fine, 4, rtol=0.05)


@every_box
def test_smoothing_damps_a_wave_as_a_gaussian_does(dimension, boundary):
    grid = box_grid(dimension, boundary, 0.125)
    field, _, k_squared = wave(grid, cell_centres(grid))
    for sigma in (0.2, 0.3):
        expected = 1 + np.exp(-k_squared * sigma**2 / 2) * field
        assert_allclose(grid.smooth(1 + field, sigma), expected, atol=1e-7)


@given(grids(), generators)
def test_the_flux_has_the_source_as_its_divergence_and_no_curl(grid, random):
    source = random.normal(size=grid.shape)
    source -= source.mean()
    flux = grid.curl_free_flux(source)
    assert_allclose(grid.divergence(flux), source, atol=1e-10)
    for i, part in enumerate(flux):
        assert abs(part.sum() if grid.arena.periodic else part.take(-1, i)).max() < 1e-10
        for j in range(i):
            assert_allclose(grid.gradient(part)[j], grid.gradient(flux[j])[i], atol=1e-10)


@given(grids(), generators)
def test_transport_and_smoothing_conserve_mass(grid, random):
    density, potential = random.random((2, *grid.shape))
    flux = [a * b for a, b in zip(grid.on_faces(density), grid.gradient(potential), strict=True)]
    assert grid.integrate(grid.divergence(flux)) == pytest.approx(0, abs=1e-10)
    spike = (density == density.max()).astype(float)
    for sigma in (0.01, 0.3 * grid.spacing[0], grid.spacing[0], 100.0):
        assert grid.smooth(spike, sigma).sum() == pytest.approx(1)


@given(grids(), generators)
def test_a_stack_goes_through_like_its_layers(grid, random):
    stack = random.random((3, *grid.shape))
    for operator in (
        grid.laplacian,
        lambda field: grid.smooth(field, 0.4),
        lambda field: grid.on_faces(field)[0],
        lambda field: grid.curl_free_flux(field)[-1],
    ):
        assert_allclose(operator(stack), [operator(layer) for layer in stack], atol=1e-12)


@given(grids(), generators)
def test_confining_undoes_laps_and_reflections(grid, random):
    arena = grid.arena
    inside = scatter(arena, 20, random)
    laps = random.integers(-3, 4, inside.shape) * arena.size
    images = inside + laps if arena.periodic else 2 * arena.upper - inside + 2 * laps
    assert_allclose(arena.confine(images), inside, atol=1e-9)
    assert arena.contains(inside).all()


def test_only_a_periodic_box_has_a_short_cut_and_no_outside():
    ring, line = (Arena(np.array([4.0]), np.array([1.0]), periodic) for periodic in (True, False))
    way = np.array([[3.0]])
    assert (ring.shortest(way), line.shortest(way)) == (-1, 3)
    assert (ring.contains(2 * way), line.contains(2 * way)) == (True, False)
