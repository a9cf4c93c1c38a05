import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import wire

from swarm_density_control.errors import InputError
from swarm_density_control.messages import clouds

DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}
layouts = st.dictionaries(
    wire.frames.filter(bool), st.sampled_from(list(DATATYPES)), min_size=1, max_size=4
)


def some_points(kind, count):
    points = np.zeros(count, kind)
    for offset, name in enumerate(kind.names):
        points[name] = np.arange(count) + offset
    return points


def foreign_cloud(points, height=1, padding=0, big_endian=False):
    field = wire.message_class("sensor_msgs/msg/PointField")
    width = len(points) // height
    return wire.message_class(clouds.POINT_CLOUD)(
        height=height,
        width=width,
        fields=[
            field(name=name, offset=offset, datatype=DATATYPES[kind.str[1:]], count=1)
            for name, (kind, offset) in reversed(points.dtype.fields.items())
        ],
        is_bigendian=big_endian,
        point_step=points.itemsize,
        row_step=width * points.itemsize + padding,
        data=b"".join(row.tobytes() + b"\xff" * padding for row in points.reshape(height, width)),
    )


@wire.quick
@given(wire.stamps, wire.frames, layouts, st.sampled_from("<>"), st.booleans(), st.integers(0, 3))
def test_rclpy_reads_what_is_encoded(stamp, frame, layout, order, align, count):
    points = some_points(np.dtype([(n, order + k) for n, k in layout.items()], align=align), count)
    message = wire.deserialize(clouds.POINT_CLOUD, clouds.encode_cloud(stamp, frame, points))
    assert wire.header_of(message) == (stamp, frame)
    assert (message.height, message.width, message.is_bigendian) == (1, count, False)
    assert message.row_step == len(message.data) == count * message.point_step
    for field, (name, kind) in zip(message.fields, layout.items(), strict=True):
        assert (field.name, field.datatype, field.count) == (name, DATATYPES[kind], 1)
        offsets = field.offset + message.point_step * np.arange(count)
        values = [np.frombuffer(message.data, "<" + kind, 1, offset)[0] for offset in offsets]
        assert values == points[name].tolist()


@wire.quick
@given(wire.frames, layouts, st.booleans(), st.booleans(), st.integers(1, 3), st.integers(0, 5))
def test_decodes_any_layout(frame, layout, big_points, big_message, height, padding):
    order = ">" if big_points else "<"
    points = some_points(np.dtype([(n, order + k) for n, k in layout.items()], align=True), 6)
    message = foreign_cloud(points, height, padding, big_points)
    wire.set_header(message, 2_500_000_000, frame)
    cloud = clouds.decode_cloud(wire.serialize(clouds.POINT_CLOUD, message, big_message))
    assert (cloud.stamp, cloud.frame) == (2.5, frame)
    for name in layout:
        np.testing.assert_array_equal(cloud.points[name], points[name])


@pytest.mark.parametrize("kind", [clouds.POSE_POINT, clouds.COMMAND_POINT])
@pytest.mark.parametrize("count", [0, 5])
def test_our_own_clouds_come_back_without_a_copy(kind, count):
    points = some_points(kind, 2 * count)[::2]
    payload = clouds.encode_cloud(0, "map", points)
    decoded = clouds.decode_cloud(payload).points
    assert decoded.tolist() == points.tolist()
    assert np.shares_memory(decoded, np.frombuffer(payload, np.uint8)) == bool(count)


def test_a_cloud_cut_anywhere_is_refused():
    payload = clouds.encode_cloud(0, "map", some_points(clouds.POSE_POINT, 2))
    for size in range(len(payload)):
        with pytest.raises(InputError, match="malformed"):
            clouds.decode_cloud(payload[:size])


@pytest.mark.parametrize(
    "change", [{"width": 9}, {"height": 2}, {"point_step": 0}, {"point_step": 4}]
)
def test_a_cloud_that_contradicts_itself_is_refused(change):
    message = foreign_cloud(some_points(clouds.POSE_POINT, 2))
    for name, value in change.items():
        setattr(message, name, value)
    with pytest.raises(InputError, match="malformed"):
        clouds.decode_cloud(wire.serialize(clouds.POINT_CLOUD, message))


def test_a_pose_cloud_may_lack_z_and_yaw_but_not_id():
    points = np.array([(1, 2, 7), (3, 4, np.nan)], [("x", "f8"), ("y", "f8"), ("id", "f4")])
    ids, position, heading = clouds.cloud_poses(clouds.Cloud(0, "", points))
    assert ids.tolist() == [7, -1]
    assert position.tolist() == [[1, 2, 0], [3, 4, 0]]
    assert np.isnan(heading).all()
    with pytest.raises(InputError, match="this one has x, y"):
        clouds.cloud_poses(clouds.Cloud(0, "", points[["x", "y"]]))
