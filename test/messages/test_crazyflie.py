"""rosbags, which is given only the definitions, reads what we write."""

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from swarm_density_control import load_scenario
from swarm_density_control.links.table import link_for
from swarm_density_control.messages import crazyflie
from swarm_density_control.scenario.pose_types import NAMED_POSES


@pytest.fixture(scope="module")
def store():
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, text in crazyflie.DEFINITIONS.items():
        store.register(get_types_from_msg(text, name))
    return store


def test_a_full_state_has_the_position_the_yaw_and_the_velocity(store):
    position, velocity = np.array([[1.0, 2, 3]]), np.array([[4.0, 5, 6]])
    (payload,) = crazyflie.encode_full_states(7, "world", position, np.array([np.pi]), velocity)
    message = store.deserialize_cdr(payload, crazyflie.FULL_STATE)
    assert (message.pose.position.z, message.pose.orientation.z) == (3, 1)
    assert (message.twist.linear.x, message.twist.angular.z, message.acc.z) == (4, 0, 0)
    np.testing.assert_equal(crazyflie.decode_full_states([payload]), (position, velocity))


@pytest.mark.parametrize(
    ("info", "volts", "power", "charge"),
    [
        (2, 3.95, 0, 0.5),
        (2 | 16, 3.2, 0, 0.25),
        (2 | 16, 3.7, 3, 0),
        (0x880, 4.2, 0, 1),
        (64, 0, 0, np.nan),
    ],
)
def test_a_status_gives_the_charge_by_the_load(store, info, volts, power, charge):
    message = store.deserialize_cdr(crazyflie.encode_status(1, 1, 0), crazyflie.STATUS)
    message.supervisor_info, message.battery_voltage, message.pm_state = info, volts, power
    found = crazyflie.decode_statuses([bytes(store.serialize_cdr(message, crazyflie.STATUS)), b""])
    np.testing.assert_allclose(found, [[charge, np.nan], [info, 0]], atol=1e-6)


def test_named_poses_may_lack_a_drone_hold_a_stranger_and_have_no_orientation(store):
    scenario = load_scenario(
        "crazyflie", {"topics.pose": "/poses", "topics.pose_type": NAMED_POSES}
    )
    bodies = [(name, [x, 0, 1, *[np.nan] * 4]) for name, x in [("cf3", 1), ("wand", 2), ("cf1", 3)]]
    message = store.deserialize_cdr(crazyflie.encode_named_poses(1, "world", bodies), NAMED_POSES)
    payload = bytes(store.serialize_cdr(message, NAMED_POSES, little_endian=False))
    samples = link_for(scenario).poses.decode([0], [payload]).samples
    assert (samples.robot.tolist(), samples.position[:, 0].tolist()) == ([0, 2], [3, 1])
