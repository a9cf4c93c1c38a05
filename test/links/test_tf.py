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


def read(poses, *links, topic="/tf", stamps=None):
    """Each link is a parent, a child and a shift along x. Gives the robot's x, if it is new."""
    payloads = [
        encode_links(round(1e9 * stamp), a, [(b, np.array([x, 0, 0, 0, 0, 0, 1]))])
        for (a, b, x), stamp in zip(links, stamps or [1] * len(links), strict=True)
    ]
    decoded = poses.decode([int(topic == "/tf_static")] * len(links), payloads)
    return decoded.samples.position[:, 0].tolist()


def test_only_odometry_makes_a_pose_new_although_a_fixed_link_is_repeated():
    poses, fixed = reader(), ("foot", BODY, 0.5)
    assert read(poses, ("map", "odom", 10), ("odom", "foot", 1), fixed) == [11.5]
    assert read(poses, ("map", "odom", 20), fixed) == []
    assert read(poses) == []
    assert read(poses, ("odom", "foot", 2)) == [22.5]


@pytest.mark.parametrize("way", [[1], [1, 2, 3]], ids=["standing", "driving"])
@pytest.mark.parametrize("root", ["world", "map"])
def test_a_repeated_fixed_link_does_not_keep_a_tracked_pose_fresh(root, way):
    poses, above, below = reader(), ("earth", "world", 0), ("marker", BODY, 0.5)
    for x in way:
        assert read(poses, above, (root, "marker", x), below) == [x + 0.5]
    assert read(poses, above, below, stamps=[61, 61]) == []
    assert read(poses, (root, "marker", 4), stamps=[62]) == [4.5]


def test_an_older_stamp_is_ignored_until_it_shows_that_the_clock_was_set_back():
    poses = reader()
    assert read(poses, ("map", BODY, 1), ("map", BODY, 2), stamps=[50, 49]) == [1]
    for _ in range(10):
        assert read(poses, ("map", BODY, 2), stamps=[49]) == []
    for step in range(10):  # A second publisher, which lags.
        stamps = [50.1 + step, 45 + step]
        assert read(poses, ("map", BODY, 3), ("map", BODY, 4), stamps=stamps) == [3]
    seen = [read(poses, ("map", BODY, 5), stamps=[1 + 0.1 * step]) for step in range(5)]
    assert seen == [[], [], [], [5], [5]]


@pytest.mark.parametrize(("old", "new"), ["ab", "ba"])
@pytest.mark.parametrize("order", [1, -1], ids=["in order", "overtaken"])
def test_the_newest_parent_counts(old, new, order):
    poses = reader()
    read(poses, ("map", old, 10), ("map", new, 20), topic="/tf_static")
    links = [(old, BODY, 1), (new, BODY, 2)]
    assert read(poses, *links[::order], stamps=[1, 2][::order]) == [22]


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


def test_a_pose_comes_with_its_odometry_if_it_has_any():
    links = [("map", "odom", 10), ("odom", "foot", 1), ("foot", BODY, 0.5)]
    sent = [encode_links(1, a, [(b, np.array([x, 0, 0, 0, 0, 0, 1]))]) for a, b, x in links]
    assert reader().decode([0] * 3, sent).samples.odometry.tolist() == [[1.5, 0, 0]]
    assert reader().decode([0], sent[2:]).samples.odometry is None


def test_the_source_that_is_made_for_a_join_keeps_the_links_that_came_once():
    earlier, poses = reader(), reader()
    assert read(earlier, ("foot", BODY, 0.5), topic="/tf_static") == []
    poses.take_over(earlier)
    assert read(poses, ("map", "foot", 1)) == [1.5]
