"""A scenario that leaves out `robot.radius` drives no real robots."""

import pytest
from support.lab import RESTLESS
from support.processes import COMMAND

pytestmark = pytest.mark.ros

NO_RADIUS = RESTLESS | {"robot.radius": None}


def test_real_robots_get_only_zeros_and_arming_and_the_doctor_say_why(lab):
    robots, file = lab.add_robots(), lab.scenario_file(NO_RADIUS)
    lab.drive_in_real_time()
    doctor = lab.spawn(*COMMAND, "doctor", file, "--seconds", "1")
    lab.wait_for(doctor.has_ended)
    assert doctor.popen.returncode == 1
    assert "all robots: scenario: robot.radius is not set" in doctor.log

    controller = lab.start_controller(file, sim_time=False)
    lab.wait_for(lambda: "robot.radius is not set" in lab.status().get("message", ""))
    assert lab.status()["state"] == "unarmed"
    reply = lab.arm()
    assert not reply.success
    assert reply.message.startswith("Refused: robot.radius is not set")
    lab.wait_for(lambda: all(len(robot.commands) > 10 for robot in robots))
    assert not any(robot.distance for robot in robots)
    assert "robot.radius is not set" in controller.log
