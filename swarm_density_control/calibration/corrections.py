"""From what a calibration measured to the keys of a scenario."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_density_control.calibration.routine import Measurement
from swarm_density_control.fleet.bodies import Fleet, largest, marker_offsets
from swarm_density_control.scenario.schema import Scenario

# In standard deviations of the pose noise.
_MARGIN, _JUMP = 8, 10


def corrections(scenario: Scenario, measured: Mapping[int, Measurement]) -> dict[str, Any]:
    """The worst robot decides. A robot that was not measured keeps what the scenario gives it.

    The margin is never lowered: it may allow for what a short drive cannot show, such as drift.
    """
    safety, count = scenario.safety, scenario.robot_count
    offsets = marker_offsets(scenario)
    for robot, each in measured.items():
        offsets[robot] = np.round(each.offset, 4)
    latency = max(each.latency for each in measured.values())
    if len(measured) < count:
        latency = max(latency, safety.latency)
    noise = max(each.noise for each in measured.values())
    excess = max(each.speed_scale for each in measured.values()) - 1
    # Two robots that are faster than commanded, and approach each other for one reaction time.
    overrun = 2 * max(excess, 0) * largest(Fleet(scenario).max_speed) * (latency + scenario.period)
    return {
        **{
            part.key("tracker.offsets"): tuple(offsets[part.rows].ravel().tolist())
            for part in scenario.parts
        },
        "safety.latency": _round_up(latency),
        "safety.margin": max(safety.margin, _round_up(_MARGIN * noise + overrun)),
        "safety.max_jump": max(safety.max_jump, _round_up(_JUMP * noise)),
    }


def _round_up(value: float) -> float:
    return math.ceil(round(200 * value, 6)) / 200
