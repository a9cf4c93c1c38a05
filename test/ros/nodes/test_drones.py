"""Drones behind Crazyswarm2's interface, over real DDS."""

import signal

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from support.drones import PAIR, PAIR_ON_A_CLOCK, Hall, SteppedHall, crazyflie_interfaces
from support.processes import COMMAND

from swarm_density_control import load_scenario
from swarm_density_control.links.realms import REAL
from swarm_density_control.messages.crazyflie import (
    FULL_STATE,
    STATUS,
    encode_full_states,
    encode_status,
)
from swarm_density_control.ros.io.drone_requests import service_class
from swarm_density_control.ros.io.drone_server import DroneServer
from swarm_density_control.ros.io.transport import RELIABLE, Outbox
from swarm_density_control.ros.tools.drone_survey import DroneSurvey
from swarm_density_control.scenario.files import read_sections
from swarm_density_control.simulation.drones import DronePlant

pytestmark = pytest.mark.ros


@pytest.fixture(autouse=True, scope="module")
def _interfaces():
    with crazyflie_interfaces():
        yield


def test_the_guard_lands_the_drones_of_a_killed_controller_on_spots_of_their_own(lab):
    hall = SteppedHall(lab, PAIR, ("simulator", "guard", "controller"))
    hall.take_off(2)
    lab.wait_for(lambda: np.abs(hall.position[:, :2]).max() < 0.1)
    assert "swarm_guard" not in lab.status()["message"]
    hall.nodes["controller"].popen.kill()
    hall.nodes["guard"].popen.send_signal(signal.SIGINT)  # As `ros2 launch` then does.
    hall.wait_until_landed()
    lab.wait_for(hall.nodes["guard"].has_ended)


def test_ctrl_c_lands_the_drones_under_power_and_disarms_them(lab):
    hall = Hall(lab, PAIR_ON_A_CLOCK | {"simulator.speed": 1}, realm=REAL)
    hall.take_off(2)
    hall.nodes["controller"].popen.send_signal(signal.SIGINT)
    lab.wait_for(hall.nodes["controller"].has_ended)
    hall.wait_until_landed()
    # A drone that is left armed says so for 5 s more.
    assert hall.simulator["armed"] == "0"


def test_a_controller_that_fails_in_flight_still_hands_its_drones_to_their_firmware(lab):
    keys = {**PAIR, "target.centers": [0.5, 0, 0.6, -0.5, 0, 0.6]}
    hall = Hall(lab, keys, ["simulator"], REAL)
    (values,) = read_sections(hall.file).values()
    with lab.controller_in_process(values, sim_time=False) as controller:
        hall.take_off(2)
        controller.is_stalled = True
        controller.finish()  # As after an exception: no executor runs any more.
    hall.wait_until_landed()


def test_the_simulated_server_passes_a_set_point_on_before_a_later_request(lab):
    scenario = load_scenario("crazyflie", {"swarm.names": ["cf1"]})
    plant, place = DronePlant(scenario), np.array([[0.0, 0, 1]])
    plant.firmware.arms_itself[:] = True
    server = DroneServer(lab.node, scenario, plant)
    setpoints = Outbox(lab.node, ["cf1/cmd_full_state"], FULL_STATE, RELIABLE)
    lab.wait_for(setpoints.publishers[0].get_subscription_count)
    setpoints.send(enumerate(encode_full_states(0, "world", place, np.zeros(1), 0 * place)))
    setpoints.flush(seconds=10)
    lab.call(service_class(lab.node, "land"), "cf1/land", duration=Duration(sec=2))
    server.read()  # As in the simulator's next step. A set-point would now erase the landing.
    lab.call(service_class(lab.node, "notify_setpoints_stop"), "cf1/notify_setpoints_stop")
    assert server.received == 1
    assert plant.firmware.is_flying.all()


def test_doctor_fails_a_drone_that_cannot_be_armed(lab):
    infos = {"sound": 0x1, "upright": 0x80, "deck": 0x800, "mute": 0}
    scenario = load_scenario("crazyflie", {"swarm.names": list(infos)})
    survey = DroneSurvey(lab.node, scenario)
    statuses = Outbox(lab.node, scenario.robot_topics("{name}/status"), STATUS, RELIABLE)

    def problems():
        statuses.send(enumerate(encode_status(0, 1, info) for info in infos.values()))
        survey.listen()
        return [text for _, text in survey.problems(np.zeros((4, 3))) if text.startswith("status")]

    lab.wait_for(lambda: len(problems()) == 4)
    causes = "no service `arm`", "crashed", "a deck", "cannot be armed"
    assert all(cause in text for cause, text in zip(causes, problems(), strict=True))


def test_simulated_drones_neither_call_nor_serve_the_services_of_real_ones(lab):
    hall, calls = Hall(lab, PAIR_ON_A_CLOCK), []
    for service in ("arm", "takeoff", "notify_setpoints_stop", "land"):
        lab.node.create_service(
            service_class(lab.node, service),
            f"cf1/{service}",
            lambda _, reply: calls.append(reply) or reply,
        )
    hall.take_off(2)
    assert not calls
    services = {name for name, _ in lab.node.get_service_names_and_types()}
    assert {"/simulated/all/emergency", "/simulated/cf2/land"} <= services
    assert "/all/emergency" not in services


def test_arming_is_refused_without_a_server(lab):
    Hall(lab, PAIR, ["controller"])
    assert "there is no service" in lab.arm().message


def test_doctor_names_a_low_battery_and_a_drone_that_the_server_lacks(lab):
    hall = Hall(lab, {**PAIR, "simulator.start_charge": [1, 0.1]}, ["simulator"])
    lab.wait_for(lambda: np.isfinite(hall.position).all())
    doctor = lab.spawn(*COMMAND, "doctor", "crazyflie", "--set", "swarm.names=[cf1, cf2, cf3]",
                       "--set", "control.rate=10", "--seconds", "2")  # fmt: skip
    lab.wait_for(doctor.has_ended)
    assert "cf1: ok" in doctor.log
    assert "cf2: battery: 10%" in doctor.log
    assert "cf3: server: there is no service" in doctor.log
