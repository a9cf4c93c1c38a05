import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swarm_density_control import Controller, SwarmState, load_scenario
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.raster import Raster
from swarm_density_control.scenario.received import with_received_map
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.targets.scores import Scorer

DT = 0.1
VALUES = {
    "swarm.count": 8, "target.kind": "gaussian", "target.sigma": 0.4, "control.rest": True,
    "control.rate": 10, "control.gain": 2, "arena.cells": [32, 20], "robot.radius": 0.05,
    "robot.max_acceleration": 0.3, "battery.reserve": 0.2,
}  # fmt: skip


class Swarm:
    """Robots that do exactly as they are told. The last is lost, and the first is low on charge."""

    def __init__(self, values=None):
        self.controller = Controller(scenario_from({**VALUES, **(values or {})}))
        self.random = np.random.default_rng(0)
        position = np.column_stack([np.linspace(-0.3, 1.4, 8), np.tile([-0.3, 0.6], 4)])
        self.state = SwarmState(
            position, drivable=np.arange(8) < 7, charge=np.minimum(np.arange(8), 1.0)
        )

    def step(self, noise=0.002):
        position = self.state.position
        seen = replace(self.state, position=position + self.random.normal(0, noise, position.shape))
        commands = self.controller.step(seen, DT)
        self.change(position=position + DT * commands.velocity)
        return commands

    def change(self, **fields):
        self.state = replace(self.state, **fields)

    def settle(self):
        velocities = [self.step().velocity]
        while not self.controller.is_resting:
            assert len(velocities) < 1000
            velocities.append(self.step().velocity)
        return np.array(velocities)

    def put_obstacle(self, distance, speed=0.0):
        lowest = self.state.position[self.state.position[:, 1].argmin()]
        position, velocity = lowest - [[0, distance]], np.array([[0, speed]])
        self.change(obstacles=Obstacles(position, np.array([0.2]), velocity))


@pytest.fixture(scope="module")
def settled():
    swarm = Swarm()
    swarm.settle()
    return swarm


@pytest.fixture
def swarm(settled):
    return copy.deepcopy(settled)


@pytest.mark.parametrize("noise", [0.002, 0.03])
def test_a_formed_swarm_gets_zeros_and_keeps_its_roles_whatever_the_noise(swarm, noise):
    role = swarm.controller.role
    for _ in range(300):
        commands = swarm.step(noise)
        assert not np.any([*commands.velocity.T, commands.turn_rate, commands.switch_probability])
        assert_array_equal(commands.role, role)


def test_wandering_robots_brake_within_their_limit_and_rest():
    swarm = Swarm(
        {
            "swarm.diffusion": 2e-4,
            "swarm.follower_motion": "commanded",
            "robot.radius": 0,
            "robot.max_acceleration": 0.1,
        }
    )
    changes = np.linalg.norm(np.diff(swarm.settle(), axis=0), axis=2)
    assert changes.max() <= 0.1 * DT * 1.001


def receive_map(swarm):
    values = np.zeros((32, 20), np.int8)
    values[:3, :3] = 100
    scenario = with_received_map(swarm.controller.scenario, Raster(values, (-1.6, -1.0), 0.1))
    swarm.controller.adopt(swarm.controller.prepare(scenario))


CAUSES = {
    "moved": lambda s: s.change(position=s.state.position + np.outer(np.arange(8) == 2, [0, 0.15])),
    "all moved": lambda s: s.change(position=s.state.position + np.array([0.2, 0])),
    "lost": lambda s: s.change(drivable=np.arange(8) < 6),
    "released": lambda s: s.change(drivable=None),
    "recharged": lambda s: s.change(charge=np.ones(8)),
    "new target": lambda s: s.controller.update({"target.sigma": 0.3}),
    "new ratio": lambda s: s.controller.update({"control.leader_ratio": 2}),
    "new map": receive_map,
    "obstacle": lambda s: s.put_obstacle(0.6),
    "fast obstacle": lambda s: s.put_obstacle(4.0, speed=1.0),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_it_wakes(swarm, cause):
    CAUSES[cause](swarm)
    speeds = [abs(swarm.step().velocity).max() for _ in range(15)]
    assert not swarm.controller.is_resting
    assert max(speeds) > 0


def test_what_changes_nothing_does_not_wake_it(swarm):
    swarm.controller.update({"target.sigma": 0.4})
    swarm.put_obstacle(2.0, speed=-1.0)
    swarm.step()
    assert swarm.controller.is_resting


def test_it_rests_beside_an_obstacle_until_that_comes_nearer_or_leaves(swarm):
    swarm.put_obstacle(0.5)
    swarm.settle()
    for distance in (0.35, 3.0):
        other = copy.deepcopy(swarm)
        other.put_obstacle(distance)
        other.step()
        assert not other.controller.is_resting


def test_a_robot_that_is_carried_away_is_made_up_for(swarm):
    def error():
        return Scorer(swarm.controller.scenario).score(swarm.state.position[:7])[1]

    before = error()
    swarm.state.position[3] = [-1.4, -0.8]
    assert error() > 2 * before
    swarm.settle()
    assert error() < 1.2 * before


def test_it_rests_only_while_a_moving_target_stands_still():
    swarm = Swarm({"target.path": [0, 0, 0, 50, 0, 0, 80, -0.1, 0]})
    resting = np.array([swarm.step() and swarm.controller.is_resting for _ in range(800)])
    assert resting[499]
    assert not resting[502:].any()


def test_a_long_way_through_empty_space_is_not_taken_for_the_end():
    values = {"arena.size": 30.0, "swarm.count": 3, "target.kind": "gaussian", "control.rest": True}
    values |= {"simulator.start_positions": [0, 0.3, 14], "control.rate": 10}
    loop = Loop(scenario_from({**values, "robot.max_speed": 0.4}))
    assert any(loop.advance().status.is_resting for _ in range(2000))
    assert abs(loop.plant.position).max() < 1


def test_a_target_that_is_too_tight_ends_at_rest():
    values = {"target.sigma": 0.1, "target.floor": 0, "control.rest": True, "control.rate": 10}
    loop = Loop(load_scenario("demo", values))
    assert any(loop.advance().status.is_resting for _ in range(700))
    assert Scorer(loop.step.scenario).score(loop.plant.position)[1] < 0.1


def test_a_line_of_robots_midway_between_two_modes_is_not_taken_for_the_shape():
    line = [coordinate for robot in range(6) for coordinate in (0, 0.3 * robot - 0.75)]
    changes = {"simulator.start_positions": line, "robot.model": "holonomic", "control.rate": 10}
    loop = Loop(load_scenario("vrpn_mocap", changes))
    assert not any(loop.advance().status.is_resting for _ in range(150))
