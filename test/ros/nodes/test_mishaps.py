"""Poses that are not to be believed, each over real DDS."""

from collections import deque

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from support.lab import RESTLESS

pytestmark = pytest.mark.ros

BODIES = {**RESTLESS, "robot.radius": 0.1, "robot.model": "unicycle"}
ODOMETRY = {"pose_type": Odometry, "is_odometry": True, "frame": "{name}/odom"}


def odometry_from(starts):
    poses = np.ravel(starts).tolist()
    return {"topics.pose_type": "nav_msgs/msg/Odometry", "topics.start_poses": poses}


def turned_around(pose):
    turn = pose.orientation
    turn.z, turn.w = turn.w, -turn.z
    return pose


def test_wrong_markers_and_frozen_poses_stop_robots_until_they_are_released(lab):
    controller = lab.start_controller(BODIES)
    backwards, flipped, frozen, repeated = robots = lab.add_robots()
    backwards.tamper = turned_around
    lab.connect()
    lab.step(20)
    for robot in robots[1:]:
        robot.distance = 0
    flipped.tamper = turned_around
    frozen.tamper = lambda _, pose=frozen.pose(): pose  # noqa: B008
    sent = []
    repeated.send = lambda message: (sent.append(message), repeated.publisher.publish(sent[0]))
    lab.step(2)
    assert not flipped.is_moving

    lab.step_until(lambda: not any(lab.moving), 150)
    lab.wait_for_status(lambda status: status["astray_robots"] == "robot_0, robot_1")
    # Only the latch keeps the frozen robot from driving on.
    status = lab.wait_for_status(lambda status: status["frozen_robots"])
    assert status["tracked_robots"] == "0"
    assert not any(lab.moving)
    assert max(robot.distance for robot in robots) < 0.3
    assert (status["frozen_robots"], status["repeated_robots"]) == ("robot_2", "robot_3")
    assert "marker" in status["message"]
    assert "marker" in controller.log

    for robot in robots:
        robot.tamper, robot.send = lambda pose: pose, robot.publisher.publish
    assert lab.arm().success
    lab.step(20)
    assert lab.moving == [False, False, False, True]
    assert lab.release().message == "Released robot_0, robot_1, robot_2."
    lab.step(15)
    assert all(lab.moving)


def test_a_growing_queue_is_called_a_delay_and_a_stepped_clock_stops_nobody(lab):
    controller = lab.start_controller(BODIES)
    slow, stepped, *_ = lab.add_robots()
    lab.connect()
    queue = deque()

    def at_half_speed(message):
        queue.append(message)
        if lab.steps % 2 or len(queue) > 2.5 / lab.period:
            slow.publisher.publish(queue.popleft())

    slow.send, stepped.skew = at_half_speed, -30
    lab.step(13)
    slow.distance = 0
    lab.step(20)
    status = lab.wait_for_status(lambda status: status["delayed_robots"])
    assert (status["delayed_robots"], slow.distance) == ("robot_0", 0)
    assert lab.moving == [False, True, True, True]
    assert "robot_0: poses arrive with a delay" in controller.log
    assert "robot_0: clock skew" not in controller.log
    assert "robot_1: clock skew" in controller.log

    slow.send = slow.publisher.publish
    lab.step(15)
    assert all(lab.moving)


def test_arming_names_an_unseen_robot_that_it_does_not_wait_for(lab):
    starts = [(-0.6, 0.0, 0.0), (0.0, 0.0, 0.0)]
    keys = {"swarm.count": 2, "safety.start_armed": False, "safety.require_all": False}
    lab.start_controller({**RESTLESS, **keys, **odometry_from(starts)})
    lab.add_robots(starts, **ODOMETRY)[1].is_silent = True
    lab.connect()
    reply = lab.arm()
    assert (reply.success, reply.message) == (True, "armed, but with no pose yet from robot_1")


def test_an_unseen_robot_forbids_arming_and_delays_an_armed_start(lab):
    lab.period = 0.05
    timing = {"safety.command_timeout": 0.06, "safety.pose_timeout": 0.04}
    controller = lab.start_controller({**RESTLESS, **timing})
    robots = lab.add_robots()
    robots[2].is_silent = True
    lab.connect()
    reply = lab.arm()
    assert not reply.success
    assert "robot_2" in reply.message
    lab.step(3)
    assert not np.concatenate([robot.commands for robot in robots]).any()
    robots[2].is_silent = False
    lab.step_until(lambda: all(lab.moving))
    for key in timing:
        assert any(key in line and "control.rate" in line for line in controller.log.splitlines())
