"""BatteryState messages to and from arrays, without building a message object."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.cdr import Builder, Cursor

BATTERY_STATE = "sensor_msgs/msg/BatteryState"

_DISCHARGING = 2


def decode_batteries(payloads: Sequence[bytes], ros1: bool = False) -> Floats:
    """Each message's `percentage` on its sender's scale, or else its charge over its capacity.

    NaN where a message gives neither, is negative or is malformed, and for the zero of a battery
    that is not `present`. Any other reading counts, since many drivers never set that flag.
    """
    cursor = Cursor(payloads, ros1)
    cursor.header()
    with np.errstate(all="ignore"):
        *_, charge, capacity, _, percentage = cursor.numbers("f4", 7).astype(float).T
        reading = np.where(np.isnan(percentage), charge / capacity, percentage)
        is_present = cursor.numbers("u1", 4)[:, 3].astype(bool)  # After three other flags.
        is_known = (reading > 0) | (is_present & (reading == 0))
    return np.where(cursor.valid & is_known & np.isfinite(reading), reading, np.nan)


def encode_battery(stamp_ns: int, charge: float) -> bytes:
    """A message that measures only `percentage`, from 0 to 1."""
    builder = Builder()
    builder.header(stamp_ns, "")
    builder.number("f", *[math.nan] * 6, charge)
    builder.number("B", _DISCHARGING, 0, 0, True)  # Status, health, technology and `present`.
    builder.number("I", 0, 0)  # No voltages or temperatures of cells.
    builder.string("")  # The location.
    builder.string("")  # The serial number.
    return bytes(builder.data)
