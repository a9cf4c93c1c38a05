"""The written world in real Gazebo. A relay stands in for ros_gz_bridge."""

import os
import shutil
import signal
import sys
from importlib.util import find_spec

import numpy as np
import psutil
import pytest
from support.ament import install_package
from support.processes import is_gone
from support.sdf import write_model

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main

pytestmark = pytest.mark.ros
# One robot of each sort of model, before a door. All lead, so that the test is short.
DOOR = {
    "arena.size": [3.6, 2.4],
    "arena.obstacles": [-0.45, -1.2, -0.35, -0.5, -0.45, 0.5, -0.35, 1.2],
    "target.kind": "gaussian",
    "target.centers": [0.9, 0.0],
    "control": {"gain": 1.0, "leader_ratio": 100.0},
    "control.rate": 20,
    "robot.model": "unicycle",
    "robot.radius": 0.125,
    "robot.max_speed": 0.25,
    "robot.max_acceleration": 1.0,
    "kinds.built.names": ["ada"],
    "kinds.gliding": {"names": ["bob"], "robot": {"model": "holonomic", "radius": 0.1}},
    "kinds.own.names": ["cyd"],
    "simulator.start_positions": [-1.0, 0.7, -0.9, 0.0, -1.0, -0.7],
    "safety": {"latency": 0.3, "require_all": True},
}


@pytest.fixture(autouse=True)
def own_gazebo(monkeypatch, tmp_path):
    from benchmarks.gazebo import has_gazebo

    if not has_gazebo():
        pytest.skip("Gazebo is missing: `make test-simulators` installs it, with conda's tools")
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", f"test_{os.getpid()}")
    monkeypatch.setenv("GZ_HOMEDIR", str(tmp_path))


def start(lab, *words):
    from benchmarks.gazebo import Watch, programs

    out = lab.folder / "out"
    assert main(["gazebo", str(lab.scenario_file(DOOR)), *words, "--out", str(out)]) == 0
    watch = Watch(lab.node, load_scenario(out / "scenario.yaml"))
    gazebo, *_ = [lab.spawn(*words) for words in programs(out)]
    return watch, gazebo


def have_arrived(watch):
    return (np.linalg.norm(watch.position - DOOR["target.centers"], axis=1) < 0.7).all()


def test_built_and_own_models_pass_a_door_with_no_contact_or_alarm(lab):
    watch, gazebo = start(lab, f"--model=own={write_model(lab.folder)}")
    lab.wait_for(lambda: have_arrived(watch), 150)
    assert watch.least_gap > 0
    assert not watch.alarms
    assert watch.errors[-1] < watch.errors[0] / 4
    assert "[Err]" not in gazebo.log


def test_the_motion_check_stops_a_model_whose_wheels_are_swapped(lab):
    model = write_model(lab.folder) / "model.sdf"
    text = model.read_text().replace(">left_joint<", ">swapped<")
    model.write_text(
        text.replace(">right_joint<", ">left_joint<").replace("swapped", "right_joint")
    )
    watch, _ = start(lab, f"--model=own={model}")
    lab.wait_for(lambda: "astray_robots: cyd" in watch.alarms, 150)


@pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros or ros2 is not installed",
)
def test_the_launch_file_starts_it_all_in_a_namespace_and_leaves_nothing(lab, monkeypatch):
    from benchmarks import gazebo, gz_relay

    install_package("ros_gz_bridge", lab.folder, monkeypatch)
    bridge = lab.folder / "lib/ros_gz_bridge/parameter_bridge"
    bridge.parent.mkdir(parents=True)
    bridge.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{gz_relay.__file__}" "$@"\n')
    bridge.chmod(0o755)
    source = lab.scenario_file({**DOOR, "topics.pose": "gazebo/{name}/pose"})
    watch = gazebo.Watch(lab.node, load_scenario(source), "/lab1")
    launched = lab.spawn(
        "ros2", "launch", "-n", "swarm_density_control", "gazebo.launch.py", f"scenario:={source}",
        f"model:=own={write_model(lab.folder)}", "namespace:=lab1", "gui:=false",
    )  # fmt: skip
    try:
        lab.wait_for(lambda: have_arrived(watch), 150)
        children = psutil.Process(launched.popen.pid).children(recursive=True)
    finally:
        launched.popen.send_signal(signal.SIGINT)
        launched.popen.wait(60)
    assert len(children) >= 3
    assert all(map(is_gone, children))
    assert "Traceback" not in launched.log
    assert not watch.alarms
