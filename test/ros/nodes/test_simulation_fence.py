"""No simulation moves a real robot, although here they all discover each other."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from support.lab import RESTLESS

pytestmark = pytest.mark.ros

REFUSAL = "/robot_0/pose is also published by"


def start_simulator(lab):
    return lab.start("simulator", "--params-file", lab.folder / "scenario.yaml")


def assert_refused(lab, *processes):
    lab.wait_for(lambda: all(process.has_ended() for process in processes))
    for process in processes:
        assert process.popen.returncode == 2
        assert f"error: {REFUSAL}" in process.log


def assert_never_moved(robots):
    assert not any(np.any(robot.commands) for robot in robots)


def wait_until_driving(lab):
    lab.wait_for(lambda: lab.status().get("driving") == "True")
    lab.wait_for(lambda: lab.status()["tracked_robots"] == "4")


def test_a_launched_simulation_ends_beside_real_drivers(lab):
    robots = lab.add_robots()
    lab.drive_in_real_time()
    arguments = ("--params-file", lab.scenario_file(RESTLESS), "--", "--simulated")
    controller = lab.start("controller", *arguments)
    assert_refused(lab, controller, start_simulator(lab))
    assert_never_moved(robots)


@pytest.mark.usefixtures("priority")
def test_a_driver_that_comes_late_gets_no_moving_command_even_before_its_poses_show(lab):
    controller = lab.start_controller(RESTLESS, sim_time=False)
    simulator = start_simulator(lab)
    wait_until_driving(lab)
    robots = lab.add_robots(pose_type=None)
    lab.wait_for(lambda: all(len(robot.commands) > 5 for robot in robots))
    for robot in robots:
        robot.publisher = lab.node.create_publisher(PoseStamped, f"{robot.name}/pose", 10)
    lab.drive_in_real_time()
    assert_refused(lab, simulator)
    lab.wait_for(lambda: REFUSAL in controller.log and lab.status()["state"] == "unarmed")
    lab.spin(2.5)
    assert_never_moved(robots)

    lab.wait_for(lambda: lab.arm().success)
    lab.wait_for(lambda: all(lab.moving))


def test_a_mere_listener_gets_the_commands_and_only_a_live_simulator_blocks_another(lab):
    lab.start_controller(RESTLESS, sim_time=False)
    first = start_simulator(lab)
    speeds = [0.0]
    lab.node.create_subscription(
        TwistStamped, "robot_0/cmd_vel", lambda message: speeds.append(message.twist.linear.x), 10
    )
    lab.wait_for(lambda: speeds[-1])
    assert_refused(lab, start_simulator(lab))
    assert not first.has_ended()

    first.popen.kill()
    lab.wait_for(lambda: lab.status()["tracked_robots"] == "0")
    start_simulator(lab)
    wait_until_driving(lab)
