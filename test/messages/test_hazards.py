import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.hazards import HAZARD_MSGS

from swarm_density_control.messages.hazards import HAZARD_VECTOR, decode_hazards, encode_hazards

STORE = get_typestore(Stores.ROS2_HUMBLE)
for file, text in HAZARD_MSGS.items():
    STORE.register(get_types_from_msg(text, f"irobot_create_msgs/{file[:-4]}"))


def payload(*detections):
    types = STORE.types

    def header(frame):
        return types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](1, 2), frame)

    detection = types["irobot_create_msgs/msg/HazardDetection"]
    found = [detection(header(frame), kind) for frame, kind in detections]
    return bytes(
        STORE.serialize_cdr(types[HAZARD_VECTOR](header("base_link"), found), HAZARD_VECTOR)
    )


def test_reads_hits_but_not_the_backup_limit_or_what_is_only_near():
    hits = [("a/bump_left", 1), ("cliff_side_right", 2), ("base_link", 3), ("wheel_drop_left", 4)]
    assert decode_hazards(payload(*hits)) == {
        "bump_left",
        "cliff_side_right",
        "stall",
        "wheel_drop",
    }
    assert not decode_hazards(payload(("base_link", 0), ("ir_intensity_left", 5)))
    with pytest.raises(ValueError, match="too soon"):
        decode_hazards(payload(*hits)[:40])


def test_another_library_reads_what_is_encoded():
    sent = encode_hazards(7, frozenset({"bump_left", "cliff_front_left"}))
    found = STORE.deserialize_cdr(sent, HAZARD_VECTOR).detections
    assert [(d.header.frame_id, d.type) for d in found] == [
        ("bump_left", 1),
        ("cliff_front_left", 2),
    ]
