"""What the user wrote wins, and nothing is written for them that could move real robots."""

from pathlib import Path

import numpy as np
import pytest
from support.fleets import kind

from swarm_density_control import SwarmState
from swarm_density_control.cli.main import main
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import limit_length
from swarm_density_control.fleet.roster import unplaced_names
from swarm_density_control.recording.manifest import Manifest, encode_json, encode_manifest
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import (
    dump_sections,
    load_scenario,
    read_sections,
    save_scenario,
    scenario_from,
)
from swarm_density_control.scenario.keys import kind_value, values_of, with_values
from swarm_density_control.scenario.real_robots import why_not_real_robots
from swarm_density_control.simulation.visits import staged

OLD_SAVES = sorted(Path(__file__).parents[1].glob("release/*_[123]/scenario.yaml"))
ODOMETRY = {"topics.pose_type": "nav_msgs/msg/Odometry", "robot.radius": 0.1}
PRESETS = {
    "arena.size": [6, 5],
    **kind("burger", ["tb3_0", "tb3_1"], preset="turtlebot3"),
    **kind("tb4", ["tb4_0"], preset="turtlebot4"),
}
MOCAP = {"topics.pose": "/mocap/{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped"}


def saved(scenario, folder):
    save_scenario(scenario, folder / "saved.yaml")
    return load_scenario(folder / "saved.yaml")


def from_manifest(payload, folder):
    manifest = Manifest(folder, [])
    manifest.read("/swarm/recording", payload)
    return manifest.scenario


def file_of(values, folder):
    (folder / "mine.yaml").write_text(dump_sections({"/**": values}))
    return folder / "mine.yaml"


@pytest.mark.parametrize(
    ("values", "missing"),
    [
        ({}, "robot.radius is not set"),
        ({"robot.radius": None}, "robot.radius is not set"),
        ({"robot.radius": 0}, ""),
        ({"robot.radius": 0.05}, ""),
        (kind("a", ["a"], robot_radius=0) | kind("b", ["b"]), "kinds.b.robot.radius is not set"),
        (kind("a", ["a"], robot_radius=0), ""),
        (kind("a", ["a"]) | {"robot.radius": 0}, ""),
        (PRESETS, ""),
    ],
)
def test_only_a_written_radius_drives_real_robots_and_copies_keep_that(values, missing, tmp_path):
    scenario = scenario_from(values)
    recorded = from_manifest(encode_manifest(scenario, []), tmp_path)
    passed_on = scenario_from(values_of(scenario))
    for copy in (scenario, saved(scenario, tmp_path), saved(recorded, tmp_path), passed_on):
        assert why_not_real_robots(copy).partition(",")[0] == missing


def test_check_warns_of_no_radius_and_simulate_neither_minds_nor_writes_one(tmp_path, capsys):
    file = str(file_of({"swarm.count": 3, "duration": 0.2}, tmp_path))
    assert main(["check", file]) == 0
    assert "warning: robot.radius is not set" in capsys.readouterr().err
    assert main(["simulate", file, "--out", str(tmp_path / "run")]) == 0
    assert "robot.radius" not in capsys.readouterr().err
    assert "robot.radius" not in read_sections(tmp_path / "run/scenario.yaml")["/**"]


@pytest.mark.parametrize("old", OLD_SAVES, ids=lambda path: path.parent.name)
def test_the_radius_of_zero_that_old_releases_saved_is_not_the_users(old, tmp_path):
    values = read_sections(old)["/**"]
    # A kind with no radius and no preset takes the swarm's.
    values = {k: v for k, v in values.items() if not k.endswith((".robot.radius", ".preset"))}
    values |= {"robot.radius": 0.0, "target.kind": "uniform"}
    file = file_of(values, tmp_path)
    manifest = encode_json({"format_version": 1, "files": {}, "scenario": values})
    assert "format_version" in why_not_real_robots(load_scenario(file))
    assert load_scenario(old).safety.require_all, "their default was saved as false"
    assert why_not_real_robots(saved(from_manifest(manifest, tmp_path), tmp_path))
    assert not why_not_real_robots(load_scenario(file, {"robot.radius": 0}))
    marked = file_of(values | {"format_version": 2}, tmp_path)
    assert not why_not_real_robots(load_scenario(marked))


