"""A tracker's exact origin is no pose, live or recorded. Odometry may start there."""

import numpy as np
import pytest
from support.bags import pose_message, read_all, write_bag

from swarm_density_control import InputError, load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.table import link_for
from swarm_density_control.messages import clouds, poses
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.pose_types import ODOMETRY, POSE_ARRAY, TF_MESSAGE

BODY = "robot_0/base_link"
TF = {"topics.pose_type": TF_MESSAGE}
SOURCES = {
    **{kind: {"topics.pose_type": kind} for kind in poses.SINGLE_POSE_TYPES},
    POSE_ARRAY: {"topics.pose_type": POSE_ARRAY, "topics.pose": "poses"},
    clouds.POINT_CLOUD: {"topics.layout": "batched"},
    TF_MESSAGE: TF,
}
SOURCES[ODOMETRY] |= {"topics.start_poses": [0, 0, 0]}


def source_for(changes):
    return link_for(load_scenario("demo", {"swarm.count": 1, **changes})).poses


def payload(kind, second, pose, parent="world"):
    stamp, position, facing = second * 10**9, pose[None, :3], pose[None, 3:]
    if kind == TF_MESSAGE:
        return encode_links(stamp, parent, [(BODY, pose)])
    if kind == POSE_ARRAY:
        return poses.encode_pose_array(stamp, parent, position, facing)
    if kind == clouds.POINT_CLOUD:
        points = clouds.pose_points(position, np.zeros(1), None, np.zeros(1, int))
        return clouds.encode_cloud(stamp, parent, points)
    return poses.encode_poses(kind, stamp, parent, position, facing)[0]


@pytest.mark.parametrize("one_at", [3, 6], ids=["w first", "w last"])
@pytest.mark.parametrize("kind", SOURCES)
def test_it_is_dropped_even_beside_a_robot_that_is_near_it(tmp_path, kind, one_at):
    source, hidden = source_for(SOURCES[kind]), np.eye(7)[one_at]
    near = np.eye(7)[6] + 0.02 * np.eye(7)[0]
    sent = [payload(kind, at + 1, pose) for at, pose in enumerate([near, hidden, near])]
    live = [source.decode([0], [each]).samples.position[0, 0] for each in sent]
    topic = "/" + source.topics.names[0].lstrip("/")
    bag = write_bag(tmp_path / "bag", [(topic, kind, at + 1, each) for at, each in enumerate(sent)])
    expected = [0.02, 0, 0.02] if kind == ODOMETRY else [0.02, 0.02]
    assert [x for x in live if np.isfinite(x)] == pytest.approx(expected)
    assert read_all(bag).poses.position[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("kind", SOURCES)
def test_a_simulated_robot_may_stand_there(kind):
    source = source_for(SOURCES[kind])
    ((_, sent),) = source.encode(1, PoseSamples(np.zeros(1, int), np.zeros((1, 2)), np.zeros(1)))
    assert source.decode([0], [sent]).samples.position[0] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(("parent", "x", "is_seen"), [("odom", 0, True), ("vicon", 2, False)])
def test_on_tf_it_is_the_moving_link_that_counts(tmp_path, parent, x, is_seen):
    above = encode_links(10**9, "map", [(parent, np.eye(7)[6] + x * np.eye(7)[0])])
    origin, moved = np.eye(7)[6], np.eye(7)[6] + 0.01 * np.eye(7)[0]
    sent = [payload(TF_MESSAGE, at + 1, pose, parent) for at, pose in enumerate([origin, moved])]
    live = source_for(TF).decode([1, 0], [above, sent[0]]).samples.position
    assert np.isfinite(live).all() == is_seen
    messages = [("/tf", TF_MESSAGE, at + 1, each) for at, each in enumerate(sent)]
    bag = write_bag(tmp_path / "bag", [("/tf_static", TF_MESSAGE, 1, above), *messages])
    assert len(read_all(bag).poses.position) == 1 + is_seen


def test_a_robot_that_is_always_there_was_never_seen(tmp_path):
    hidden = [pose_message("/a/pose", time, 0) for time in (1, 2, 3)]
    with pytest.raises(InputError, match="Every pose is at exactly 0, 0, 0"):
        read_all(write_bag(tmp_path / "alone", hidden))
    seen = [pose_message("/b/pose", time, time, 1) for time in (1, 2, 3)]
    with open_recording(write_bag(tmp_path / "bag", hidden + seen)) as recording:
        assert analyze(recording).summary["never_seen"] == ["a"]


def test_our_own_recording_drops_it_too(tmp_path):
    scenario, kind = load_scenario("demo", {"swarm.count": 1}), poses.SINGLE_POSE_TYPES[0]
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        topic = recorder.writer.add_topic("robot_0/pose", kind)
        for second, x in enumerate([1, 1, 0, 1], 1):
            pose = np.eye(7)[6] + x * np.eye(7)[0]
            recorder.writer.write(topic, second * 10**9, payload(kind, second, pose))
    assert read_all(tmp_path / "bag").poses.position[:, 0].tolist() == [1, 1, 1]
