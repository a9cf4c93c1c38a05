import numpy as np
import pytest

from swarm_density_control.laws.resolution import control_grid, resolve
from swarm_density_control.scenario.files import scenario_from


def test_the_automatic_bandwidth_follows_the_distance_between_neighbours():
    def bandwidth(count, side, **target):
        values = {"arena.size": [side, side], "swarm.count": count}
        values |= {f"target.{name}": value for name, value in target.items()}
        return resolve(scenario_from(values)).control.bandwidth

    assert bandwidth(20, 40.0) == pytest.approx(10 * bandwidth(20, 4.0), rel=0.01)
    assert bandwidth(200, 4.0) < bandwidth(20, 4.0) / 2
    assert bandwidth(20, 4.0, kind="gaussian") < bandwidth(20, 4.0) / 2


def test_the_automatic_bandwidth_is_wider_than_a_steps_wander():
    scenario = scenario_from({"swarm.count": 2000, "swarm.diffusion": 0.025})
    assert resolve(scenario).control.bandwidth == pytest.approx(4 * np.sqrt(2 * 0.025 / 20))


def test_settings_that_are_given_are_kept():
    scenario = scenario_from({"control.bandwidth": 0.123, "arena.cells": [17]})
    assert resolve(scenario) == scenario
    assert control_grid(scenario).shape == (17, 17)


@pytest.mark.parametrize("size", [[1e6], [1000.0, 0.01], [1e4, 1e4, 1.0], [1e-3, 1e-3, 1e6]])
def test_the_automatic_grid_stays_affordable_in_any_box(size):
    assert np.prod(control_grid(scenario_from({"arena.size": size})).shape) < 200_000
