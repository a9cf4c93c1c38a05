import math

import numpy as np
import pytest
from support import wire

from swarm_density_control.messages.batteries import BATTERY_STATE, decode_batteries, encode_battery


@pytest.mark.parametrize("big_endian", [False, True])
def test_decodes_what_rclpy_sends(big_endian):
    message = wire.message_class(BATTERY_STATE)(voltage=12.0, percentage=87.5, cell_voltage=[4.0])
    wire.set_header(message, 5, "base")
    payload = wire.serialize(BATTERY_STATE, message, big_endian)
    np.testing.assert_equal(decode_batteries([payload, payload[:30], b""]), [87.5, np.nan, np.nan])


def test_without_a_percentage_the_charge_over_the_capacity_serves():
    kind = wire.message_class(BATTERY_STATE)
    messages = [kind(percentage=math.nan, charge=0.5, capacity=size) for size in (2.0, 0.0)]
    payloads = [wire.serialize(BATTERY_STATE, message) for message in messages]
    np.testing.assert_equal(decode_batteries(payloads), [0.25, np.nan])


def test_rclpy_reads_what_is_encoded():
    message = wire.deserialize(BATTERY_STATE, encode_battery(7, 0.25))
    assert (wire.header_of(message), message.percentage, message.present) == ((7, ""), 0.25, True)


def test_a_negative_reading_and_a_missing_battery_are_unknown_but_a_flat_one_is_flat():
    kind = wire.message_class(BATTERY_STATE)
    cases = [(-1.0, True), (0.0, False), (0.0, True), (0.5, False)]
    messages = [kind(percentage=percentage, present=present) for percentage, present in cases]
    payloads = [wire.serialize(BATTERY_STATE, message) for message in messages]
    np.testing.assert_equal(decode_batteries(payloads), [np.nan, np.nan, 0, 0.5])
