from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import wire
from transforms3d.euler import euler2quat

from swarm_density_control.messages import poses
from swarm_density_control.scenario.pose_types import POSE_ARRAY

seven = st.tuples(*[wire.numbers] * 7)
planar = st.lists(st.tuples(*[wire.numbers] * 3, st.floats(-3.14, 3.14)), max_size=3)
each_type = pytest.mark.parametrize("type_name", poses.SINGLE_POSE_TYPES)


def pose_of(message):
    if hasattr(message, "transform"):
        link = message.transform
        return SimpleNamespace(position=link.translation, orientation=link.rotation)
    return getattr(message.pose, "pose", message.pose)


def fill(pose, values):
    p, q = pose.position, pose.orientation
    p.x, p.y, p.z, q.x, q.y, q.z, q.w = values
    return pose


def assert_pose(pose, row):
    q = pose.orientation
    assert wire.xyz(pose.position) == list(row[:3])
    np.testing.assert_allclose([q.w, *wire.xyz(q)], euler2quat(0, 0, row[3]), atol=1e-12)


@each_type
@wire.quick
@given(st.lists(st.tuples(wire.stamps, wire.frames, wire.frames, seven, st.booleans()), max_size=5))
def test_decodes_what_rclpy_sends(type_name, rows):
    payloads = []
    for stamp, frame, child, values, big_endian in rows:
        message = wire.message_class(type_name)()
        wire.set_header(message, stamp, frame)
        fill(pose_of(message), values)
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = child
        payloads.append(wire.serialize(type_name, message, big_endian))
    batch = poses.decode_poses(type_name, payloads)
    assert np.hstack([batch.position, batch.orientation]).tolist() == [list(r[3]) for r in rows]
    assert [batch.frames[index] for index in batch.frame] == [row[1] for row in rows]
    assert sorted(batch.frames) == sorted({row[1] for row in rows})
    np.testing.assert_allclose(batch.stamp, [row[0] / 1e9 for row in rows], rtol=1e-15)


@each_type
@wire.quick
@given(wire.stamps, wire.frames, planar)
def test_rclpy_reads_what_is_encoded(type_name, stamp, frame, rows):
    table = np.array(rows).reshape(-1, 4)
    payloads = poses.encode_poses(type_name, stamp, frame, table[:, :3], table[:, 3])
    for payload, row in zip(payloads, rows, strict=True):
        message = wire.deserialize(type_name, payload)
        assert wire.header_of(message) == (stamp, frame)
        assert_pose(pose_of(message), row)


@each_type
def test_a_payload_cut_anywhere_gives_nan_and_spares_its_neighbours(type_name):
    (good,) = poses.encode_poses(type_name, 10**9, "map", np.ones((1, 3)), np.zeros(1))
    bad = [good[:size] for size in range(len(good))] + [b"\0\7" + good[2:], b"\0\1" + b"\xff" * 999]
    batch = poses.decode_poses(type_name, [good, *bad, good])
    assert np.isnan(batch.position[1:-1]).all()
    assert np.isnan(batch.stamp[1:-1]).all()
    assert (batch.position[[0, -1]] == 1).all()
    assert [batch.frames[index] for index in batch.frame] == ["map", *[""] * len(bad), "map"]


@each_type
@wire.quick
@given(
    st.lists(st.binary(max_size=60).map(lambda noise: b"\0\1\0\0" + noise) | st.binary(max_size=4))
)
def test_noise_too_short_to_be_a_pose_never_raises(type_name, payloads):
    position = poses.decode_poses(type_name, payloads).position
    assert position.shape == (len(payloads), 3)
    assert np.isnan(position).all()


@wire.quick
@given(wire.stamps, wire.frames, st.lists(seven, max_size=4), st.booleans())
def test_decodes_pose_arrays(stamp, frame, rows, big_endian):
    message = wire.message_class(POSE_ARRAY)()
    wire.set_header(message, stamp, frame)
    message.poses = [fill(wire.message_class("geometry_msgs/msg/Pose")(), row) for row in rows]
    payload = wire.serialize(POSE_ARRAY, message, big_endian)
    batch = poses.decode_pose_array(payload)
    assert np.hstack([batch.position, batch.orientation]).tolist() == list(map(list, rows))
    assert batch.frames == [frame]
    np.testing.assert_allclose(batch.stamp, [stamp / 1e9] * len(rows), rtol=1e-15)
    assert poses.decode_pose_array(payload[:-8]).position.shape == (0, 3)


@wire.quick
@given(wire.stamps, wire.frames, planar)
def test_rclpy_reads_encoded_pose_arrays(stamp, frame, rows):
    table = np.array(rows).reshape(-1, 4)
    payload = poses.encode_pose_array(stamp, frame, table[:, :3], table[:, 3])
    message = wire.deserialize(POSE_ARRAY, payload)
    assert wire.header_of(message) == (stamp, frame)
    for pose, row in zip(message.poses, rows, strict=True):
        assert_pose(pose, row)


def test_the_exact_origin_is_occluded_except_for_odometry_with_an_orientation():
    table = np.array([[0.0] * 7, np.eye(7)[6], np.eye(7)[3], np.eye(7)[6] + 1e-9 * np.eye(7)[2]])
    batch = poses.PoseBatch(np.zeros(4), [""], np.zeros(4, int), table[:, :3], table[:, 3:])
    assert poses.is_occluded(batch).tolist() == [True, True, True, False]
    assert poses.is_occluded(batch, may_start_there=True).tolist() == [True, False, False, False]
