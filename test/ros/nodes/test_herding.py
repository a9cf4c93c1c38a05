"""Robots play a herd over DDS."""

import numpy as np
import pytest
from std_msgs.msg import Bool
from support.lab import CORNERS

from swarm_density_control.ros.io.transport import LATCHED

pytestmark = pytest.mark.ros

SWARM = {
    "swarm.count": 2, "swarm.plastic_fraction": 0.5, "swarm.follower_motion": "commanded",
    "interaction.kind": "flee", "interaction.flee_speed": 0.4, "control.law": "herd",
    "robot.max_speed": 1.0, "safety.latency": 0.0, "target.kind": "gaussian", "target.sigma": [0.2],
}  # fmt: skip


def test_the_shape_is_formed_when_the_herd_is_on_it_and_its_herder_is_not(lab):
    lab.start_controller(SWARM)
    lab.add_robots(CORNERS[:2])
    formed = []
    lab.node.create_subscription(Bool, "swarm/formed", lambda m: formed.append(m.data), LATCHED)
    lab.connect()
    lab.arm()
    lab.step_until(lambda: np.linalg.norm(lab.positions[1]) < 0.1)
    lab.tick_until(lambda: formed[-1:] == [True])
    assert np.linalg.norm(lab.positions[0]) > 0.3
