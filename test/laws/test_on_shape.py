"""A robot belongs on the shape, also where a place between its parts is nearer to all of it."""

import numpy as np
import pytest

from swarm_density_control import Controller, SwarmState, score
from swarm_density_control.scenario.files import scenario_from


def from_the_stroke(x, y):
    """Metres to a ring, or to the bar beside it. It is negative inside."""
    ring = np.abs(np.hypot(x + 1, y) - 1.2) - 0.07
    return np.minimum(ring, np.maximum(np.abs(x - 1.8) - 0.07, np.abs(y) - 1.4))


@pytest.mark.parametrize("count", [9, 13, 14, 17])
def test_every_robot_stands_on_a_ring_or_on_the_bar_beside_it(tmp_path, count):
    pixels = np.meshgrid(
        np.linspace(-2.99, 2.99, 300), np.linspace(-1.99, 1.99, 200), indexing="ij"
    )
    np.save(tmp_path / "shape.npy", 1.0 * (from_the_stroke(*pixels) < 0))
    keys = {"target.kind": "grid", "target.file": str(tmp_path / "shape.npy")}
    keys |= {"arena.size": [6.0, 4.0], "swarm.count": count, "control.law": "transport"}
    keys |= {"robot.radius": 0.125, "safety.margin": 0.08, "robot.max_speed": 1.0}
    scenario = scenario_from(
        keys | {"control.leader_ratio": 1000, "control.rate": 10, "robot.max_acceleration": 10}
    )
    controller, position = Controller(scenario), np.linspace([-2.7, -1.5], [2.7, 1.5], count)
    for _ in range(80):
        position = position + 0.1 * controller.step(SwarmState(position), 0.1).velocity
    assert from_the_stroke(*position.T).max() < 0.01
    assert score(scenario, position)["placement_error"] == pytest.approx(1, abs=0.04)
