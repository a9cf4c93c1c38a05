"""What goes wrong in a lab, each over real DDS."""

import math
import signal
import sys

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Pose, PoseArray, Quaternion, Twist
from support.lab import CORNERS, RESTLESS

pytestmark = pytest.mark.ros

POSE_TIMEOUT_STEPS = 5
SETTLE_STEPS = 10
NO_HEADING = Quaternion(x=math.nan, y=math.nan, z=math.nan, w=math.nan)


def started(lab, changes=None, **options):
    controller = lab.start_controller({**RESTLESS, **(changes or {})})
    robots = lab.add_robots(**options)
    lab.connect()
    assert all(lab.moving)
    return controller, robots


def without_heading(pose):
    return Pose(position=pose.position, orientation=NO_HEADING)


def test_a_stale_robot_stops_and_is_named_while_the_rest_carry_on(lab):
    _, robots = started(lab)
    robots[2].is_silent = True
    lab.step(POSE_TIMEOUT_STEPS + 1)
    assert lab.moving == [True, True, False, True]
    status = lab.wait_for_status(lambda status: status["stale_robots"])
    assert status["stale_robots"] == "robot_2"
    assert status["level"] == DiagnosticStatus.WARN

    robots[2].is_silent = False
    lab.step(SETTLE_STEPS + 3)
    assert all(lab.moving)


def test_impossible_poses_are_dropped_and_counted(lab):
    _, robots = started(lab)
    not_a_number, infinite = Pose(), Pose()
    not_a_number.position.x, infinite.position.y = math.nan, math.inf
    occluded = Pose(orientation=Quaternion(w=0.0))
    for robot, pose in zip(robots, (not_a_number, infinite, occluded), strict=False):
        robot.tamper = lambda _, pose=pose: pose
    lab.step(2)
    for robot in robots:
        robot.tamper = lambda pose: pose
    status = lab.wait_for_status(lambda status: int(status["dropped_samples"]) >= 6)
    assert status["dropped_samples"] == "6"
    assert all(lab.moving)
    assert np.isfinite(np.concatenate([robot.commands for robot in robots])).all()


def test_world_frame_commands_need_no_heading(lab):
    _, robots = started(lab, {"robot.command_frame": "world"}, obeys_world_frame=True)
    robots[1].tamper = without_heading
    lab.step(POSE_TIMEOUT_STEPS + 5)
    assert all(lab.moving)
    assert np.isfinite(robots[1].commands).all()


def test_another_frame_and_a_skewed_clock_are_named_once(lab):
    controller, robots = started(lab)
    robots[0].frame = "odom"
    robots[1].skew = 3600
    lab.step(3 * POSE_TIMEOUT_STEPS)
    assert lab.moving == [False, True, True, True]
    assert controller.log.count("robot_0: poses are in the frame 'odom'") == 1
    assert controller.log.count("robot_1: clock skew") == 1


@pytest.mark.parametrize("is_one_message", [False, True])
def test_poses_that_queue_up_on_simulated_time_are_no_clock_skew(lab, capfd, is_one_message):
    keys, options, topic = {}, {}, "robot_3/pose"
    if is_one_message:
        topic = "poses"
        keys = {"topics.pose": topic, "topics.pose_type": "geometry_msgs/msg/PoseArray"}
        options = {"pose_topic": topic, "pose_type": PoseArray}
    with lab.controller_in_process(RESTLESS | keys) as controller:
        controller.is_stalled = True
        lab.add_robots(**options)
        lab.wait_for(lambda: lab.node.count_subscribers(topic))
        lab.tick_until(lambda: lab.steps > 2020)
        controller.is_stalled = False
        lab.connect()
    log = capfd.readouterr().err
    assert "State: armed" in log
    assert "clock skew" not in log


def test_the_other_twist_type_gets_an_error_naming_the_parameter(lab):
    controller = lab.start_controller(RESTLESS, sim_time=False)
    lab.add_robots(command_type=Twist)
    lab.wait_for(lambda: "Change topics.command_type" in lab.status().get("message", ""))
    assert lab.status()["level"] == DiagnosticStatus.ERROR
    assert "[ERROR]" in controller.log
    assert "is geometry_msgs/msg/Twist at the other end" in controller.log


@pytest.mark.parametrize("node", ["controller", "/lab_2/swarm_controller"])
def test_a_file_for_another_node_is_no_scenario(lab, node):
    file = lab.scenario_file(RESTLESS, node)
    robots = lab.add_robots()
    lab.drive_in_real_time()
    controller = lab.start("controller", "--params-file", file, "-p", "safety.start_armed:=true")
    lab.wait_for(controller.has_ended)
    assert controller.popen.returncode == 2
    assert "/swarm_controller got no scenario" in controller.log
    assert not any(robot.commands for robot in robots)


