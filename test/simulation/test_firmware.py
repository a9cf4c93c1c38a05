"""The stand-in must be as unforgiving as the firmware, or a flight in it proves nothing."""

import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.simulation.plant import plant_for


@pytest.fixture
def plant():
    """One drone flies at 1 m, with a set-point just received. Another stands beside it."""
    keys = {"swarm.names": ["a", "b"], "simulator.start_positions": [0, 0, 0, 0.5, 0, 0]}
    plant = plant_for(load_scenario("crazyflie", {**keys, "control.rate": 10}))
    plant.firmware.takeoff(0, 1.0, 2.5)
    wait(plant, 3)
    plant.firmware.stream(np.array([0]), np.array([[0, 0, 1.0]]), np.zeros((1, 3)))
    return plant


def wait(plant, seconds):
    for _ in range(round(10 * seconds)):
        plant.advance(np.zeros((2, 3)), np.zeros(2), np.zeros(2, np.uint8))


def test_set_points_outrank_a_landing_and_two_seconds_of_silence_end_in_a_fall(plant):
    plant.firmware.land(0, 0.02, 1.0)
    wait(plant, 1.9)
    assert plant.position[0, 2] == pytest.approx(1)
    wait(plant, 1)
    assert (plant.position[0, 2], plant.contacts.count) == (0, 1)
    plant.firmware.notify_setpoints_stop(0)
    plant.firmware.takeoff(0, 1.0, 1.0)
    wait(plant, 1)
    assert plant.position[0, 2] == 0


def test_it_lands_once_it_is_told_that_the_set_points_have_stopped(plant):
    plant.firmware.notify_setpoints_stop(0)
    plant.firmware.land(0, 0.02, 3.0)
    wait(plant, 3.5)
    assert (plant.position[0, 2], plant.contacts.count) == (0, 0)
    assert not (plant.firmware.is_flying | plant.firmware.is_locked).any()


def test_downwash_is_a_contact(plant):
    plant.firmware.stream(np.array([0, 1]), np.array([[0, 0, 1], [0, 0, 0.3]]), np.zeros((2, 3)))
    for _ in range(2):
        wait(plant, 0.4)
        plant.firmware.stream(
            np.array([0, 1]), np.array([[0, 0, 1], [0, 0, 0.3]]), np.zeros((2, 3))
        )
    assert plant.contacts.count == 1
