"""What real trackers and localisers send, over real DDS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from support.interfaces import TF2_MSGS, interfaces
from support.lab import CORNERS, RESTLESS

from swarm_density_control.messages.grids import encode_grid
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.scenario.raster import Raster

pytestmark = pytest.mark.ros

BODIES = {**RESTLESS, "robot.radius": 0.1, "safety.motion_check": "stop"}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def test_occluded_and_lifted_robots_are_held_and_then_go_on(lab):
    controller = lab.start_controller(BODIES)
    robots = lab.add_robots([(0.05, 0.0, 0.0), *CORNERS[1:]])
    lab.connect()
    robots[0].tamper = lambda _: Pose()
    robots[1].tamper = lambda _: Pose(orientation=Quaternion(x=1.0, w=0.0))
    robots[2].tamper = lambda pose: setattr(pose.position, "z", 0.8) or pose
    lab.step(20)
    assert lab.moving == [False, False, False, True]
    status = lab.wait_for_status(lambda status: status["tracked_robots"] == "1")
    assert (status["stale_robots"], status["lifted_robots"]) == ("robot_0, robot_1", "robot_2")
    assert "exactly at the origin" in controller.log
    for robot in robots:
        robot.tamper = lambda pose: pose
    lab.step_until(lambda: all(lab.moving), 30)


def test_corrections_of_map_to_odom_stop_nobody(lab):
    with interfaces("tf2_msgs", TF2_MSGS):
        from tf2_msgs.msg import TFMessage

        keys = {"topics.pose_type": "tf2_msgs/msg/TFMessage", "swarm.count": 1}
        lab.start_controller({**BODIES, **keys})
        publisher = lab.node.create_publisher(TFMessage, "/tf", 100)
    (robot,), random = lab.add_robots([(0.0, 0.0, 0.0)], pose_type=None), np.random.default_rng(0)

    def link(parent, child, x, y, yaw):
        pose = np.array([x, y, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)])
        publisher.publish(encode_links(round(lab.time * 1e9), parent, [(child, pose)]))

    def send(_):
        link("map", "odom", *random.uniform(-0.035, 0.035, 3))
        link("odom", "robot_0/base_link", robot.x, robot.y, robot.yaw)

    robot.send = send
    lab.connect()
    for _ in range(40):
        lab.step()
        assert robot.is_moving


ON_ODOMETRY = {
    "topics.pose_type": "nav_msgs/msg/Odometry",
    "topics.start_poses": np.ravel(CORNERS).tolist(),
}


@pytest.mark.parametrize(
    ("keys", "options", "wrong", "right"),
    [
        ({}, {"frame": "world"}, "map", "/world"),
        (ON_ODOMETRY, {"pose_type": Odometry, "is_odometry": True}, "camera", "map"),
    ],
    ids=["tracker", "odometry"],
)
def test_obstacles_and_maps_in_another_frame_are_refused(lab, keys, options, wrong, right):
    maps = lab.node.create_publisher(OccupancyGrid, "map", LATCHED)
    raster = Raster(np.pad(np.zeros((38, 38), np.int8), 1, constant_values=100), (-2, -2), 0.1)
    maps.publish(encode_grid(0, wrong, raster))
    topics = {"topics.map": "map", "topics.obstacles": "people"}
    controller = lab.start_controller({**RESTLESS, **keys, **topics})
    people = lab.node.create_publisher(PoseArray, "people", 10)
    far_off = PoseArray(poses=[Pose(position=Point(x=9.0))])
    far_off.header.frame_id = wrong
    lab.each_step.append(lambda: people.publish(far_off))
    lab.add_robots(**options)
    lab.wait_for(maps.get_subscription_count)
    lab.spin(0.3)  # The map comes before any pose has named a frame.
    lab.connect(tracked=-1)
    lab.wait_for_status(lambda status: f"grid is in the frame {wrong!r}" in status["message"])
    lab.wait_for_status(
        lambda _: f"people is dropped. It is in the frame {wrong!r}" in controller.log
    )
    assert not any(lab.moving)
    assert "Took the new grid" not in controller.log

    far_off.header.frame_id = right
    maps.publish(encode_grid(0, right, raster))
    lab.wait_for_status(lambda _: "Took the new grid" in controller.log and all(lab.moving))
