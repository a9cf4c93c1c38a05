"""The presets' lidars in the closed loop, with their drivers' habits and their mishaps."""

import numpy as np
import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

ALONE = {
    "swarm.names": ["a"], "topics.start_poses": [0.01, 0, 0], "topics.scan": "{name}/scan",
    "arena.size": [4, 2], "arena.cells": [24, 12], "target.centers": [-1, 0], "control.rate": 5,
    "safety.command_timeout": 0.5,
}  # fmt: skip
# The dock is in the open, so no wall hides its body.
VISIT = ALONE | {
    "docks.poses": [0.8, 0, 0], "simulator.start_charge": [0.16], "simulator.idle_drain": 0.001,
    "simulator.charge_rate": 0.2, "simulator.gauge": "exact", "duration": 40,
}  # fmt: skip


def diary(preset, values):
    """Each step's errand, hold, x and scans of the first robot, and the result."""
    steps = []

    def note(step):
        errand = 0 if step.status.errands is None else step.status.errands[0]
        steps.append((errand, step.status.holds[0], step.plant.position[0, 0], step.seen.scans))

    result = run_loop(load_scenario(preset, values), note)
    errands, holds, x, scans = zip(*steps, strict=True)
    return np.array(errands), np.array(holds), np.array(x), scans, result


def test_a_release_before_the_first_scan_frees_nobody():
    assert not len(Loop(load_scenario("turtlebot4", ALONE)).step.release())


@pytest.mark.parametrize("preset, no_return", [("turtlebot3", np.nan), ("turtlebot4", np.inf)])
def test_each_preset_writes_no_return_as_its_driver_does_and_may_drive_on_an_empty_floor(
    preset, no_return
):
    _, holds, x, scans, _ = diary(preset, ALONE | {"duration": 6})
    np.testing.assert_equal(scans[0][0].ranges, no_return)
    assert not holds.any() and x[-1] < -0.1


@pytest.mark.parametrize("preset, stops", [("turtlebot3", False), ("turtlebot4", True)])
def test_a_robot_reaches_a_dock_that_its_lidar_sees_and_leaves_it_even_if_the_lidar_stops(
    preset, stops
):
    errands, holds, x, scans, result = diary(preset, VISIT)
    assert 0.9 < scans[0][0].ranges[0] < 1.1
    charging = np.flatnonzero(errands == Errand.CHARGING)
    assert len(charging) and any(scans[step] for step in charging) != stops
    assert not holds.any() and x[-1] < 0.2 and scans[-1] and not result.summary["contacts"]


def test_a_robot_is_held_near_its_dock_if_its_lidar_does_not_start_again(monkeypatch):
    monkeypatch.setattr("swarm_density_control.simulation.lidar._SPIN_UP", np.inf)
    on_dock = {"topics.start_poses": [0.8, 0, 0], "simulator.start_charge": [0.7], "duration": 20}
    _, holds, x, _, result = diary("turtlebot4", VISIT | on_dock)
    assert holds[-1] == Hold.NO_SCAN and 0.3 < x[-1] < 0.65
    assert any(note.startswith("a: no fresh scan") for note in result.notes)


@pytest.mark.parametrize("mishap", ["dead_lidar", "covered_lidar"])
@pytest.mark.parametrize("preset", ["turtlebot3", "turtlebot4"])
def test_a_robot_whose_lidar_fails_does_not_drive_into_the_bin_that_it_saw(preset, mishap):
    values = {
        "simulator.obstacles": [-0.9, -0.15, -0.6, 0.15], "target.centers": [-1.5, 0],
        "simulator.mishap": mishap, "simulator.mishap_time": 2, "duration": 10,
    }  # fmt: skip
    _, holds, _, _, result = diary(preset, ALONE | values)
    assert not result.summary["contacts"]
    assert not holds[:10].any() and (holds[15:] == Hold.BROKEN_LIDAR).all()
    assert any(note.startswith("a: its lidar no longer sees") for note in result.notes)


def test_sunlight_makes_no_obstacles_on_an_empty_floor():
    names, seen = ["tb3_0", "tb3_1", "tb3_2", "tb3_3"], []
    values = {"simulator.mishap": "dazzled_lidar", "simulator.mishap_robots": names}
    values |= {"topics.scan": "{name}/scan", "control.rate": 10, "duration": 8}
    run_loop(load_scenario("turtlebot3", values), seen.append)
    assert all((step.seen.scans[0].ranges < 1).any() for step in seen)
    assert not any(step.state.obstacles or step.status.holds.any() for step in seen)


def test_a_lidar_that_hangs_upside_down_turns_the_other_way_and_is_read_so():
    box = {"simulator.obstacles": [0.5, 0.5, 0.7, 0.7], "duration": 1}
    scenario = load_scenario("turtlebot3", ALONE | box | {"robot.lidar_pose": [0, 0, 0, 3.14]})
    assert np.nanargmin(plant_for(scenario).look_around().scans[0].ranges) in range(312, 319)
    steps = []
    run_loop(scenario, steps.append)
    assert lengths(steps[-1].state.obstacles.position - 0.6).max() < 0.2


@pytest.mark.parametrize(
    "values, advice",
    [
        ({"robot.lidar_pose": [0, 0, 0, 180]}, "3.14 for one that hangs"),
        ({"simulator.mishap": "dead_lidar"}, "needs a lidar"),
    ],
)
def test_what_cannot_work_is_refused(values, advice):
    with pytest.raises(InputError, match=advice):
        run_loop(load_scenario("turtlebot3", values))
