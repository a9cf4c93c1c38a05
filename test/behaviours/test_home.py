"""Going home, and going to charge."""

import numpy as np
import pytest
from support.docks import DOCKS, WITH_DOCKS

from swarm_density_control import load_scenario
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

FLOOR = {
    "arena.size": [3, 2], "arena.cells": [24, 16], "control.law": "transport", "control.rate": 5,
    "robot.max_speed": 0.5, "robot.radius": 0.1, "safety.command_timeout": 0.5,
    "safety.motion_check": "off", "target.kind": "home",
}  # fmt: skip


def comes_home(loop, homes, seconds):
    for _ in range(seconds):
        if np.linalg.norm(loop.run(1).plant.position - homes, axis=1).max() < 0.05:
            return loop.plant.contacts.count == 0
    return False


def displaced(homes, starts, **more):
    places = {"swarm.count": len(homes), "simulator.start_positions": np.ravel(starts).tolist()}
    loop = Loop(scenario_from(FLOOR | places | more))
    loop.advance()
    loop.step.controller.homes.places[:] = homes
    return loop


def test_a_home_in_a_corner_is_reached_behind_robots_that_are_home_already():
    homes = [(-1.33 + 0.28 * x, -0.83 + 0.28 * y) for x in range(2) for y in range(2)]
    assert comes_home(displaced(homes, [(1, 0.5), *homes[1:]]), homes, 40)


def test_robots_swap_rooms_through_one_door():
    wall = {"arena.obstacles": [-0.05, -1, 0.05, 0.3]}
    homes = np.array([(-1, -0.6), (1, -0.6)])
    assert comes_home(displaced(homes, homes[::-1], **wall), homes, 40)


def test_home_is_where_a_robot_was_first_seen_even_while_unarmed():
    loop = Loop(scenario_from(FLOOR | {"swarm.count": 2}), is_interlocked=True)
    first = loop.advance().plant.position.copy()
    loop.plant.position[:] *= 0.8
    loop.run(2)
    loop.step.interlock.arm()
    assert comes_home(loop, first, 10)


def test_a_drone_lands_at_home_and_takes_off_for_the_next_shape():
    one = {"swarm.names": ["cf1"], "swarm.spares": 0, "control.rate": 10}
    loop = Loop(load_scenario("crazyflie", one | {"control.law": "transport"}))
    home = loop.plant.position.copy()
    loop.run(7)
    shape = loop.step.scenario.target.kind
    loop.step.change({"target.kind": "home"})
    assert comes_home(loop, home, 25)
    loop.run(2)
    assert not loop.step.needs_steering
    loop.step.change({"target.kind": shape})
    loop.run(0.5)
    assert loop.step.needs_steering


def test_the_emptiest_robots_charge_first_and_all_come_back_for_a_shape():
    charges = {"simulator.start_charge": [0.9, 0.5, 0.6], "simulator.charge_rate": 0.001}
    loop = Loop(scenario_from(WITH_DOCKS | charges | {"target.kind": "charge"}))
    for _ in range(40):
        errands = loop.run(1).status.errands.tolist()
        if errands == [Errand.NONE, Errand.CHARGING, Errand.CHARGING]:
            break
    assert errands == [Errand.NONE, Errand.CHARGING, Errand.CHARGING]
    assert np.abs(loop.plant.position[1:, 0] - DOCKS[0][0]).max() < 0.05
    loop.step.change({"target.kind": "gaussian"})
    assert Errand.CHARGING not in loop.run(1).status.errands


def test_robots_whose_homes_are_too_close_come_to_rest_beside_them_and_say_why():
    homes = [(-1.39, 0), (-1.18, 0), (1, 0)]
    keys = {"safety.margin": 0.06, "control.rest": True}
    loop = displaced(homes, [(-1.2, 0), (-0.5, 0), (1, 0.5)], **keys)
    last = loop.run(12)
    assert last.status.is_resting and loop.plant.contacts.count == 0
    # From the wall, each gap is 5 cm wider than it was.
    off = np.linalg.norm(loop.plant.position - homes, axis=1)
    assert off == pytest.approx([0.05, 0.1, 0], abs=0.015)
    (warning,) = loop.step.warnings(loop.time)
    assert warning.startswith("robot_0, robot_1: ") and "safety.margin" in warning
