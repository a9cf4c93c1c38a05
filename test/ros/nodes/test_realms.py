"""No simulation or replay moves a real robot, although here they all discover each other."""

import sys

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from support.lab import RESTLESS
from support.processes import COMMAND

from swarm_density_control.recording.source import open_recording

pytestmark = pytest.mark.ros

ABSOLUTE = {"topics.pose": "/{name}/pose", "topics.command": "/{name}/cmd_vel"}


def start_simulator(lab):
    return lab.start("simulator", "--params-file", lab.folder / "scenario.yaml")


def assert_never_moved(robots):
    assert not any(np.any(robot.commands) for robot in robots)


def wait_until_simulation_drives(lab):
    lab.wait_for(lambda: int(lab.status("/swarm_simulator").get("command_messages", 0)))
    # Until the controller has said this, its latest status is from before it joined the simulator.
    lab.wait_for(lambda: lab.status()["realm"] == "simulated")
    lab.wait_for(lambda: lab.status()["driving"] == "True")
    lab.wait_for(lambda: float(lab.status()["target_time"]) > 1)


@pytest.mark.parametrize(
    "keys",
    [ABSOLUTE, {"swarm.names": ["robot_*"], "swarm.capacity": 4}],
    ids=["absolute names", "a pattern"],
)
def test_nodes_started_by_hand_leave_robots_alone_whose_tracker_is_off(lab, keys):
    robots = lab.add_robots(pose_type=None)
    lab.start_controller(RESTLESS | keys, sim_time=False)
    lab.wait_for(lab.status)
    start_simulator(lab)
    wait_until_simulation_drives(lab)
    assert_never_moved(robots)
    assert not lab.node.count_publishers("robot_0/pose")
    assert lab.emergency_stop().success
    assert lab.arm().success


def test_a_simulation_has_no_end_on_a_robots_name(lab):
    keys = {"topics.battery": "/{name}/battery", "simulator.start_charge": 1.0}
    keys |= {"robot.radius": 0.05, "topics.obstacles": "/people", "simulator.walkers": 1}
    file = lab.scenario_file(RESTLESS | ABSOLUTE | keys)
    lab.start("controller", "--params-file", file, "-r", "robot_1/role:=/role", "--", "--simulated")
    start_simulator(lab)
    lab.wait_for(lambda: lab.status().get("driving") == "True")
    names = {name for name, _ in lab.node.get_topic_names_and_types()}
    assert {"/simulated/robot_0/cmd_vel", "/simulated/people", "/simulated/role"} <= names
    shared = {"/clock", "/diagnostics", "/parameter_events", "/rosout"}
    assert not [name for name in names - shared if not name.startswith(("/simulated/", "/swarm/"))]


@pytest.mark.parametrize(
    ("arguments", "refusal"),
    [
        (["-p", "topics.pose:=/simulated/{name}/pose"], "is a name for simulated robots"),
        (["-r", "robot_1/pose:=/replay/robot_1/pose"], "is a name for replayed robots"),
        (["-r", "/simulated/robot_0/cmd_vel:=/robot_0/cmd_vel", "--", "--simulated"], "remapped"),
    ],
)
def test_no_name_joins_two_realms(lab, arguments, refusal):
    controller = lab.start_controller(RESTLESS, *arguments)
    lab.wait_for(lambda: controller.has_ended() or "Controlling" in controller.log)
    assert controller.popen.returncode == 2
    assert refusal in controller.log


def test_replayed_poses_move_no_robot_that_has_an_absolute_name(lab):
    real = lab.add_robots()[:]
    topics = {"pose_topic": "/replay/{name}/pose", "command_topic": "/replay/{name}/cmd_vel"}
    lab.add_robots(names=[robot.name for robot in real], **topics)
    keys = RESTLESS | {"topics.command": "/{name}/cmd_vel"}
    lab.start_controller(keys, "-r", "__ns:=/replay", sim_time=False)
    lab.drive_in_real_time()
    lab.wait_for(lambda: any(lab.moving))
    assert_never_moved(real)


