import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.linalg import expm
from support.boxes import gaussian_sum, generators, scatter
from support.plans import cluttered_rooms, rooms, wall_with_doors

from swarm_density_control import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.kde import DensityEstimator
from swarm_density_control.fields.narrow_gaps import narrow_gaps
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.scenario.received import Raster, with_received_map
from swarm_density_control.targets.scores import Scorer

few = settings(max_examples=8)


def distance_to_boxes(position, lower, upper):
    nearest = np.clip(position[:, None], lower, upper)
    return np.linalg.norm(nearest - position[:, None], axis=2).min(axis=1)


@few
@given(generators)
def test_boxes_and_clearance_agree_with_the_cells_one_by_one(random):
    blocked = random.random((32, 20)) < 0.15
    plan = FloorPlan.of(with_received_map(rooms(None), Raster(-1 * blocked, (-1.6, -1), 0.1)))
    position, lower = scatter(plan.arena, 300, random), np.argwhere(blocked) * 0.1 - (1.6, 1)
    expected = distance_to_boxes(position, lower, lower + 0.1)
    assert_allclose(plan.clearance(position), expected, atol=0.005)
    boxes = plan.boxes()
    assert_allclose(distance_to_boxes(position, boxes[:, 0], boxes[:, 1]), expected, atol=1e-12)
    assert len(boxes) < blocked.sum()


@few
@given(cluttered_rooms(), generators)
def test_the_flux_has_the_source_as_its_divergence_and_crosses_no_box(scenario, random):
    grid, plan = control_grid(scenario), FloorPlan.of(scenario)
    values = random.standard_normal(len(grid.region))
    source = np.zeros(grid.shape)
    source[grid.free] = values - [values[grid.region == part].mean() for part in grid.region]
    flux = grid.curl_free_flux(source)
    assert_allclose(grid.divergence(flux), source, atol=1e-9)
    for component, step in zip(flux, np.diag(grid.spacing), strict=True):
        starts = grid.points[component != 0][:, None]
        lower, upper = plan.boxes()[:, 0], plan.boxes()[:, 1]
        assert not ((starts + step > lower) & (starts < upper)).all(axis=2).any()


@settings(max_examples=4)
@given(cluttered_rooms(), generators)
def test_smoothing_is_the_heat_equation_on_the_free_cells(scenario, random):
    grid = control_grid(scenario)
    units = np.eye(grid.free.size).reshape(-1, *grid.shape)[grid.free.ravel()]
    laplacian = grid.laplacian(units)[:, grid.free]
    field = random.random(grid.shape) * grid.free
    expected = expm(0.3**2 / 2 * laplacian) @ field[grid.free]
    assert_allclose(grid.smooth(field, 0.3)[grid.free], expected, atol=1e-5)


def test_far_from_obstacles_the_estimate_is_a_gaussian():
    grid, position = control_grid(rooms([1.5, 0.9, 1.6, 1])), np.array([[-0.53, 0.11]])
    estimate = DensityEstimator(grid, 0.2)
    expected = gaussian_sum(grid, position, 0.2)
    assert_allclose(estimate(Stencil(grid, position).deposit()[0], 1), expected, atol=0.05)
    assert estimate.peak == pytest.approx(expected.max(), rel=0.03)


@pytest.mark.parametrize("thickness", [0.001, 0.05])
@pytest.mark.parametrize("x", [0, 0.013, 0.31])
def test_no_estimate_leaks_through_a_wall_that_is_thinner_than_a_cell(x, thickness):
    scenario = rooms(wall_with_doors(x=x, thickness=thickness), {"arena.cells": [32, 20]})
    position = np.column_stack([np.full(9, x - thickness / 2 - 0.021), np.linspace(-1, 1, 9)])
    grid, scorer = control_grid(scenario), Scorer(scenario)
    density = DensityEstimator(grid, 0.3)(Stencil(grid, position).deposit()[0], 9)
    for on, field in ((grid, density), (scorer.grid, scorer.densities(position)[0])):
        assert on.integrate(field) == pytest.approx(1, abs=1e-5)
        assert on.integrate(field * (on.points[..., 0] > x)) < 1e-12


@pytest.mark.parametrize(
    ("doors", "regions"),
    [([(-0.2, 0.2)], 1), ([(-0.13, 0.13)], 2), ([(0.74, 0.999)], 2), ([(0.6, 0.999)], 1)],
)
def test_a_door_is_open_only_if_a_robot_and_its_margin_fit(doors, regions):
    values = {"robot.radius": 0.1, "safety.margin": 0.04, "swarm.count": 5}
    assert control_grid(rooms(wall_with_doors(*doors), values)).region.max() + 1 == regions


def test_the_grid_is_refined_until_it_finds_a_narrow_door():
    values = {"arena.size": [16, 16], "robot.radius": 0.15, "safety.margin": 0.05}
    scenario = rooms(wall_with_doors((-0.29, 0.29), height=16), values)
    assert control_grid(scenario).region.max() == 0
    coarse = rooms(wall_with_doors((-0.29, 0.29), height=16), {**values, "arena.cells": 80})
    assert control_grid(coarse).region.max() == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"arena.cells": 1000}, "limit among obstacles"),
        ({"arena.obstacles": [-2, -2, 1.5, 2], "robot.radius": 0.1}, "no room that a robot fits"),
        ({"arena.obstacles": [-2, -2, 2, 2]}, "no free space"),
    ],
)
def test_a_plan_without_a_usable_grid_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        control_grid(rooms([0, 0, 1, 1], values))


def test_narrow_gaps_are_passages_and_not_corners_notches_or_wide_doors():
    wall = wall_with_doors((-0.7, -0.5), (-0.1, 0.3), (0.9, 0.999))
    notch = [1.2, -0.3, 1.6, -0.05, 1.2, 0.05, 1.6, 0.3]
    corridor = [-1.2, -1, -0.6, 0, -1.2, 0.25, -0.6, 1]
    gaps = narrow_gaps(FloorPlan.of(rooms(wall + notch + corridor)), 0.3)
    assert [gap.width for gap in gaps] == [0.25, 0.2, 0.1]
    assert_allclose(
        [gap.position for gap in gaps], [(-0.9, 0.125), (0, -0.6), (0, 0.95)], atol=0.02
    )
