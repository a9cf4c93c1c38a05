"""What a Create 3's bumper and cliff sensors feel. A TurtleBot4 stands on one."""

import math
from typing import NamedTuple

# Radians from ahead to the middle of each zone of the bumper, and to each cliff sensor.
BUMPER = {
    "bump_right": -0.4 * math.pi,
    "bump_front_right": -0.2 * math.pi,
    "bump_front_center": 0.0,
    "bump_front_left": 0.2 * math.pi,
    "bump_left": 0.4 * math.pi,
}
CLIFF_SENSORS = {
    "cliff_side_right": -1.18,
    "cliff_front_right": -0.27,
    "cliff_front_left": 0.27,
    "cliff_side_left": 1.18,
}
STALL, WHEEL_DROP = "stall", "wheel_drop"


class Hazards(NamedTuple):
    """All that one robot feels, by the names above. A real one reports only when that changes."""

    robot: int
    sensors: frozenset[str]
