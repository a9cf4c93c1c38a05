"""When the controller stalls, robots follow their last command until it times out."""

import pytest

from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

HEAD_ON = {
    "arena.size": [3, 2], "arena.cells": [24, 16], "control.law": "transport", "control.rate": 10,
    "robot.max_speed": 0.3, "robot.radius": 0.1, "safety.motion_check": "off", "swarm.count": 2,
    "simulator.start_positions": [-0.8, 0, 0.8, 0], "control.leader_ratio": 1000,
}  # fmt: skip


@pytest.mark.parametrize("stalls_at", [1, 1.5, 2])
def test_the_filter_leaves_room_for_a_long_command_timeout(stalls_at):
    def to_the_middle(situation):
        return -10 * situation.position

    loop = Loop(scenario_from(HEAD_ON | {"safety.command_timeout": 2}), to_the_middle)
    loop.run(stalls_at)
    loop.stall(3)
    left, right = loop.plant.position[:, 0]
    assert 0.2 < right - left < 0.6
    assert loop.plant.contacts.count == 0
