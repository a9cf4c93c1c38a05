"""The launch files under the real `ros2 launch`, in a workspace that has this package built."""

import shutil
import signal
import sys
from importlib.util import find_spec

import numpy as np
import psutil
import pytest
from support import plain_fleet
from support.processes import is_gone

from swarm_density_control.extras import python_with
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.files import load_scenario, save_scenario

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(
        not (find_spec("launch_ros") and shutil.which("ros2")),
        reason="launch_ros or ros2 is not installed",
    ),
]


@pytest.fixture
def launch(lab):
    """Starts a launch file, and ends what is left of it as Ctrl-C would."""
    started = []

    def start(name, **arguments):
        words = (f"{key}:={value}" for key, value in arguments.items())
        file = f"{name}.launch.py"
        started.append(lab.spawn("ros2", "launch", "-n", "swarm_density_control", file, *words))
        return started[-1]

    yield start
    for process in started:
        process.popen.send_signal(signal.SIGINT)
        process.popen.wait(60)


def shape_error(lab, namespace=""):
    return float(lab.status(f"{namespace}/swarm_controller").get("shape_error", "nan"))


def interrupt(lab, launched):
    children = psutil.Process(launched.popen.pid).children(recursive=True)
    launched.popen.send_signal(signal.SIGINT)
    lab.wait_for(launched.has_ended)
    assert children
    assert all(map(is_gone, children))
    assert "Traceback" not in launched.log
    assert "process has died" not in launched.log


def test_the_simulation_converges_and_ctrl_c_leaves_no_process(lab, launch):
    simulation = launch("simulation")
    lab.wait_for(lambda: shape_error(lab) <= 0.1, 90)
    interrupt(lab, simulation)


def test_a_simulation_in_a_namespace_converges_and_its_recording_replays(lab, launch):
    bag = lab.folder / "bag"
    simulation = launch("simulation", namespace="lab1", record=bag)
    lab.wait_for(lambda: shape_error(lab, "/lab1") <= 0.1, 90)
    interrupt(lab, simulation)
    with open_recording(bag) as recording:
        assert "/lab1/robot_0/cmd_vel" in recording.topics
        assert recording.samples.all() and recording.has_commands and recording.has_roles

    replay = launch("replay", recording=bag, namespace="lab1", speed=2, loop=True)
    lab.wait_for(lambda: shape_error(lab, "/lab1/replay") <= 0.15)
    assert not lab.node.count_publishers("/lab1/robot_0/cmd_vel")
    interrupt(lab, replay)

    once = launch("replay", recording=bag, scenario="demo", speed="inf")
    assert once.popen.wait(90) == 0
    assert "Each robot was sent" in once.log


def test_mujoco_drives_the_robots_of_a_launch(lab, launch):
    if not python_with("physics"):
        pytest.skip("mujoco is not installed")
    file = lab.folder / "physics.yaml"
    save_scenario(load_scenario("demo", {"simulator.engine": "mujoco"}), file)
    simulation = launch("simulation", scenario=file)
    lab.wait_for(lambda: shape_error(lab) <= 0.15, 90)
    interrupt(lab, simulation)


@pytest.mark.parametrize(("name", "clocks"), [("hardware", 1), ("simulation", 2)])
def test_use_sim_time_reaches_the_controller_and_the_recorder(lab, launch, name, clocks):
    launch(name, scenario="demo", use_sim_time="true", record=lab.folder / "bag")

    def listeners():
        return {end.node_name for end in lab.node.get_subscriptions_info_by_topic("/clock")}

    lab.wait_for(lambda: listeners() >= {"swarm_controller", "swarm_recorder"})
    lab.wait_for(lambda: lab.node.count_publishers("/clock") == clocks)  # One is the lab's own.


@pytest.mark.skipif(bool(shutil.which("rviz2")), reason="RViz is installed")
def test_a_missing_rviz_is_only_a_warning(lab, launch):
    hardware = launch("hardware", scenario="demo", rviz="true")
    assert "no pose yet" in lab.arm().message
    assert "rviz2 is not installed" in hardware.log


def test_the_controller_outlives_a_recorder_that_fails(lab, launch):
    (lab.folder / "file").touch()
    hardware = launch("hardware", scenario="demo", record=lab.folder / "file/bag")
    lab.wait_for(lambda: "process has died" in hardware.log)
    assert "swarm_recorder" in hardware.log.partition("process has died")[0].splitlines()[-1]
    assert "no pose yet" in lab.arm().message
    assert not hardware.has_ended()


@pytest.mark.parametrize(
    ("values", "arguments", "message"),
    [
        ({"control.gian": 1}, {}, "control.gian is not a scenario key"),
        ({"swarm.count": 2001}, {}, "Set it to batched"),
        ({}, {"record": "."}, "never overwritten"),
    ],
)
def test_bad_input_gets_one_message_and_starts_nothing(lab, launch, values, arguments, message):
    simulation = launch("simulation", scenario=lab.scenario_file(values), **arguments)
    assert simulation.popen.wait(60) != 0
    assert simulation.log.count(message) == 1
    assert "Traceback" not in simulation.log
    assert "process started" not in simulation.log


def test_twenty_robots_in_their_own_processes_converge_once_armed(lab, launch):
    starts = [(x, y) for x in np.linspace(-1.3, 1.3, 5) for y in np.linspace(-0.75, 0.75, 4)]
    for robot, (x, y) in enumerate(starts):
        lab.spawn(sys.executable, plain_fleet.__file__, f"robot_{robot}", x, y, robot)
    hardware = launch("hardware", scenario="demo")
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "20", 90)
    before = shape_error(lab)
    lab.spin(1)
    assert lab.status()["state"] == "unarmed"
    assert shape_error(lab) == before > 0.2
    assert lab.arm().success
    lab.wait_for(lambda: shape_error(lab) <= 0.1, 90)
    interrupt(lab, hardware)
