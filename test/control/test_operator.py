"""Slowing the swarm, and pausing a robot to drive it by hand."""

import numpy as np
import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

PAIR = {
    "arena.size": [4, 2], "arena.cells": [24, 16], "swarm.count": 2, "control.law": "transport",
    "control.rate": 5, "control.leader_ratio": 100, "robot.max_speed": 0.3, "robot.radius": 0.1,
    "safety.command_timeout": 0.5, "target.kind": "gaussian", "target.centers": [1.5, 0],
    "simulator.start_positions": [-1.5, 0, -1.5, 0.6],
}  # fmt: skip


def test_a_slowed_swarm_keeps_to_its_share_and_is_not_blamed_for_it():
    loop = Loop(scenario_from(PAIR))
    loop.step.change({"control.speed_scale": 0.1})
    steps = [loop.advance() for _ in range(40)]
    speeds = [np.linalg.norm(step.commands.velocity, axis=1) for step in steps]
    assert np.max(speeds) == pytest.approx(0.03)
    assert not np.any([step.status.holds for step in steps])
    loop.step.change({"control.speed_scale": 1})
    assert np.linalg.norm(loop.run(3).commands.velocity, axis=1).max() == pytest.approx(0.3)


def test_the_others_give_way_to_a_paused_robot_which_rejoins_unblamed():
    loop = Loop(
        scenario_from(PAIR | {"simulator.start_positions": [-0.8, 0, 0.8, 0], "control.rest": True})
    )
    loop.step.change({"target.kind": "home", "swarm.paused": ["robot_0"]})
    advance = loop.plant.advance
    by_hand = np.array([(0.3, 0), (0, 0)])
    loop.plant.advance = lambda velocity, *rest: advance(velocity + by_hand, *rest)
    for _ in range(40):
        step = loop.advance()
        assert not step.commands.velocity[0].any()
        assert step.status.holds.tolist() == [Hold.PAUSED, Hold.NONE]
    assert loop.plant.position[0, 0] > 1.5
    by_hand[:] = 0
    loop.step.change({"swarm.paused": []})
    assert not np.any([loop.advance().status.holds for _ in range(20)])
    assert loop.plant.position[0, 0] < 1.3
    assert loop.plant.contacts.count == 0


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("air_and_ground", {"swarm.paused": ["cf1"]}, "a drone falls"),
        ("turtlebot3", {"swarm.paused": ["tb3_9"]}, "not in the swarm"),
        ("turtlebot3", {"target.kind": "charge"}, "no docks"),
        ("paper_2d", {"control.speed_scale": 0.5}, "unlimited"),
    ],
)
def test_what_cannot_work_is_refused(name, changes, words):
    with pytest.raises(InputError, match=words):
        load_scenario(name, changes)
