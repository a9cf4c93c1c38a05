import numpy as np
import pytest
from support import wire
from support.driving import bodies
from transforms3d.euler import euler2quat

from swarm_density_control.messages.scans import LASER_SCAN, decode_scan, encode_scan
from swarm_density_control.messages.surroundings import SurroundingTopics
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.perception.lidar.sweeps import Scan

RANGES = [1.5, np.inf, np.nan, 0.0]


def payload(frame="laser", big_endian=False, **fields):
    usual = {"angle_min": 0.5, "angle_increment": -0.25, "range_min": 0.125, "range_max": 3.5}
    message = wire.message_class(LASER_SCAN)(**usual | fields, ranges=[1.5, 0.0], intensities=[7.0])
    wire.set_header(message, 2 * 10**9, frame)
    return wire.serialize(LASER_SCAN, message, big_endian)


def link(parent, child, x, y, *angles):
    pose = np.array([x, y, 0.1, *np.roll(euler2quat(*angles), -1)])
    return encode_links(0, parent, [(child, pose)])


@pytest.mark.parametrize("big_endian", [False, True])
def test_decodes_what_rclpy_sends(big_endian):
    scan = decode_scan(3, payload("/laser", big_endian, time_increment=0.0625))
    assert scan.ranges.tolist() == [1.5, 0]
    assert (scan.robot, scan.first_angle, scan.angle_step, scan.range_max) == (3, 0.5, -0.25, 3.5)
    assert (scan.stamp, scan.frame, scan.duration, scan.range_min) == (2, "laser", 0.125, 0.125)


def test_rclpy_reads_what_is_encoded():
    scan = Scan(0, np.array(RANGES), 0.5, 0.25, 0.125, 3.5, frame="laser")
    message = wire.deserialize(LASER_SCAN, encode_scan(7, scan))
    np.testing.assert_equal(list(message.ranges), RANGES)
    assert (wire.header_of(message), message.angle_max, message.range_max) == (
        (7, "laser"),
        1.25,
        3.5,
    )


def test_a_scan_that_cannot_be_used_is_named_with_the_reason():
    topics = SurroundingTopics(bodies(1, changes={"topics.scan": "{name}/scan"}))
    for reason, bad in {
        "ends too soon": payload()[:50],
        "angle_increment": payload(angle_increment=0.0),
        "range_max": payload(range_max=0.0),
        "set robot.lidar_pose": payload(),
    }.items():
        assert topics.read_scan(0, bad) is None
        assert reason in topics.problems[0]
    assert topics.read_scan(0, payload("robot_0/base_link")) and not topics.problems


def test_a_lidar_is_placed_by_its_own_tf_static_or_the_shared_one_or_the_key():
    values = {"topics.scan": "/{name}/scan"}
    topics = SurroundingTopics(bodies(3, changes=values))
    assert topics.mounts.names == [*(f"/robot_{n}/tf_static" for n in range(3)), "/tf_static"]
    links = [
        (0, link("base_link", "shell", 0.01, 0, 0, 0, np.pi / 2)),
        (0, link("shell", "laser", 0.04, 0, 0, 0, 0)),
        (3, link("robot_1/base_link", "robot_1/laser", -0.03, 0, np.pi, 0, 1)),
        (2, link("base_link", "laser", 0, 0, 0, 0.7, 0)),
    ]
    topics.read_mounts(*zip(*links, strict=True))
    own = topics.read_scan(0, payload())
    shared = topics.read_scan(1, payload("robot_1/laser"))
    np.testing.assert_allclose(own.mount, (0.01, 0.04, np.pi / 2, 1))
    np.testing.assert_allclose(shared.mount, (-0.03, 0, 1, -1))
    assert topics.read_scan(2, payload()) is None and "level" in topics.problems[2]

    keyed = SurroundingTopics(bodies(1, changes=values | {"robot.lidar_pose": [0.1, 0, 3]}))
    assert keyed.read_scan(0, payload()).mount == (0.1, 0, 3, 1)
    assert not any(keyed.mounts.names)


def test_a_frame_that_lacks_its_robots_prefix_is_that_robots_own():
    topics = SurroundingTopics(bodies(2, changes={"topics.scan": "{name}/scan"}))
    links = [link(f"robot_{n}/base_link", f"robot_{n}/base_scan", n, 0, 0, 0, 0) for n in (0, 1)]
    topics.read_mounts([2] * 3, [*links, link("base_link", "base_scan", 5, 0, 0, 0, 0)])
    assert [topics.read_scan(n, payload("base_scan")).mount.x for n in (0, 1)] == [0, 1]


def test_the_key_can_say_that_a_lidar_hangs_upside_down():
    values = {"topics.scan": "{name}/scan", "robot.lidar_pose": [0.1, 0, 1, 3.14]}
    scan = SurroundingTopics(bodies(1, changes=values)).read_scan(0, payload())
    assert scan.mount == (0.1, 0, 1, -1)
