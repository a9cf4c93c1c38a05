"""Robots in a door, under a Pilot alone."""

from pathlib import Path

import numpy as np
import pytest
from support.driving import MODELS, RADIUS, SPEED, Fleet, bodies

from swarm_density_control import load_scenario
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.simulation.loop import Loop

WIDTH = 2 * RADIUS
SLOW_LOOP = {"control.rate": 10, "safety.latency": 0.05}


def seconds_to_pass(model, start, side, depth, limit, half_width=2 * WIDTH, **known):
    """Each robot heads through a door, towards its `side`, or idles at 0."""
    start, side = np.array(start, float), np.array(side)
    jambs = [-depth / 2, -1.5, depth / 2, -half_width, -depth / 2, half_width, depth / 2, 1.5]
    fleet = Fleet(bodies(len(start), model, {"arena.obstacles": jambs, **SLOW_LOOP}), start)

    def wanted(position):
        ahead = position[:, 0] * side
        way = np.column_stack([side, -10 * position[:, 1] * (ahead < -depth / 2 - RADIUS)])
        return limit_length(way * ((side != 0) & (ahead < 1.2))[:, None], SPEED)

    for second in range(1, limit):
        ahead = fleet.run(wanted, 1, **known)[:, 0] * side
        assert fleet.robots.contacts.count == 0
        if (ahead[side != 0] > depth / 2).all():
            return second
    return np.inf


@pytest.mark.parametrize("model", MODELS)
def test_followers_that_fill_a_door_make_way(model):
    start = [[-0.5, 0], [0, -0.07], [0, 0.07], [0.13, 0]]
    assert seconds_to_pass(model, start, [1, 0, 0, 0], depth=0.3, limit=16) < 16


def test_a_held_robot_in_a_door_is_driven_round():
    drivable = np.array([True, False])
    start = [[-0.5, 0], [0, 0.04]]
    assert seconds_to_pass("unicycle", start, [1, 0], 0.05, limit=15, drivable=drivable) < 15


def test_two_crowds_pass_each_other_in_a_corridor_that_they_fill():
    crowd = np.array([(x, y) for x in (0.1, 0.24, 0.38) for y in (-0.1, 0.1)])
    start, side = [*-crowd, *crowd, (0, 0)], [1] * 6 + [-1] * 6 + [0]
    assert seconds_to_pass("unicycle", start, side, depth=0.8, limit=90) < 90


@pytest.mark.parametrize("model", MODELS)
def test_a_queue_backs_out_of_a_single_lane(model):
    start = [[-0.22, 0], [-0.07, 0], [0.08, 0], [0.22, 0]]
    assert seconds_to_pass(model, start, [1, 1, -1, -1], 0.5, limit=60, half_width=WIDTH) < 60


def test_an_unconfirmed_robot_gets_out_from_between_table_legs():
    loop, driven = Loop(load_scenario(Path(__file__).parent / "table_legs/scenario.yaml")), 0
    while driven <= 0.5:
        assert loop.time < 13
        before = loop.plant.position
        driven += lengths(loop.advance().plant.position - before)[0]


def test_a_unicycle_slides_along_a_wall_that_is_within_its_doubt():
    fleet = Fleet(bodies(1, "unicycle"), [(0, 1.39)])
    fleet.robots.heading[:] = 0.5
    ((x, y),) = fleet.run(lambda _: np.array([[0.06, 0.02]]), 4, doubt=np.array([0.06]))
    assert x > 0.15
    assert y < 1.4


def test_the_berth_yields_to_a_robot_that_it_hems_in_but_the_margin_does_not():
    fleet = Fleet(bodies(1), [(0, 1.38)])
    heights = [
        fleet.run(lambda _: np.array([[0, 0.1]]), t, unconfirmed=[True])[0, 1] for t in (4, 12)
    ]
    assert heights == pytest.approx([1.38, 1.5 - 0.05 - 0.03], abs=0.002)
