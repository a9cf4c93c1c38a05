"""Bumpers over DDS, with iRobot's messages and without them."""

import math
from importlib.machinery import PathFinder

import pytest
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header
from support.dock_servers import IROBOT_CREATE_MSGS
from support.interfaces import interfaces
from support.lab import FAST_CLOCK, GATHER

pytestmark = pytest.mark.ros

BUMPERS = GATHER | {
    "swarm.count": 1, "control.law": "transport", "robot.radius": 0.1, "robot.max_speed": 0.4,
    "topics.hazards": "{name}/hazard_detection",
}  # fmt: skip


@pytest.fixture
def messages():
    with interfaces("irobot_create_msgs", IROBOT_CREATE_MSGS):
        from irobot_create_msgs import msg

        yield msg


def test_a_bump_stops_the_robot_which_then_goes_round_the_place(messages, lab):
    lab.start_controller(BUMPERS)
    (robot,) = lab.add_robots([(-0.9, 0.1, 0)])
    publisher = lab.node.create_publisher(
        messages.HazardDetectionVector, "robot_0/hazard_detection", qos_profile_sensor_data
    )
    lab.wait_for(publisher.get_subscription_count)
    lab.connect()
    lab.step_until(lambda: robot.x > -0.5)
    bump = messages.HazardDetection(header=Header(frame_id="bump_front_center"), type=1)
    publisher.publish(messages.HazardDetectionVector(detections=[bump]))
    publisher.publish(messages.HazardDetectionVector())
    lab.step_until(lambda: not robot.is_moving, most=10)
    thing = robot.x + 0.15, robot.y

    def has_passed():
        assert math.dist((robot.x, robot.y), thing) > 0.12
        return robot.x > 0.1

    lab.step_until(has_passed)
    lab.wait_for_status(lambda status: "robot_0: ran into something" in status["causes"])


def test_a_simulated_bump_is_heard_whether_or_not_the_messages_are_installed(lab):
    keys = {"simulator.start_positions": [-0.5, 0.1], "simulator.drops": [-0.2, -0.9, 0, 0.9]}
    keys |= {"robot.model": "unicycle", "robot.can_reverse": False}
    file = lab.scenario_file(BUMPERS | keys | FAST_CLOCK)
    lab.start("simulator", "--params-file", file)
    controller = lab.start_controller(file, "--simulated")
    lab.wait_for(lambda: "robot_0: ran into something" in lab.status().get("causes", ""))
    assert "irobot_create_msgs" not in controller.log


def test_real_robots_get_one_message_if_the_messages_are_missing(lab):
    if PathFinder.find_spec("irobot_create_msgs"):
        pytest.skip("irobot_create_msgs is installed.")
    controller = lab.start_controller(BUMPERS)
    lab.add_robots([(-0.9, 0.1, 0)])
    lab.connect()
    lab.step_until(lambda: any(lab.moving))
    assert controller.log.count("irobot_create_msgs is not installed") == 1
