"""Lidars over DDS, from robots that know nothing of this package."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from support.interfaces import TF2_MSGS, interfaces
from support.lab import GATHER
from support.processes import COMMAND

pytestmark = pytest.mark.ros

LIDARS = {
    "robot.radius": 0.05,
    "topics.scan": "{name}/scan",
}
BAG, BAG_RADIUS = np.array([0.4, 0.1]), 0.15


class Lidar:
    """It is mounted sideways, as a TurtleBot4's is, and gives 0 for no return."""

    def __init__(self, lab, robot, topic="scan"):
        self._robot, self.sees_bag, self.is_on, self.fields = robot, True, True, {}
        self._publisher = lab.node.create_publisher(LaserScan, f"{robot.name}/{topic}", 1)
        lab.each_step.append(self._publish)

    def _publish(self):
        robot, step = self._robot, math.pi / 60
        beams = np.exp(1j * (robot.yaw + math.pi / 2 + step * np.arange(120)))
        bag = (BAG @ (1, 1j) - complex(robot.x, robot.y)) / beams
        hits = self.sees_bag & (bag.real > 0) & (abs(bag.imag) < BAG_RADIUS)
        ranges = hits * (bag.real - np.sqrt(abs(BAG_RADIUS**2 - bag.imag**2)))
        # Far outside the arena, a quarter of the beams end on a wall.
        ranges[~hits & (np.arange(120) < 30)] = 3.0
        fields = {
            "angle_increment": step,
            "range_min": 0.02,
            "range_max": 3.5,
            "ranges": ranges.tolist(),
        }
        if self.is_on:
            self._publisher.publish(
                LaserScan(header=Header(frame_id="laser"), **fields | self.fields)
            )


@pytest.fixture
def tf_message():
    with interfaces("tf2_msgs", TF2_MSGS):
        from tf2_msgs.msg import TFMessage

        yield TFMessage


def test_the_shape_forms_round_a_bag_and_closes_again_and_a_silent_lidar_holds_one_robot(
    tf_message, lab
):
    lab.start_controller({**GATHER, **LIDARS, "robot.max_speed": 0.4})
    lidars = [Lidar(lab, robot) for robot in lab.add_robots()]
    lab.connect()
    lab.wait_for_status(lambda status: "no tf_static places its frame" in status["causes"])
    assert not any(lab.moving)
    mount = TransformStamped(header=Header(frame_id="base_link"), child_frame_id="laser")
    mount.transform.rotation.z = mount.transform.rotation.w = math.sqrt(0.5)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    for topic in ("/tf_static", "robot_1/tf_static"):
        lab.node.create_publisher(tf_message, topic, latched).publish(
            tf_message(transforms=[mount])
        )

    def gap():
        return np.linalg.norm(lab.positions - BAG, axis=1).min() - BAG_RADIUS - 0.05

    lab.step_until(lambda: gap() < 0.15)
    for _ in range(50):
        lab.step()
        assert gap() > 0.02

    for lidar in lidars:
        lidar.sees_bag = False
    lidars[2].is_on = False
    lab.step_until(lambda: gap() < -0.03)
    status = lab.wait_for_status(lambda status: status["scanless_robots"] == "robot_2")
    assert "robot_2: no fresh scan" in status["causes"] and not lab.moving[2]


def test_doctor_names_what_is_wrong_with_each_lidar(lab):
    robots = lab.add_robots([(0.3 * index - 1, -0.5, 0) for index in range(7)])
    lidars = [Lidar(lab, robot, "scans" if robot is robots[1] else "scan") for robot in robots]
    lidars[2].is_on = False
    lidars[3].fields = {"range_max": 0.0}
    lidars[4].fields = {"ranges": [math.nan] * 120}
    lidars[5].fields = {"ranges": [0.03] * 120}
    lidars[6].fields = {"ranges": [1.0] * 60}
    lab.drive_in_real_time()
    doctor = lab.spawn(
        *COMMAND,
        "doctor",
        lab.scenario_file(
            {
                "swarm.count": 7,
                "robot.lidar_pose": [0, 0, math.pi / 2],
                **LIDARS,
                "safety.pose_timeout": 2,
            }
        ),
    )
    lab.wait_for(doctor.has_ended)
    for line in (
        "robot_0: ok",
        "robot_1: topic: nothing publishes /robot_1/scan. Did you mean /robot_1/scans?",
        "robot_2: scan: none arrived",
        "robot_3/scan cannot be used: its range_max",
        "remark: robot_4: its lidar sees nothing at all",
        "robot_5: scan: many beams end inside robot.radius",
        "remark: robot_6: its lidar covers only 180°",
    ):
        assert line in doctor.log
