"""A small robot passes a door that a large one cannot."""

import numpy as np
import pytest
from support.fleets import kind

from swarm_density_control.design.findings import gaps_of, gaps_sentence
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

# A wall along x = 0, with a narrow door in the middle and a wide one at the top.
WALL = [-0.05, -1.5, 0.05, -0.16, -0.05, 0.16, 0.05, 0.7]
WIDE_DOOR = [-0.05, 0.7, 0.05, 1.5]
ROOMS = {
    "arena.size": [4, 3],
    "target.kind": "gaussian",
    "target.centers": [1.2, -0.3],
    "target.sigma": 0.3,
    "control.rate": 5,
    "control.gain": 1,
    "control.leader_ratio": 9,
    "robot.max_speed": 0.4,
    "simulator.start_positions": [-1.2, -0.4, -1.2, 0.4, -1.6, 0, -0.7, 0],
    **kind("large", ["l0"], robot_radius=0.22),
    **kind("small", ["s0", "s1", "s2"], robot_radius=0.05),
}


def test_check_names_the_kind_that_a_door_is_too_narrow_for():
    scenario = scenario_from(ROOMS | {"arena.obstacles": WALL})
    assert "kind large, which needs 0.52 m" in gaps_sentence(scenario, gaps := gaps_of(scenario))
    assert [gap.width for gap in gaps] == [pytest.approx(0.32, abs=0.03)]


@pytest.mark.parametrize(
    ("law", "is_wide_door_open"), [("density", True), ("transport", True), ("density", False)]
)
def test_each_robot_takes_a_door_that_it_fits(law, is_wide_door_open):
    walls = WALL + WIDE_DOOR * (not is_wide_door_open)
    loop = Loop(scenario_from(ROOMS | {"control.law": law, "arena.obstacles": walls}))
    x, y = np.transpose([loop.advance().plant.position for _ in range(18 * 5)])
    assert loop.plant.contacts.count == 0
    assert (x[:, -1] > 0.3).tolist() == [is_wide_door_open, True, True, True]
    doors = [y[robot, (x[robot] > 0).argmax()] for robot in range(4)]
    assert min(map(abs, doors[1:])) < 0.16
    assert doors[0] > 0.7 or not is_wide_door_open
