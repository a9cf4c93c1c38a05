"""Robots in a door, under a Pilot alone."""

import numpy as np
import pytest
from support.driving import MODELS, RADIUS, SPEED, Fleet, bodies

from swarm_density_control import load_scenario, simulate
from swarm_density_control.fleet.kinematics import limit_length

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
    """Each way out has room for the margin, and none for the berth."""
    legs = [(-0.55, -0.25, -0.25, 0.15), (-0.55, 0.35, -0.25, 0.75), (0.25, 0.05, 0.45, 0.25)]
    values = {"arena.size": [8, 8], "arena.obstacles": np.ravel(legs).tolist(), "duration": 15}
    values |= {"swarm.count": 1, "simulator.start_positions": [0, 0], "control.leader_ratio": 100}
    values |= {"target.centers": [0.3, 3], "control.bandwidth": 0.3, "arena.cells": 80}
    result = simulate(load_scenario("rooms", values))
    assert result.position[-1, 0, 1] > 0.8
    assert result.summary["contacts"] == 0
