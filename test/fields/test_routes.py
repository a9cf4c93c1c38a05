"""Ways round one wall, against plane geometry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor
from swarm_density_control.scenario.files import scenario_from

CLEARANCE = 0.2


def floor_with(wall):
    scenario = scenario_from({"arena.size": [6.0, 6.0], "arena.obstacles": wall})
    return Floor(Arena.of(scenario), FloorPlan.of(scenario), CLEARANCE)


def test_a_wide_route_is_measured_in_metres_and_not_in_tolls():
    floor = floor_with([-0.05, -3, 0.05, 0])
    route = floor.wide_route(floor.place_of(np.array([[2.0, 0]])))
    # Two tangents and an arc round the end of the wall, and a straight way in the open.
    round_the_end = 2 * (np.sqrt(2**2 - CLEARANCE**2) + CLEARANCE * np.arcsin(CLEARANCE / 2))
    costs = route.cost_from(np.array([[-2.0, 0], [2, 2], [2, 0]]))
    assert round_the_end < costs[0] < 1.06 * round_the_end
    assert_allclose(costs[1:], [2, 0], atol=1e-6)
    beside_the_wall = floor.wide_route(floor.place_of(np.array([[0.28, -1.98]])))
    assert beside_the_wall.cost_from(np.array([[0.28, -1.78]])) == pytest.approx(0.2)


def test_a_closed_room_has_no_length_of_way():
    floor = floor_with([-0.05, -3, 0.05, 3])
    route = floor.wide_route(floor.place_of(np.array([[2.0, 0]])))
    assert np.isinf(route.cost).tolist() == (floor.points[:, 0] < 0).tolist()


def test_the_move_off_a_wall_is_just_what_is_missing():
    floor = floor_with([-0.05, -3, 0.05, 0])
    position = np.array([[0.213, -1], [-0.301, -1], [1.5, 1], [0.05 + 0.12, 0.16], [2.9, 1]])
    missing = [[0.137, 0], [-0.049, 0], [0, 0], [0.06, 0.08], [-0.2, 0]]
    assert_allclose(floor.off_walls(position, 0.1), missing, atol=0.012)
