"""Lidars over DDS, from robots that know nothing of this package."""

import math
from importlib.machinery import PathFinder

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import Header
from support.interfaces import TF2_MSGS, interfaces
from support.lab import GATHER
from support.processes import COMMAND

pytestmark = pytest.mark.ros

LIDARS = {
    "robot.radius": 0.05,
    "topics.scan": "{name}/scan",
}
ALONE = {"swarm.count": 1, "control.law": "transport", "robot.max_speed": 0.4}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BAG, BAG_RADIUS = np.array([0.4, 0.1]), 0.15


class Lidar:
    """It is mounted sideways, as a TurtleBot4's is, and gives 0 for no return."""

    def __init__(self, lab, robot, topic="scan"):
        self._robot, self.sees_bag, self.is_on, self.fields = robot, True, True, {}
        self.disc, self.spin, self.frame = (BAG, BAG_RADIUS), 1, "laser"
        self.spoil = lambda ranges: ranges
        self._publisher = lab.node.create_publisher(LaserScan, f"{robot.name}/{topic}", 1)
        lab.each_step.append(self._publish)

    def _publish(self):
        robot, step = self._robot, math.pi / 60
        centre, radius = self.disc
        beams = np.exp(1j * (robot.yaw + math.pi / 2 + self.spin * step * np.arange(120)))
        bag = (centre @ (1, 1j) - complex(robot.x, robot.y)) / beams
        hits = self.sees_bag & (bag.real > 0) & (abs(bag.imag) < radius)
        ranges = hits * (bag.real - np.sqrt(abs(radius**2 - bag.imag**2)))
        # Far outside the arena, a quarter of the beams end on a wall.
        ranges[~hits & (np.arange(120) < 30)] = 3.0
        fields = {
            "angle_increment": step,
            "range_min": 0.02,
            "range_max": 3.5,
            "ranges": self.spoil(ranges).tolist(),
        }
        if self.is_on:
            self._publisher.publish(
                LaserScan(header=Header(frame_id=self.frame), **fields | self.fields)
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
    for topic in ("/tf_static", "robot_1/tf_static"):
        lab.node.create_publisher(tf_message, topic, LATCHED).publish(
            tf_message(transforms=[mount])
        )

    def gap():
        return np.linalg.norm(lab.positions - BAG, axis=1).min() - BAG_RADIUS - 0.05

    lab.step_until(lambda: gap() < 0.15)
    for _ in range(25):
        lab.step()
        assert gap() > 0.02

    for lidar in lidars:
        lidar.sees_bag = False
    lidars[2].is_on = False
    lab.step_until(lambda: gap() < -0.03)
    status = lab.wait_for_status(lambda status: status["scanless_robots"] == "robot_2")
    assert "robot_2: no fresh scan" in status["causes"] and not lab.moving[2]


def test_a_hanging_lidar_with_a_bare_frame_and_nan_works_in_sunlight_until_its_laser_dies(
    tf_message, lab
):
    lab.start_controller({**GATHER, **LIDARS, **ALONE})
    (robot,), random = lab.add_robots([(-0.2, 0.1, 0)]), np.random.default_rng(0)
    lidar = Lidar(lab, robot)

    def in_sunlight(ranges):
        ranges[random.integers(120, size=3)] = random.uniform(0.1, 0.5, 3)
        return np.where(ranges == 0, np.nan, ranges)

    lidar.spin, lidar.frame, lidar.spoil = -1, "base_scan", in_sunlight
    header = Header(frame_id="robot_0/base_link")
    mount = TransformStamped(header=header, child_frame_id="robot_0/base_scan")
    turn = mount.transform.rotation
    turn.x, turn.y, turn.w = math.sqrt(0.5), math.sqrt(0.5), 0.0
    lab.node.create_publisher(tf_message, "/tf_static", LATCHED).publish(
        tf_message(transforms=[mount])
    )
    lab.connect()

    def gap():
        return math.dist(lab.positions[0], BAG) - BAG_RADIUS - 0.05

    lab.step_until(lambda: gap() < 0.2)
    for _ in range(20):
        lab.step()
        assert gap() > 0.02
    lidar.sees_bag = False
    lab.step_until(lambda: gap() < -0.1)

    lidar.spoil = lambda ranges: ranges + np.inf
    status = lab.wait_for_status(lambda status: status["broken_lidar_robots"] == "robot_0")
    assert "robot_0: its lidar no longer sees" in status["causes"] and not robot.is_moving


def test_a_robot_reaches_a_charger_that_it_sees_and_leaves_with_its_lidar_off(lab):
    keys = {"docks.poses": [-0.6, 0.1, math.pi], "topics.battery": "{name}/battery_state"}
    keys |= {"robot.lidar_pose": [0, 0, math.pi / 2]}
    lab.start_controller({**GATHER, **LIDARS, **ALONE, **keys})
    (robot,) = lab.add_robots([(0, 0.1, math.pi)])
    lidar, battery, docked = Lidar(lab, robot), BatteryState(percentage=0.14, present=True), []
    lidar.disc = np.array([-0.73, 0.1]), 0.07
    gauge = lab.node.create_publisher(BatteryState, "robot_0/battery_state", 1)

    def follow_dock():
        if robot.x < -0.56:
            docked.append(lab.steps)
            battery.percentage = min(battery.percentage + 0.04, 1.0)
        lidar.is_on = not docked or lab.steps > docked[-1] + 15
        gauge.publish(battery)

    lab.each_step.append(follow_dock)
    lab.connect()
    lab.step_until(lambda: docked, most=800)
    lab.step_until(lambda: robot.x > -0.2, most=1200)


def test_the_simulator_leaves_the_prefix_off_a_turtlebot3s_frame_and_is_understood(tf_message, lab):
    file = lab.scenario_file({**GATHER, **LIDARS, "safety.start_armed": False})
    scans = []
    lab.node.create_subscription(LaserScan, "/simulated/robot_0/scan", scans.append, 1)
    lab.start("simulator", "--params-file", file)
    lab.start_controller(file, sim_time=False)
    lab.wait_for(lambda: scans and lab.status().get("tracked_robots") == "4")
    lab.wait_for(lambda: not lab.status()["scanless_robots"])
    assert scans[0].header.frame_id == "base_scan"


def test_doctor_names_what_is_wrong_with_each_lidar(lab):
    robots = lab.add_robots([(0.3 * index - 1, -0.5, 0) for index in range(8)])
    lidars = [Lidar(lab, robot, "scans" if robot is robots[1] else "scan") for robot in robots]
    lidars[2].is_on = lidars[7].is_on = False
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
                "swarm.count": 8,
                "docks.poses": [1.1, -0.5, 0],
                "topics.hazards": "{name}/hazard_detection",
                "robot.lidar_pose": [0, 0, math.pi / 2],
                **LIDARS,
                "safety.pose_timeout": 2,
            }
        ),
        "--seconds=2",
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
        "robot_7: ok",
        "remark: robot_7: its lidar is off on its dock",
        "topics.hazards" if not PathFinder.find_spec("irobot_create_msgs") else "create3_repub",
    ):
        assert line in doctor.log