def test_real_robots_keep_their_controller_and_never_get_a_simulators_poses(lab):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    lab.start_controller(RESTLESS, sim_time=False)
    lab.wait_for(lambda: all(lab.moving))
    for robot in robots:
        robot.is_silent = True
    start_simulator(lab)
    lab.wait_for(lambda: float(lab.status("/swarm_simulator").get("time", 0)) > 1.5, 20)
    assert (lab.status()["realm"], lab.status()["tracked_robots"]) == ("real", "0")
    assert not any(lab.moving)


def test_a_request_to_arm_a_simulation_does_not_arm_the_real_robots_beside_it(lab):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    file = lab.scenario_file(RESTLESS | {"safety.start_armed": False})
    lab.start("controller", "--params-file", file, "-r", "__node:=real", "--", "--real")
    lab.start("controller", "--params-file", file, "--", "--simulated")
    lab.wait_for(lambda: all(int(lab.status(name).get("command_messages", 0))
                             for name in ("/real", "/swarm_controller")), 20)  # fmt: skip
    lab.spin(0.5)
    assert "its own namespace" in lab.arm().message
    lab.spin(0.5)
    assert_never_moved(robots)


def test_the_tools_follow_a_simulation_that_was_started_by_hand(lab):
    file, bag = lab.scenario_file(RESTLESS), lab.folder / "bag"
    module = "swarm_density_control.ros.nodes.recorder"
    recorder = lab.spawn(sys.executable, "-m", module, bag, "--ros-args", "--params-file", file)
    start_simulator(lab)
    # While the recorder moves over, DDS gives its ends no node's name, so they may be a robot's.
    lab.wait_for(lambda: lab.node.count_subscribers("/simulated/robot_3/pose"))
    lab.wait_for(lambda: not lab.node.count_subscribers("/robot_3/cmd_vel"))
    doctor = lab.spawn(*COMMAND, "doctor", file, "--seconds", "1")
    lab.wait_for(doctor.has_ended)
    assert "No real robot was found" in doctor.log
    assert "nothing publishes" not in doctor.log
    recorder.popen.terminate()
    lab.wait_for(recorder.has_ended)
    with open_recording(bag) as recording:
        assert recording.samples.all()


def test_the_doctor_does_not_take_simulated_poses_for_those_of_real_robots(lab):
    lab.add_robots(pose_type=None)
    file = lab.scenario_file(RESTLESS)
    start_simulator(lab)
    lab.wait_for(lambda: lab.status("/swarm_simulator"))
    doctor = lab.spawn(*COMMAND, "doctor", file, "--seconds", "1")
    lab.wait_for(doctor.has_ended)
    assert "nothing publishes /robot_0/pose" in doctor.log
    assert doctor.popen.returncode == 1


def test_a_listener_gets_the_commands_and_only_a_live_simulator_blocks_another(lab):
    # Unlike real robots, simulated ones are driven without a radius.
    lab.start_controller(RESTLESS | {"robot.radius": None}, sim_time=False)
    first = start_simulator(lab)
    commands, poses = [], []
    lab.node.create_subscription(TwistStamped, "/simulated/robot_0/cmd_vel", commands.append, 10)
    lab.node.create_subscription(PoseStamped, "/simulated/robot_0/pose", poses.append, 10)
    lab.wait_for(lambda: poses and commands and commands[-1].twist.linear.x, 30)
    second = start_simulator(lab)
    lab.wait_for(second.has_ended)
    assert "error: Another /swarm_simulator already has these robots" in second.log
    assert not first.has_ended()

    first.popen.kill()
    lab.wait_for(lambda: lab.status()["tracked_robots"] == "0")
    start_simulator(lab)
    lab.wait_for(lambda: lab.status()["tracked_robots"] == "4")
