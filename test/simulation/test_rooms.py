"""The whole controller among walls. benchmarks/rooms.py does this with thirty robots."""

import numpy as np
import pytest

from swarm_density_control import Controller, SwarmState, load_scenario
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

# A wall at x = 0, with doors of four robots' width around y = ±1.2.
WALL = [-0.05, -2, 0.05, -1.7, -0.05, -0.7, 0.05, 0.7, -0.05, 1.7, 0.05, 2]
UPPER_DOOR = [-0.05, 0.7, 0.05, 1.7]


def two_rooms(**changes):
    """Six Burgers, which start on one side of the upper door, and are wanted on the other."""
    start = [(x, y) for x in (-1.2, -0.8) for y in (0.8, 1.2, 1.6)]
    values = {
        "arena.size": [4, 4],
        "arena.obstacles": WALL,
        "target.centers": [1.2, 0.8],
        "target.sigma": 0.35,
        "swarm.count": 6,
        "control.gain": 1,
        "control.leader_ratio": 2,
        "simulator.start_positions": np.ravel(start).tolist(),
    }
    return load_scenario("rooms", values | changes)


@pytest.mark.parametrize("engine", ["kinematic", "mujoco"])
def test_a_swarm_passes_a_door_without_a_contact(engine):
    if engine == "mujoco":
        pytest.importorskip("mujoco")
    loop = Loop(two_rooms(**{"simulator.engine": engine}))
    while loop.advance().plant.position[:, 0].min() <= 0.3:
        assert loop.time < 30
    assert loop.plant.contacts.count == 0


def test_when_a_door_closes_the_swarm_takes_the_other():
    controller = Controller(two_rooms())
    robots = plant_for(controller.scenario)

    def drive_until(has_arrived):
        """Gives the y at which robots crossed the wall's line."""
        crossings = []
        while not has_arrived(robots.position[:, 0]):
            assert controller.time < 90
            before = robots.position.copy()
            state = SwarmState(before, robots.heading)
            commands = controller.step(state, controller.scenario.period)
            robots.advance(commands.velocity, commands.turn_rate, commands.role)
            crossings += before[before[:, 0] * robots.position[:, 0] < 0, 1].tolist()
        return crossings

    drive_until(lambda x: x.max() > -0.3)
    assert 0.7 < robots.position[robots.position[:, 0].argmax(), 1] < 1.7
    closed = with_values(controller.scenario, {"arena.obstacles": WALL + UPPER_DOOR})
    controller.adopt(controller.prepare(closed))
    robots.set_floor_plan(FloorPlan.of(closed))
    assert max(drive_until(lambda x: x.min() > 0)) < -0.7
    assert robots.contacts.count == 0
