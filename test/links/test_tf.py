import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.links.tf import TreePoses
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.scenario.pose_types import TF_MESSAGE

BODY = "robot_0/base_link"


def reader(frame=""):
    keys = {"swarm.count": 1, "topics.pose_type": TF_MESSAGE, "topics.frame": frame}
    return TreePoses(load_scenario("demo", keys))


def read(poses, *links, topic="/tf"):
    """Each link is a parent, a child and a shift along x. Gives the robot's x, if it is new."""
    payloads = [encode_links(1, a, [(b, np.array([x, 0, 0, 0, 0, 0, 1]))]) for a, b, x in links]
    return (
        poses.decode([int(topic == "/tf_static")] * len(links), payloads)
        .samples.position[:, 0]
        .tolist()
    )


def test_only_odometry_makes_a_pose_new_although_a_fixed_link_is_repeated():
    poses, fixed = reader(), ("foot", BODY, 0.5)
    assert read(poses, ("map", "odom", 10), ("odom", "foot", 1), fixed) == [11.5]
    assert read(poses, ("map", "odom", 20), fixed) == []
    assert read(poses) == []
    assert read(poses, ("odom", "foot", 2)) == [22.5]


def test_the_arena_may_be_a_tag_beside_the_robot_or_a_frame_below_the_root():
    links = ("earth", "camera", 100), ("camera", "floor", 3), ("camera", BODY, 4)
    assert read(reader("floor"), *links) == [1]
    assert read(reader("camera"), *links) == [4]


@pytest.mark.parametrize(
    ("frame", "link", "topic", "problem"),
    [
        ("map", ("odom", BODY, 1), "/tf", "leads to 'odom' and not to 'map'"),
        ("", ("odom", BODY, 1), "/tf", "not to a frame that the robots share"),
        ("map", ("map", "base_link", 1), "/tf", "those that it has: base_link"),
        ("map", ("map", BODY, 1), "/tf_static", "never moves"),
    ],
)
def test_a_robot_that_cannot_be_traced_has_no_pose_and_a_reason(frame, link, topic, problem):
    poses = reader(frame)
    assert poses.problems() == []
    assert read(poses, link, topic=topic) == []
    assert problem in poses.problems()[0]
    assert read(poses, ("map", BODY, 1)) == [1]
    assert poses.problems() == []
