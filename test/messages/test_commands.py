import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import wire

from swarm_density_control.messages import commands

four = st.tuples(*[wire.numbers] * 4)
each_type = pytest.mark.parametrize("type_name", [commands.TWIST, commands.TWIST_STAMPED])


@each_type
@wire.quick
@given(wire.stamps, wire.frames, st.lists(four, max_size=3))
def test_rclpy_reads_what_is_encoded(type_name, stamp, frame, rows):
    table = np.array(rows).reshape(-1, 4)
    payloads = commands.encode_twists(type_name, stamp, frame, table[:, :3], table[:, 3])
    for payload, row in zip(payloads, rows, strict=True):
        twist = wire.deserialize(type_name, payload)
        if type_name == commands.TWIST_STAMPED:
            assert wire.header_of(twist) == (stamp, frame)
            twist = twist.twist
        assert wire.xyz(twist.linear) + wire.xyz(twist.angular) == [*row[:3], 0, 0, row[3]]


@each_type
@wire.quick
@given(st.lists(st.tuples(wire.frames, four, st.booleans()), max_size=4))
def test_decodes_what_rclpy_sends_and_gives_nan_for_the_rest(type_name, rows):
    payloads = []
    for frame, values, big_endian in rows:
        twist = message = wire.message_class(type_name)()
        if type_name == commands.TWIST_STAMPED:
            wire.set_header(message, 1, frame)
            twist = message.twist
        twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z = values
        payloads.append(wire.serialize(type_name, message, big_endian))
    table = np.column_stack(commands.decode_twists(type_name, [b"\0\1\0\0short", *payloads]))
    assert np.isnan(table[0]).all()
    assert table[1:].tolist() == [list(row[1]) for row in rows]


@pytest.mark.parametrize("role", [0, 1, 2, 255])
def test_roles_agree_with_rclpy(role):
    message = wire.deserialize(commands.ROLE, commands.encode_role(role))
    assert message.data == role
    payloads = [wire.serialize(commands.ROLE, message, big) for big in (False, True)]
    assert commands.decode_roles([b"", *payloads]).tolist() == [-1, role, role]