@pytest.mark.parametrize("fault", ["stall", "Time has paused", "Time jumped back"])
def test_time_that_stalls_pauses_or_jumps_resets_with_no_burst_of_speed(lab, fault):
    lab.period, lab.may_pause = 0.05, fault == "Time has paused"
    controller, robots = started(lab, {"robot.max_speed": 0.2, "robot.max_acceleration": 0.2})
    one_step_from_rest = 0.2 * lab.period * 1.001

    def fastest():
        return max(math.hypot(*robot.command[:2]) for robot in robots)

    lab.step_until(lambda: fastest() > 5 * one_step_from_rest, 60)
    if fault == "stall":
        # A loop that stalled for longer than safety.command_timeout finds the robots at rest.
        lab.steps += 8
        lab.step()
        assert 0 < fastest() <= one_step_from_rest
    else:
        if lab.may_pause:
            lab.wait_for(lambda: not any(lab.moving))
        else:
            lab.steps -= 1000
        for robot in robots:
            robot.commands.clear()
        lab.connect()
        speeds = np.array([np.hypot(*np.array(robot.commands)[:, :2].T)[:3] for robot in robots])
        assert (speeds <= one_step_from_rest * np.arange(1, 4)).all()
        assert fault in controller.log
    lab.step_until(lambda: fastest() > 5 * one_step_from_rest, 60)
    assert fastest() <= 0.2 + 1e-9


def test_guarded_robots_stop_when_the_controller_is_killed_and_a_new_one_picks_up(lab):
    scenario = {**RESTLESS, "swarm.count": 2, "topics.command": "{name}/swarm_cmd_vel"}
    controller = lab.start_controller(scenario, sim_time=False)
    robots = lab.add_robots(CORNERS[:2], command_qos=1000)  # The first zero must not be pushed out.
    for robot in robots:
        lab.start(
            "guard", "-r", f"__ns:=/{robot.name}", "--params-file", lab.folder / "scenario.yaml"
        )
    lab.drive_in_real_time()
    lab.wait_for(lambda: all(lab.moving))

    controller.popen.kill()
    killed = lab.node.get_clock().now().nanoseconds * 1e-9
    lab.wait_for(lambda: not any(lab.moving))
    for robot in robots:
        last_move = np.flatnonzero(np.any(robot.commands, axis=1))[-1]
        assert robot.command_stamps[last_move + 1] - killed < 0.5

    lab.start_controller(scenario, sim_time=False)
    lab.wait_for(lambda: all(lab.moving))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([1, 2], "the robot '1', which ROS cannot put in a topic"),
        (["tb3-1"], "the robot 'tb3-1', which ROS cannot put in a topic"),
        (["a", "b", "a"], "lists 'a' 2 times. Names must be unique"),
    ],
)
def test_bad_names_get_a_message_naming_the_robot_and_the_rule(lab, names, message):
    controller = lab.start_controller({"swarm.names": names})
    lab.wait_for(controller.has_ended)
    assert controller.popen.returncode == 2
    assert message in controller.log
    assert len(controller.log.splitlines()) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_sends_zeros_before_the_node_goes(lab, number):
    controller = lab.start_controller(RESTLESS, sim_time=False)
    lab.add_robots()
    lab.drive_in_real_time()
    lab.wait_for(lambda: all(lab.moving))
    controller.popen.send_signal(number)
    lab.wait_for(lambda: controller.has_ended() and not any(lab.moving))
    assert controller.popen.returncode == 0
    assert "Traceback" not in controller.log


FAILS_ON_REQUEST = """
import pathlib, sys
from swarm_density_control.control.controller import Controller
from swarm_density_control.ros.nodes.controller import main

trigger, step = pathlib.Path(sys.argv.pop(1)), Controller.step
Controller.step = lambda *arguments: 1 / 0 if trigger.exists() else step(*arguments)
sys.exit(main())
"""


def test_an_exception_in_the_loop_sends_zeros_before_the_node_goes(lab):
    trigger, file = lab.folder / "fail", lab.scenario_file(RESTLESS)
    controller = lab.spawn(
        sys.executable, "-c", FAILS_ON_REQUEST, trigger, "--ros-args", "--params-file", file
    )
    lab.add_robots()
    lab.drive_in_real_time()
    lab.wait_for(lambda: all(lab.moving))
    trigger.touch()
    lab.wait_for(lambda: controller.has_ended() and not any(lab.moving))
    assert controller.popen.returncode == 1
    assert "ZeroDivisionError" in controller.log
