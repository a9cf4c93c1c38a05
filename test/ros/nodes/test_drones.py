"""Drones behind Crazyswarm2's interface, over real DDS."""

import signal

import numpy as np
import pytest
from support.drones import PAIR, Hall, crazyflie_interfaces
from support.processes import COMMAND

pytestmark = pytest.mark.ros


@pytest.fixture(autouse=True, scope="module")
def _interfaces():
    with crazyflie_interfaces():
        yield


@pytest.mark.usefixtures("priority")
def test_the_guard_lands_the_drones_of_a_killed_controller_on_spots_of_their_own(lab):
    hall = Hall(lab, PAIR, ("simulator", "guard", "controller"))
    hall.take_off(2)
    lab.wait_for(lambda: np.abs(hall.position[:, :2]).max() < 0.1)
    assert "swarm_guard" not in lab.status()["message"]
    hall.nodes["controller"].popen.kill()
    hall.nodes["guard"].popen.send_signal(signal.SIGINT)  # As `ros2 launch` then does.
    hall.wait_until_landed()
    lab.wait_for(hall.nodes["guard"].has_ended)


def test_arming_is_refused_without_a_server(lab):
    Hall(lab, PAIR, ["controller"])
    assert "there is no service" in lab.arm().message


def test_doctor_names_a_low_battery_and_a_drone_that_the_server_lacks(lab):
    hall = Hall(lab, {**PAIR, "simulator.start_charge": [1, 0.1]}, ["simulator"])
    lab.wait_for(lambda: np.isfinite(hall.position).all())
    doctor = lab.spawn(*COMMAND, "doctor", "crazyflie", "--set", "swarm.names=[cf1, cf2, cf3]",
                       "--set", "control.rate=10", "--seconds", "3")  # fmt: skip
    lab.wait_for(doctor.has_ended)
    assert "cf1: ok" in doctor.log
    assert "cf2: battery: 10%" in doctor.log
    assert "cf3: server: there is no service" in doctor.log
