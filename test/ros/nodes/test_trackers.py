"""The ways in which labs give poses. In each, a plain fleet must gather."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest
import support.plain_fleet
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from support.interfaces import TF2_MSGS, interfaces
from support.lab import CORNERS, GATHER
from transforms3d.affines import compose, decompose
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

pytestmark = pytest.mark.ros

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@pytest.fixture
def tf_message():
    with interfaces("tf2_msgs", TF2_MSGS):
        from tf2_msgs.msg import TFMessage

        yield TFMessage


def planar(x, y, yaw):
    return compose((x, y, 0), euler2mat(0, 0, yaw), np.ones(3))


def link(parent, child, matrix, stamp=None):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    if stamp:
        message.header.stamp = stamp
    shift, turn = message.transform.translation, message.transform.rotation
    position, rotation, *_ = decompose(matrix)
    shift.x, shift.y, shift.z = map(float, position)
    turn.w, turn.x, turn.y, turn.z = map(float, mat2quat(rotation))
    return message


def is_gathered(positions):
    return np.linalg.norm(positions - (0.4, 0.1), axis=1).max() < 0.4


def localise(lab, robot, kind, topic, prefix):
    """As AMCL does: `map` → `odom` comes with each scan, stamped ahead."""
    odom, mount = planar(*robot.start), planar(0.03, 0.01, 0.5)
    moving = lab.node.create_publisher(kind, topic, 100)
    fixed = link(f"{prefix}base_footprint", f"{prefix}base_link", mount)
    lab.node.create_publisher(kind, f"{topic}_static", LATCHED).publish(kind(transforms=[fixed]))
    robot.has_odometry = robot.has_localiser = True

    def send(message):
        stamp = message.header.stamp
        foot = np.linalg.inv(odom) @ planar(robot.x, robot.y, robot.yaw) @ np.linalg.inv(mount)
        if robot.has_odometry:
            wheels = link(f"{prefix}odom", f"{prefix}base_footprint", foot, stamp)
            moving.publish(kind(transforms=[wheels]))
        if robot.has_localiser and (lab.steps % 4 == 0 or not robot.has_odometry):
            stamp.sec += 1
            moving.publish(kind(transforms=[link("map", f"{prefix}odom", odom, stamp)]))

    robot.send = send


@pytest.mark.parametrize(
    ("topic", "prefix"), [("/tf", "{name}/"), ("{name}/tf", "")], ids=["shared", "per robot"]
)
def test_a_fleet_on_tf_gathers_and_is_as_fresh_as_its_odometry(tf_message, lab, topic, prefix):
    keys = {"topics.pose_type": "tf2_msgs/msg/TFMessage", "topics.pose": topic}
    keys |= {"topics.body_frame": f"{prefix}base_link", "topics.frame": "map"}
    robots = lab.add_robots(pose_type=None)
    for robot in robots:
        localise(
            lab, robot, tf_message, *(text.format(name=robot.name) for text in (topic, prefix))
        )
    controller = lab.start_controller({**GATHER, **keys})
    lab.connect()
    lab.step_until(lambda: is_gathered(lab.positions), 150)
    assert lab.wait_for_status(lambda status: status["tracked_robots"] == "4")["frame"] == "map"
    assert "clock skew" not in controller.log

    robots[1].has_odometry = False
    assert lab.wait_for_status(lambda status: status["stale_robots"])["stale_robots"] == "robot_1"


def test_a_robot_whose_localiser_dies_is_held_and_named(tf_message, lab):
    keys = {"topics.pose_type": "tf2_msgs/msg/TFMessage", "topics.frame": "map"}
    robots = lab.add_robots(pose_type=None)
    for robot in robots:
        localise(lab, robot, tf_message, "/tf", f"{robot.name}/")
    controller = lab.start_controller({**GATHER, **keys})
    lab.connect()
    start = lab.positions
    lab.step_until(lambda: np.linalg.norm(lab.positions - start, axis=1).min() > 0.01, 150)

    robots[1].has_localiser = False
    status = lab.wait_for_status(lambda status: status["unlocalised_robots"])
    assert (status["unlocalised_robots"], status["stale_robots"]) == ("robot_1", "")
    lab.wait_for(lambda: "robot_1: its localiser has stopped" in controller.log)
    robots[1].has_localiser = True
    lab.wait_for_status(lambda status: status["tracked_robots"] == "4")


def test_a_y_up_tracker_in_millimetres_with_crooked_markers_gathers_its_fleet(lab):
    offsets = [(0.05, 0, math.pi), (0, -0.04, 1.0), (0.02, 0.02, -2.0), (0, 0, 0)]
    keys = {"topics.pose_type": "geometry_msgs/msg/TransformStamped", "tracker.up_axis": "y"}
    keys |= {"tracker.scale": 0.001, "tracker.offsets": np.ravel(offsets).tolist()}
    lab.start_controller({**GATHER, **keys})
    y_up = compose(np.zeros(3), euler2mat(-math.pi / 2, 0, 0), np.ones(3))
    for robot, offset in zip(lab.add_robots(pose_type=None), offsets, strict=True):
        publisher = lab.node.create_publisher(TransformStamped, f"{robot.name}/pose", 10)

        def send(message, robot=robot, offset=offset, publisher=publisher):
            marker = y_up @ planar(robot.x, robot.y, robot.yaw) @ planar(*offset) @ y_up.T
            marker[:3, 3] *= 1000
            publisher.publish(link("mocap", robot.name, marker, message.header.stamp))

        robot.send = send
    lab.connect()
    lab.step_until(lambda: is_gathered(lab.positions), 150)


def test_a_fleet_on_cyclone_dds_gathers(lab):
    pytest.importorskip("cyclonedds")
    script = Path(support.plain_fleet.__file__).with_name("cyclone_fleet.py")
    lab.start_controller(GATHER, sim_time=False)
    fleet = lab.spawn(sys.executable, script, *np.array(CORNERS)[:, :2].ravel())

    def has_gathered():
        lab.spin(0.2)
        numbers = " ".join(fleet.log.splitlines()[-2:-1]).split()
        return len(numbers) == 8 and is_gathered(np.array(numbers, float).reshape(4, 2))

    lab.wait_for(has_gathered)
