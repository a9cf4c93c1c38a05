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
    plant.firmware.arm(0, True)
    plant.firmware.arm(1, True)
    wait(plant, 1)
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


def test_the_motors_are_off_from_the_notice_until_a_landing_is_planned(plant):
    plant.firmware.notify_setpoints_stop(0)
    wait(plant, 0.2)
    assert plant.position[0, 2] < 0.85
    assert plant.firmware.cuts == 1


def test_a_set_point_erases_a_planned_landing(plant):
    plant.firmware.land(0, 0.02, 3.0)
    plant.firmware.stream(np.array([0]), np.array([[0, 0, 1.0]]), np.zeros((1, 3)))
    plant.firmware.notify_setpoints_stop(0)
    assert plant.firmware.cuts == 1


def test_disarming_in_the_air_stops_the_motors(plant):
    plant.firmware.arm(0, False)
    assert plant.firmware.cuts == 1


def test_a_take_off_is_refused_until_the_motors_are_checked(plant):
    plant.firmware.arm(1, False)
    plant.firmware.arm(1, True)
    wait(plant, 0.5)
    plant.firmware.takeoff(1, 1.0, 1.0)
    assert plant.firmware.supervisor_info[1] == 0x2
    wait(plant, 0.5)
    assert (plant.firmware.supervisor_info[1], plant.position[1, 2]) == (0x2 | 0x8, 0)


def test_a_crash_outlasts_the_tumble_but_a_tumble_on_the_floor_is_none(plant):
    plant.firmware.is_tumbled[:] = True
    wait(plant, 1)
    assert plant.firmware.supervisor_info.tolist() == [0x80 | 0x20, 0x20]
    plant.firmware.is_tumbled[:] = False
    plant.firmware.arm(0, True)
    assert plant.firmware.supervisor_info.tolist() == [0x80, 0x1]


def test_it_lands_by_a_plan_that_came_before_the_notice_and_ignores_a_repeat(plant):
    plant.firmware.land(0, 0.02, 3.0)
    plant.firmware.notify_setpoints_stop(0)
    plant.firmware.land(0, 0.02, 30.0)
    wait(plant, 3.5)
    assert (plant.position[0, 2], plant.contacts.count, plant.firmware.cuts) == (0, 0, 0)
    assert not (plant.firmware.is_flying | plant.firmware.is_locked).any()


def test_downwash_is_a_contact(plant):
    plant.firmware.stream(np.array([0, 1]), np.array([[0, 0, 1], [0, 0, 0.3]]), np.zeros((2, 3)))
    for _ in range(2):
        wait(plant, 0.4)
        plant.firmware.stream(
            np.array([0, 1]), np.array([[0, 0, 1], [0, 0, 0.3]]), np.zeros((2, 3))
        )
    assert plant.contacts.count == 1
