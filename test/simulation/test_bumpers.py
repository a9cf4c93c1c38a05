"""TurtleBot4s in the closed loop, among things that their lidars look over."""

import numpy as np
import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.simulation.bumpers import SimulatedBumpers
from swarm_density_control.simulation.closed_loop import run_loop

IN_THE_WAY = [-0.15, -0.15, 0.15, 0.15]
ALONE = {
    "swarm.names": ["a"], "topics.start_poses": [-0.8, 0.01, 0], "arena.size": [4, 3],
    "arena.cells": [24, 18], "target.centers": [1.2, 0], "target.sigma": 0.2, "target.floor": 0.001,
    "control.rate": 5, "safety.command_timeout": 0.5, "duration": 30,
    "metrics.bandwidth": 0.5,
}  # fmt: skip


def run(values):
    steps = []

    def note(step):
        steps.append((step.status.holds, step.plant.position, step.seen.scans))

    result = run_loop(load_scenario("turtlebot4", ALONE | values), note)
    holds, position, scans = zip(*steps, strict=True)
    return np.array(holds), np.array(position), scans, result


@pytest.mark.parametrize("key", ["simulator.low_obstacles", "simulator.drops"])
def test_a_robot_stops_at_what_its_lidar_misses_and_then_goes_round(key):
    holds, position, scans, result = run({key: IN_THE_WAY, "topics.scan": "{name}/scan"})
    assert np.isinf(scans[0][0].ranges).all()
    assert set(holds.ravel()) == {Hold.NONE, Hold.BUMPED}
    assert position[-1, 0, 0] > 0.9
    assert bool(result.summary["contacts"]) == (key == "simulator.low_obstacles")
    assert any(note.startswith("a: ran into something") for note in result.notes)


@pytest.mark.parametrize(("speed", "turn_rate"), [(0.3, 0), (0, -1.5)])
def test_a_cliff_sensor_stops_its_robot_within_the_step(speed, turn_rate):
    scenario = load_scenario("turtlebot4", ALONE | {"simulator.drops": [0.16, -0.03, 1, 0.03]})
    bumpers, heading = SimulatedBumpers(scenario), np.array([0.27 if speed else 0.5])
    velocity, turning = bumpers.react(
        np.array([[0.01 * (not speed), 0]]), heading, np.array([[speed, 0]]), np.array([turn_rate])
    )
    assert bumpers._felt.any()
    assert velocity[0, 0] <= speed / 4 and abs(turning[0]) <= abs(turn_rate) / 4


@pytest.mark.parametrize("key", ["simulator.low_obstacles", "simulator.drops"])
def test_a_robot_without_these_sensors_gets_stuck_there(key):
    _, position, _, result = run({key: IN_THE_WAY, "topics.hazards": "", "duration": 10})
    assert result.summary["contacts"] and position[-1, 0, 0] < 0


@pytest.mark.parametrize(
    "values, advice",
    [
        ({"simulator.drops": [1, 1, 0, 0]}, "simulator.drops has the box"),
        ({"topics.hazards": "hazards"}, "Put {name} in it"),
    ],
)
def test_what_cannot_work_is_refused(values, advice):
    with pytest.raises(InputError, match=advice):
        load_scenario("turtlebot4", values)
