"""Walkers, unmapped boxes and lidars, in both plants and in the closed loop."""

import numpy as np
import pytest
from support.driving import bodies

from swarm_density_control import InputError, load_scenario
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.simulation.surroundings import with_unmapped_boxes

SCANS = {"topics.scan": "{name}/scan", "control.rate": 10}


def test_walkers_cross_turn_and_stop_and_go_round_walls():
    values = {"simulator.walkers": 4, "simulator.walker_speed": 1.2}
    scenario = bodies(1, changes=values | {"arena.obstacles": [-0.5, -0.5, 0.5, 0.5]})
    surroundings, path = plant_for(scenario).surroundings, []
    for _ in range(600):
        surroundings.advance(0.1)
        path.append(surroundings.people)
    speed, is_inside = lengths(np.diff(path, axis=0)) / 0.1, (np.abs(path) < 1.5).all(axis=2)
    assert speed.max() == pytest.approx(1.2)
    assert ((speed < 0.01) & is_inside[1:]).any()
    assert np.diff(is_inside, axis=0).sum(axis=0).min() >= 4
    assert FloorPlan.of(scenario).clearance(np.reshape(path, (-1, 2))).min() > 0.2


@pytest.mark.parametrize("engine", ["kinematic", "mujoco"])
def test_each_beam_ends_where_marching_along_it_first_meets_something(engine):
    if engine == "mujoco":
        pytest.importorskip("mujoco")
    values = {
        "simulator.engine": engine, "simulator.obstacles": [0.4, -0.9, 1.2, -0.5],
        "simulator.walkers": 1, "simulator.walker_speed": 0, "simulator.scan_noise": 0.002,
        "robot.lidar_pose": [-0.03, 0.01, 1], "robot.lidar_range": 2,
    }  # fmt: skip
    scenario = bodies(4, "unicycle", SCANS | values)
    plant, steps = plant_for(scenario), np.arange(0.002, 2, 0.004)
    seen, place = plant.look_around(), plant.position @ (1, 1j)
    for scan in seen.scans:
        facing = np.exp(1j * plant.heading[scan.robot])
        beams = facing * np.exp(1j * (1 + np.radians(np.arange(360))))
        points = place[scan.robot] + facing * (-0.03 + 0.01j) + np.outer(beams, steps)
        is_in = (abs(points[..., None] - np.delete(place, scan.robot)) < 0.05).any(axis=2)
        is_in |= abs(points - seen.walkers[0] @ (1, 1j)) < 0.3
        is_in |= (abs(points.real - 0.8) < 0.4) & (abs(points.imag + 0.7) < 0.2)
        error = scan.ranges - np.where(is_in.any(axis=1), steps[is_in.argmax(axis=1)], 0)
        assert (abs(error) > 0.012).sum() <= 2 and error.any()
    assert len(seen.scans) == 4 and any(scan.ranges.any() for scan in seen.scans)


@pytest.mark.parametrize("law", ["density", "transport"])
def test_only_lidars_keep_robots_off_an_unmapped_box_in_their_way(law):
    values = {
        "simulator.obstacles": [-0.75, -1.1, -0.6, -0.2], "target.centers": [-1.4, -0.6],
        "target.sigma": 0.2, "control.leader_ratio": 9, "control.law": law,
    }  # fmt: skip
    loop = Loop(scenario := load_scenario("turtlebot3", SCANS | values))
    box = FloorPlan.of(with_unmapped_boxes(scenario))
    gaps = [box.clearance(loop.advance().plant.position).min() for _ in range(90)]
    assert 0.125 + 0.04 < min(gaps) < 0.35
    blind = Loop(load_scenario("turtlebot3", values | {"control.rate": 10}))
    assert any(blind.advance().plant.contacts.count for _ in range(90))


def test_with_no_walkers_the_obstacle_topic_is_left_to_the_user_so_robots_wait():
    result = run_loop(load_scenario("turtlebot3", {"topics.obstacles": "people", "duration": 1}))
    assert not result.distance.any() and "has no fresh list" in result.notes[0]


@pytest.mark.parametrize(
    "values, advice",
    [
        ({"topics.scan": "scan"}, "Put {name} in it"),
        ({**SCANS, "robot.radius": 0}, "Give robot.radius a value"),
        ({**SCANS, "arena.size": [3, 3, 3]}, "robots on a floor"),
        ({"robot.lidar_pose": [0, 0]}, "x, y and yaw"),
        ({"simulator.obstacles": [1, 1, 0, 0]}, "simulator.obstacles has the box"),
        ({"simulator.walkers": 1, "arena.size": [3]}, "need a floor"),
    ],
)
def test_what_cannot_work_is_refused(values, advice):
    with pytest.raises(InputError, match=advice):
        bodies(2, changes=values)
