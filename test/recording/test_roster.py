"""Finding the robots in someone else's bag."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support import bags
from support.bags import make, pose_message, read_all, table_of, tf_message, write_bag

from swarm_density_control.messages import clouds, commands, poses
from swarm_density_control.recording import decoding
from swarm_density_control.recording.naming import names_in
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.pose_types import (
    ODOMETRY,
    POSE_ARRAY,
    POSE_STAMPED,
    POSE_WITH_COVARIANCE,
    TRANSFORM_STAMPED,
)

TIMES = (1.0, 1.5, 2.0)
EXPECTED = [[t - 1, robot, t, robot, 0, 0.25] for t in TIMES for robot in (0, 1)]


def places(t):
    return np.array([[t, 0, 0], [t, 1, 0]]), np.full(2, 0.25)


def single(kind, ending):
    return lambda t: [pose_message(f"/tb{r}/{ending}", t, t, r, 0.25, kind=kind) for r in (0, 1)]


def pose_array(t, topic="/poses"):
    payload = poses.encode_pose_array(bags.nanoseconds(t), "map", *places(t))
    return [(topic, POSE_ARRAY, t, payload)]


def cloud(t):
    payload = clouds.encode_cloud(bags.nanoseconds(t), "map", clouds.pose_points(*places(t)))
    return [("/swarm/poses", clouds.POINT_CLOUD, t, payload)]


def transforms(t, name="tb"):
    return [tf_message(t, *(("world", f"{name}{r}", t, r, 0.25) for r in (0, 1)))]


def named_poses(t):
    kind = bags.NAMED_POSES.removesuffix("Array")
    bodies = [make(kind, f"tb{r}", bags.pose(t, r, 0.25)) for r in (0, 1)]
    message = make(bags.NAMED_POSES, bags.header(t, "world"), bodies)
    return [("/named", bags.NAMED_POSES, t, bags.serialize(message))]


def rigid_bodies(t):
    marker = make("mocap4r2_msgs/Marker", 1, 2, "m", bags.pose(9, 9).position)
    bodies = [
        make("mocap4r2_msgs/RigidBody", str(r), [marker] * r, bags.pose(t, r, 0.25)) for r in (0, 1)
    ]
    message = make(bags.RIGID_BODIES, bags.header(t, "world"), 7, bodies)
    return [("/rigid_bodies", bags.RIGID_BODIES, t, bags.serialize(message))]


def vicon_bridge(t, topic="/vicon/tb{0}/tb{0}"):
    links = [bags.tf_message(t, ("world", f"vicon/tb{r}/tb{r}", t, r, 0.25))[3] for r in (0, 1)]
    alone = [bags.types().deserialize_cdr(link, bags.TF).transforms[0] for link in links]
    return [(topic.format(r), TRANSFORM_STAMPED, t, bags.serialize(alone[r])) for r in (0, 1)]


def shared_odometry(t):
    for r in (0, 1):
        *rest, payload = pose_message("/odom", t, t, r, 0.25, kind=ODOMETRY)
        message = bags.types().deserialize_cdr(payload, ODOMETRY)
        message.child_frame_id = f"tb{r}/base_link"
        yield *rest, bags.serialize(message)


def model_states(t, **others):
    models = {f"tb{r}": bags.pose(t, r, 0.25) for r in (0, 1)} | others
    message = make(bags.MODEL_STATES, list(models), list(models.values()), [])
    return [("/gazebo/model_states", bags.MODEL_STATES, t, bags.serialize(message))]


TB, NUMBERED = ("tb0", "tb1"), ("robot_0", "robot_1")
SOURCES = {
    "pose": (single(POSE_STAMPED, "pose"), TB),
    "amcl": (single(POSE_WITH_COVARIANCE, "amcl_pose"), TB),
    "odometry": (single(ODOMETRY, "odom"), TB),
    "array": (pose_array, NUMBERED),
    "cloud": (cloud, NUMBERED),
    "tf": (transforms, TB),
    "named": (named_poses, TB),
    "rigid": (rigid_bodies, ("0", "1")),
    "transform": (vicon_bridge, TB),
    "shared transform": (lambda t: vicon_bridge(t, "/bodies"), TB),
    "shared odometry": (shared_odometry, TB),
    "gazebo": (model_states, TB),
}


def bag_of(tmp_path, *sources, storage="mcap"):
    messages = [message for t in TIMES for source in sources for message in source(t)]
    return write_bag(tmp_path / "bag", messages, storage)


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("source", SOURCES)
def test_every_kind_of_source(tmp_path, source, storage):
    messages, names = SOURCES[source]
    recording = read_all(bag_of(tmp_path, messages, storage=storage))
    assert (recording.names, recording.notes) == (names, [])
    np.testing.assert_allclose(table_of(recording), EXPECTED, atol=1e-12)


@pytest.mark.parametrize("source", [named_poses, rigid_bodies, model_states])
def test_mocap_lists_in_a_bag_that_holds_no_definitions(tmp_path, source):
    bag = bag_of(tmp_path, source, storage="sqlite3")
    with closing(sqlite3.connect(bag / "bag.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    np.testing.assert_allclose(table_of(read_all(bag)), EXPECTED, atol=1e-12)


def test_no_robot_is_counted_twice(tmp_path):
    def others(t):
        goal = pose_message("/tb0/goal_pose", t, 9)
        return [goal, *transforms(t, "body"), *pose_array(t, "/tb0/particlecloud")]

    recording = read_all(bag_of(tmp_path, others, *(source for source, _ in SOURCES.values())))
    assert recording.names == TB
    np.testing.assert_allclose(table_of(recording), EXPECTED, atol=1e-12)
    assert "left out" in recording.said


def from_own_origin(kind, ending, frame):
    return lambda t: [
        pose_message(f"/tb{r}/{ending}", t, t - 1, kind=kind, frame=frame) for r in (0, 1)
    ]


@pytest.mark.parametrize(
    ("local", "shared"),
    [
        (from_own_origin(POSE_STAMPED, "mavros/local_position/pose", "map"), "vrpn/pose"),
        (from_own_origin(ODOMETRY, "odom", "odom"), "ground_truth/state"),
        (from_own_origin(POSE_STAMPED, "pose", "world"), "odom"),
    ],
)
def test_a_shared_frame_wins_whatever_it_is_called(tmp_path, local, shared):
    kind = POSE_STAMPED if "vrpn" in shared else ODOMETRY
    recording = read_all(bag_of(tmp_path, local, single(kind, shared)))
    np.testing.assert_allclose(table_of(recording), EXPECTED, atol=1e-12)
    assert recording.sources == (f"/tb0/{shared}", f"/tb1/{shared}")
    assert f"tb1 from /tb1/{shared}" in recording.said


def test_start_poses_place_any_source_that_starts_at_one_point(tmp_path):
    bag = bag_of(tmp_path, from_own_origin(POSE_STAMPED, "mavros/local_position/pose", "map"))
    assert "topics.start_poses" in read_all(bag).doubts[0].note
    starts = {"swarm.names": TB, "topics.start_poses": [1, 0, 0, 1, 1, 0]}
    placed = read_all(bag, scenario_from(starts))
    assert not placed.doubts
    np.testing.assert_allclose(table_of(placed)[:, :4], np.array(EXPECTED)[:, :4])


def test_gazebos_scenery_is_no_robot_but_a_parked_robot_is(tmp_path):
    still = {name: bags.pose(5, y) for y, name in enumerate(["ground_plane", "table_1", "tb2"])}
    recording = read_all(bag_of(tmp_path, lambda t: model_states(t, **still)))
    assert recording.names == (*TB, "tb2")
    assert "ground_plane, table_1" in recording.said


def test_a_scenario_names_the_frames_of_the_bodies_and_the_arena(tmp_path):
    def links(t):
        fixed = [("odom_a", "room", 0, 10, 0), ("footprint", "a_body", 0.5, 0, 0)]
        moving = [("odom_a", "footprint", t, 0, 0), ("odom_a", "person", 0, 0, 0)]
        return [tf_message(t, *fixed, topic="/tf_static"), tf_message(t, *moving)]

    frames = {"topics.body_frame": "{name}_body", "topics.frame": "room"}
    scenario = scenario_from({"swarm.names": ["a"], "topics.pose_type": bags.TF, **frames})
    recording = read_all(bag_of(tmp_path, links), scenario)
    assert (recording.names, recording.frame) == (("a",), "room")
    np.testing.assert_allclose(recording.poses.position, [[t + 0.5, -10, 0] for t in TIMES])


def test_robots_may_come_from_different_sources(tmp_path):
    recording = read_all(bag_of(tmp_path, transforms, lambda t: [pose_message("/cf/pose", t, 5)]))
    assert recording.names == ("cf", *TB)
    assert "different frames (map, world)" in recording.said


@pytest.mark.parametrize("batch_bytes", [1, 2**20])
def test_a_transform_is_traced_to_its_root(tmp_path, monkeypatch, batch_bytes):
    monkeypatch.setattr(decoding, "_BATCH_BYTES", batch_bytes)
    messages = [
        tf_message(
            1, ("world", "map", 0, 100, 0), ("world", "camera", 0, 0, 0), topic="/tf_static"
        ),
        tf_message(1, ("map", "a/odom", 10, 0, np.pi / 2)),
        tf_message(1, ("a/base_link", "a/wheel", 0, 0, 1), ("a/odom", "a/base_link", 1, 0, 0.5)),
        tf_message(2, ("map", "a/odom", 20, 0, 0)),
        tf_message(2, ("a/odom", "a/base_link", 2, 0, 0.5)),
    ]
    recording = read_all(write_bag(tmp_path / "bag", messages))
    assert (recording.names, recording.frame) == (("a",), "world")
    expected = [[0, 0, 10, 101, 0, np.pi / 2 + 0.5], [1, 0, 22, 100, 0, 0.5]]
    np.testing.assert_allclose(table_of(recording), expected, atol=1e-12)


def test_a_transform_tree_in_each_namespace(tmp_path):
    def trees(t):
        return [
            tf_message(t, ("odom", "base_link", t, r, 0.25), topic=f"/tb{r}/tf") for r in (0, 1)
        ]

    recording = read_all(bag_of(tmp_path, trees))
    assert recording.names == TB
    assert "topics.start_poses" in recording.said


def test_a_scenario_gives_the_order_the_topics_and_the_start_poses(tmp_path):
    scenario = scenario_from(
        {
            "swarm.names": ["tb1", "absent", "tb0"],
            "topics.pose": "{name}/odom",
            "topics.pose_type": ODOMETRY,
            "topics.start_poses": [10, 0, np.pi / 2, 0, 0, 0, 0, 20, 0],
        }
    )
    bag = bag_of(tmp_path, SOURCES["odometry"][0], SOURCES["pose"][0])
    recording = read_all(bag, scenario)
    assert recording.names == ("tb1", "tb0")
    expected = [[0, 0, 9, 1, 0, np.pi / 2 + 0.25], [0, 1, 1, 20, 0, 0.25]]
    np.testing.assert_allclose(table_of(recording)[:2], expected, atol=1e-12)


def test_commands_and_roles_go_to_their_robots(tmp_path):
    def orders(t):
        (twist,) = commands.encode_twists(commands.TWIST, 0, "", np.array([[t, 0, 0]]), np.ones(1))
        topics = ("/tb1/cmd_vel_nav", "/tb1/cmd_vel", "/tb0/twist", "/other/cmd_vel")
        role = "/tb0/role", commands.ROLE, t - 0.25, commands.encode_role(1)
        return [role, *((topic, commands.TWIST, t, twist) for topic in topics)]

    recording = read_all(bag_of(tmp_path, orders, SOURCES["pose"][0]))
    assert recording.commands.robot.tolist() == [1, 1, 1]
    assert recording.commands.velocity[:, 0].tolist() == list(TIMES)
    assert recording.roles.robot.tolist() == [0, 0, 0]
    assert recording.roles.time.tolist() == [0, 0.25, 0.75]


def test_unusable_poses_are_dropped_and_counted(tmp_path):
    good = pose_message("/a/pose", 1, 1)
    occluded = (*good[:3], good[3][:-56] + bytes(56))
    messages = [good, pose_message("/a/pose", 2, np.nan), occluded, (*good[:3], b"\0\1\0\0")]
    recording = read_all(
        write_bag(tmp_path / "bag", [*messages, pose_message("/a/pose", 3, 1, yaw=np.nan)])
    )
    np.testing.assert_array_equal(recording.poses.heading, [0, np.nan])
    assert "left out: 3, of a" in recording.said


@pytest.mark.parametrize(
    "expected",
    [
        {"/vrpn_mocap/cf1/pose": "cf1", "/vicon/cf2/cf2": "cf2", "/cf1/odometry/filtered": "cf1"},
        {"/lab/red/pose": "red", "/lab/blue/pose": "blue"},
        {"/lab/pose": "lab", "/lab/tb1/pose": "tb1", "/lab/tb2/pose": "tb2"},
        {"/tb1/lidar/pose": "tb1", "/tb1/camera/pose": "tb1", "/tb2/lidar/pose": "tb2"},
        {"/a/tb1/pose": "a/tb1", "/b/tb1/pose": "b/tb1", "/b/tb2/pose": "b/tb2"},
        {"/tb1_odom": "tb1", "/pose_2": "pose_2", "/uav/mavros/local_position/pose": "uav"},
        {"/odom": "robot", "/tf/base_link": "robot"},
    ],
)
def test_names_in_topics(expected):
    assert names_in(expected, ()) == expected