@pytest.mark.parametrize("speed", [0.2, 0.5, 1.0])
def test_robots_that_brake_gently_do_not_touch_with_no_acceleration_limit_set(speed):
    values = {"arena.size": [12, 4], "swarm.count": 1, "robot.command_frame": "world"}
    scenario = scenario_from(values | {"robot.radius": 0.1, "robot.max_speed": speed})
    pilot, dt = Pilot(scenario), scenario.period
    position, velocity = np.array([[5.9 - 4 * speed, 0]]), np.array([[speed, 0]])
    on_the_way = [velocity] * round(scenario.safety.latency / dt)
    for _ in range(round(15 / dt)):
        on_the_way.append(pilot.drive(SwarmState(position), np.array([[speed, 0]]), dt)[0])
        velocity = velocity + limit_length(on_the_way.pop(0) - velocity, 0.3 * dt)
        position = position + dt * velocity
        assert position[0, 0] < 5.9
    assert position[0, 0] > 5.7


def test_the_top_level_wins_over_presets_and_a_kinds_own_key_over_both(tmp_path):
    mine = {**MOCAP, "robot.max_speed": 0.1, "kinds.tb4.robot.max_speed": 0.15}
    for scenario in (
        scenario_from(PRESETS | mine),
        with_values(scenario_from(PRESETS), mine),
        saved(staged(scenario_from(PRESETS | mine)), tmp_path),
    ):
        assert Fleet(scenario).max_speed.tolist() == [0.1, 0.1, 0.15]
        assert Fleet(scenario).radius.tolist() == [0.125, 0.125, 0.175]
        assert {part.scenario.topics.pose for part in scenario.parts} == {"/mocap/{name}/pose"}


def test_a_guard_takes_the_written_command_type_and_not_its_presets():
    key = "topics.command_type"
    assert kind_value(PRESETS, "tb3_0", key) == "geometry_msgs/msg/TwistStamped"
    assert kind_value(PRESETS | {key: "geometry_msgs/msg/Twist"}, "tb3_0", key) is None


def test_presets_say_how_the_swarm_is_run_unless_the_user_does():
    scenario = scenario_from(PRESETS)
    assert (scenario.control.law, scenario.control.rest) == ("transport", True)
    assert scenario.safety.require_all and scenario.swarm.follower_motion == "commanded"
    assert (scenario.duration, scenario.target.centers) == (30, None)
    mine = scenario_from(PRESETS | {"control.law": "density", "safety.margin": 0.05})
    assert (mine.control.law, mine.safety.margin, mine.control.rest) == ("density", 0.05, True)
    with_mocap = scenario_from(PRESETS | kind("small", ["s"], preset="vrpn_mocap"))
    assert with_mocap.topics.frame == "", "odometry is not in the tracker's frame"


@pytest.mark.parametrize(
    "values", [PRESETS, ODOMETRY | {"swarm.names": ["r*"]}, ODOMETRY | kind("a", ["a*"])]
)
def test_start_poses_that_a_simulation_made_up_are_not_saved(values, tmp_path):
    simulated = staged(scenario_from(values))
    assert not unplaced_names(simulated)
    assert saved(simulated, tmp_path) == scenario_from(values)
    recorded = saved(from_manifest(encode_manifest(simulated, []), tmp_path), tmp_path)
    assert unplaced_names(recorded) == list(simulated.robot_names)
    assert staged(recorded) == simulated


@pytest.mark.parametrize(
    "values",
    [
        {"swarm.names": ["a", "r*"], "swarm.count": 3, "tracker.offsets": [0.1, 0, 0]},
        ODOMETRY | kind("a", ["a", "a*"]) | {"topics.start_poses": [1, 0, 0]},
        {"swarm.names": ["a", "b"], "simulator.arrivals": ["b"]},
    ],
)
def test_the_robots_that_a_simulation_made_up_or_took_away_are_not_saved(values, tmp_path):
    scenario = scenario_from(values)
    assert staged(scenario) != scenario == saved(staged(staged(scenario)), tmp_path)


def test_written_zeros_are_saved_but_those_of_an_old_save_are_not_trusted(tmp_path):
    scenario = staged(scenario_from(PRESETS | {"kinds.tb4.topics.start_poses": [0, 0, 0]}))
    assert unplaced_names(saved(scenario, tmp_path)) == ["tb3_0", "tb3_1"]
    old = file_of(values_of(scenario) | {"format_version": None}, tmp_path)
    assert unplaced_names(load_scenario(old)) == ["tb3_0", "tb3_1", "tb4_0"]
