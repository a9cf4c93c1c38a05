from rosbags.typesys import Stores, get_typestore

from swarm_density_control.messages.envelope import ENVELOPE, unwrap, wrap


def test_an_envelope_is_a_standard_message_in_either_byte_order():
    store = get_typestore(Stores.ROS2_JAZZY)
    message = store.deserialize_cdr(wrap(b"seven b"), ENVELOPE)
    assert bytes(message.data) == b"seven b"
    assert unwrap(bytes(store.serialize_cdr(message, ENVELOPE, little_endian=False))) == b"seven b"


def test_a_cut_envelope_holds_nothing():
    assert unwrap(wrap(b"seven b")[:-1]) == b""
