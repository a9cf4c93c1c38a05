import math
import subprocess
import sys

import pytest
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from support.fleets import turtlebots
from support.plain_fleet import Robot
from support.processes import COMMAND

from swarm_density_control.scenario.files import load_scenario, save_scenario

pytestmark = pytest.mark.ros

START = (-0.3, -0.9, 0.0)


def is_quiet(lab, messages):
    """For longer than the guard waits before its first zero."""
    count = len(messages)
    lab.spin(0.8)
    return len(messages) == count


def test_the_guard_relays_commands_but_not_nan_yields_to_a_driver_and_stops_when_it_goes(lab):
    keys = turtlebots(burgers=["tb3_*"]) | {"arena.map": "elsewhere.yaml"}
    guard = lab.start("guard", "--params-file", lab.scenario_file(keys), "-r", "__ns:=/tb3_5")
    speeds, wanted = [], [0.1]
    lab.node.create_subscription(Twist, "tb3_5/cmd_vel", lambda m: speeds.append(m.linear.x), 10)
    publisher = lab.node.create_publisher(Twist, "tb3_5/swarm_cmd_vel", 1)
    feed = lab.node.create_timer(
        0.05, lambda: publisher.publish(Twist(linear=Vector3(x=wanted[0])))
    )
    for command, relayed in ((0.1, 0.1), (math.nan, 0.0), (0.2, 0.2)):
        wanted[0] = command
        lab.wait_for(lambda relayed=relayed: speeds[-1:] == [relayed])
    wanted[0] = 0.0
    lab.wait_for(lambda: speeds[-1] == 0)
    feed.cancel()
    by_hand = lab.node.create_publisher(Twist, "tb3_5/cmd_vel", 1)
    lab.wait_for(lambda: is_quiet(lab, speeds))
    lab.node.destroy_publisher(by_hand)
    lab.wait_for(lambda: not is_quiet(lab, speeds))
    wanted[0] = 0.2
    feed.reset()
    lab.wait_for(lambda: speeds[-1] == 0.2)
    guard.popen.terminate()
    lab.wait_for(lambda: guard.has_ended() and speeds[-1] == 0)
    assert set(speeds) == {0.0, 0.1, 0.2}


def test_the_guard_imports_none_of_our_other_dependencies():
    code = "import sys, swarm_density_control.ros.nodes.guard; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "PIL", "matplotlib", "rich", "jinja2", "transforms3d"} & set(loaded)


def add_burger(lab, command_topic):
    """Its driver has this name, and keeps to its last command."""
    node = lab.add_node("turtlebot3_node", "tb3_0")
    options = {"pose_topic": "odom", "pose_type": Odometry, "is_odometry": True, "frame": "odom"}
    lab.period = 0.05
    lab.robots.append(Robot(node, "tb3_0", START, command_topic=command_topic, **options))
    lab.drive_in_real_time()
    return lab.robots[0]


def one_burger(lab, changes=()):
    keys = {"swarm.names": ["tb3_0"], "topics.start_poses": START, **dict(changes)}
    save_scenario(load_scenario("turtlebot3", keys), lab.folder / "burger.yaml")
    return lab.folder / "burger.yaml"


def examine(lab, file):
    return lab.run(*COMMAND, "doctor", file, "--seconds", "1")


def test_the_turtlebot3_preset_arms_only_with_the_guard_which_stops_a_killed_run(lab):
    robot, file = add_burger(lab, "cmd_vel"), one_burger(lab)
    fix = "ros2 run swarm_density_control swarm_guard --ros-args -r __ns:=/tb3_0"
    assert fix in examine(lab, file)
    controller = lab.start_controller(file, sim_time=False)
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "1")
    reply = lab.arm()
    assert not reply.success
    assert fix in reply.message

    lab.start("guard", "-r", "__ns:=/tb3_0")
    lab.wait_for(lambda: robot.commands)  # The controller may find the guard before the base does.
    lab.wait_for(lambda: lab.arm().success)
    lab.wait_for(lambda: robot.is_moving)
    controller.popen.kill()
    lab.wait_for(lambda: not robot.is_moving)


@pytest.mark.usefixtures("slow_discovery")
def test_a_copy_of_the_preset_that_bypasses_the_guard_is_refused(lab):
    robot = add_burger(lab, "cmd_vel")
    file = one_burger(lab, {"topics.command": "{name}/cmd_vel", "safety.start_armed": True})
    fix = "Set topics.command to {name}/swarm_cmd_vel"
    assert fix in examine(lab, file)
    assert fix in lab.run(*COMMAND, "calibrate", file, "--yes", "--out", lab.folder / "new.yaml")
    lab.start_controller(file, sim_time=False)
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "1")
    assert fix in lab.arm().message
    assert not any(map(any, robot.commands))


def test_the_doctor_looks_behind_the_guard(lab):
    add_burger(lab, "drive")
    guard = lab.start("guard", "-r", "__ns:=/tb3_0")
    lab.wait_for(lambda: "Guarding" in guard.log)
    assert "nothing listens on /tb3_0/cmd_vel" in examine(lab, one_burger(lab))


def test_a_simulation_of_the_preset_needs_no_guard(lab):
    file = one_burger(lab)
    lab.start("simulator", "--params-file", file)
    lab.start_controller(file, sim_time=False)
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "1")
    assert lab.arm().success
