"""A robot that a bag holds under two names is one robot."""

import numpy as np
import pytest
from support.bags import pose_message, read_all, write_bag

from swarm_density_control.messages import commands
from swarm_density_control.scenario.pose_types import ODOMETRY

TWIST = "geometry_msgs/msg/Twist"
TIMES = np.arange(1, 21, 0.25)
BODIES = ("ant", "bee", "cat")


def place(robot, t):
    """Two robots wind about, each in its own way, and the third is parked."""
    angle = (0.2 + 0.15 * robot) * (t - 1) + np.sin(t * (1 + robot) / 3) / 2
    return 3 * robot + 1j + (robot < 2) * np.exp(1j * angle)


def tracked(robot, t):
    at = place(robot, t) + 0.02
    return pose_message(f"/vrpn_mocap/{BODIES[robot]}/pose", t, at.real, at.imag)


def odometry(robot, t, is_own_frame, path=place):
    at = path(robot, t)
    if is_own_frame:  # It is turned, 2% long, and bends as it goes.
        at = (at - path(robot, 1)) * 1.02 * np.exp(1j * (robot + 1 + 0.005 * t))
    return pose_message(f"/tb{robot}/odom", t + 0.03, at.real, at.imag, kind=ODOMETRY, frame="odom")


@pytest.mark.parametrize("is_own_frame", [False, True])
def test_motion_capture_and_odometry_under_other_names(tmp_path, is_own_frame):
    messages = [
        message
        for t in TIMES
        for robot in range(3)
        for message in (tracked(robot, t), odometry(robot, t, is_own_frame))
    ]
    order = commands.encode_twists(TWIST, 0, "", np.ones((1, 3)), np.ones(1))
    messages.append(("/tb1/cmd_vel", TWIST, 21, order[0]))
    recording = read_all(write_bag(tmp_path / "bag", messages))
    assert recording.names == BODIES
    assert "left out" in recording.said and "/tb2/odom" in recording.said
    assert recording.commands.robot.tolist() == [1]


def test_robots_on_odometry_that_move_otherwise_are_other_robots(tmp_path):
    def elsewhere(robot, t):
        return 0.1 * (robot + 1) * t + 0j

    messages = [
        message
        for t in TIMES
        for robot in range(2)
        for message in (tracked(robot, t), odometry(robot, t, True, elsewhere))
    ]
    assert read_all(write_bag(tmp_path / "bag", messages)).names == ("ant", "bee", "tb0", "tb1")


def test_two_makes_that_stand_at_their_own_origins_are_two_robots(tmp_path):
    topics = ("/tb/odom", "/jackal/odometry/filtered")
    messages = [pose_message(topic, t, 0.001, kind=ODOMETRY) for t in TIMES for topic in topics]
    assert read_all(write_bag(tmp_path / "bag", messages)).names == ("jackal", "tb")
