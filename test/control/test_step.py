"""Arming, stops, stalls, live changes and release, on a clock that the test controls."""

import numpy as np
import pytest

from swarm_density_control import InputError, load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.behaviours.flight import STOP_HOVER
from swarm_density_control.control.interlock import Mode
from swarm_density_control.control.stand_ins import GuardStep
from swarm_density_control.control.step import Step
from swarm_density_control.fleet.airspace import Phase
from swarm_density_control.fleet.holds import LATCHED, Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.loop import Loop

ROBOTS = {
    "swarm.count": 4,
    "control.rate": 10,
    "control.leader_ratio": 1000,
    "arena.cells": [16, 16],
}
DRONES = {
    "swarm.names": ["a", "b"],
    "control.rate": 10,
    "arena.cells": [12, 12, 8],
    "metrics.bandwidth": 0.9,
}


def robots(keys=(), is_interlocked=False):
    return Loop(load_scenario("demo", ROBOTS | dict(keys)), is_interlocked=is_interlocked)


def drones():
    loop = Loop(load_scenario("crazyflie", DRONES))
    assert (loop.run(5).commands.flight.phase == Phase.FLYING).all()
    return loop


def speed(period):
    return lengths(period.commands.velocity).max()


def test_robots_stand_until_armed_and_after_a_stop():
    loop = robots({"safety.start_armed": False}, is_interlocked=True)
    assert speed(loop.run(0.5)) == 0
    assert loop.step.interlock.arm() == (True, "armed")
    assert speed(loop.run(1)) > 0
    loop.step.interlock.stop()
    assert speed(loop.advance()) == 0
    assert loop.step.controller.time == pytest.approx(1)


def test_an_armed_start_waits_for_the_first_poses():
    loop = robots({"safety.start_armed": True, "simulator.latency": 0.3}, is_interlocked=True)
    loop.advance()
    assert "no pose yet" in loop.step.interlock.wait
    loop.run(0.5)
    assert loop.step.interlock.is_driving


@pytest.mark.parametrize("cause", ["stop", "stall"])
def test_robots_that_have_stopped_start_again_from_rest(cause):
    loop = robots({"robot.max_acceleration": 0.1, "robot.model": "holonomic"})
    assert speed(loop.run(1)) > 0.04
    if cause == "stop":
        loop.step.interlock.stop()
        loop.advance()
        loop.step.interlock.arm()
    else:
        loop.stall(1)
    assert next(filter(None, (speed(loop.advance()) for _ in range(20)))) <= 0.0101


def test_a_live_change_reaches_all_who_follow_and_a_bad_one_changes_nothing():
    loop = robots()
    followed = []
    loop.step.followers.append(followed.append)
    loop.step.change({"swarm.absent": ["robot_1"]})
    with pytest.raises(InputError):
        loop.step.change({"swarm.absent": [], "control.rate": 5})
    assert loop.advance().status.holds.tolist() == [0, Hold.ABSENT, 0, 0]
    assert [scenario.swarm.absent for scenario in followed] == [("robot_1",)]


def test_release_frees_a_robot_that_went_astray():
    mishap = {"simulator.mishap": "reversed_motors", "simulator.mishap_robots": ["robot_0"]}
    loop = robots(mishap | {"simulator.mishap_time": 0.5, "safety.motion_check": "stop"})
    assert loop.run(5).status.holds[0] in LATCHED
    assert loop.step.release().tolist() == [0]
    assert loop.advance().status.holds[0] not in LATCHED


@pytest.mark.parametrize("knows_of_the_other", [True, False])
def test_a_standby_latches_moving_robots_only_if_it_thinks_itself_alone(knows_of_the_other):
    loop = robots({"safety.motion_check": "stop", "safety.start_armed": False})
    standby = Step(loop.step.scenario)
    for _ in range(60):
        period = loop.advance()
        standby.perception.observe_poses(period.samples, period.time)
        if knows_of_the_other:
            standby.driven_by_another(period.time)
        standby.written(standby.update(period.time), period.time)
    assert np.isin(standby.status(period.time).holds, LATCHED).any() != knows_of_the_other


def test_stopped_drones_hover_and_then_land():
    loop = drones()
    loop.step.interlock.stop()
    assert (loop.run(STOP_HOVER - 0.2).commands.flight.phase == Phase.FLYING).all()
    assert (loop.run(0.4).commands.flight.phase > Phase.FLYING).all()


def test_drones_land_after_a_long_stall_and_an_ending_step_cannot_be_armed():
    loop = drones()
    loop.stall(3)
    loop.run(8)
    assert (loop.step.interlock.mode, loop.step.needs_steering) == (Mode.UNARMED, False)
    assert loop.plant.contacts.count == loop.plant.firmware.cuts == 0
    loop.step.end()
    assert loop.step.interlock.arm() == (False, "Refused: the controller is ending.")


def test_a_guard_lands_drones_from_their_last_set_points():
    loop = drones()
    guard = GuardStep(loop.step.scenario)
    guard.stand_by(loop.step.start_stop.setpoints)
    orders = [guard.take_over(time) for time in np.arange(0, 10, 0.1) if guard.needs_steering]
    assert [bool(each.warning) for each in orders[:2]] == [True, False]
    assert (orders[15].commands.flight.phase == Phase.FLYING).all()
    assert not guard.needs_steering


def test_a_what_if_lands_when_the_recorded_drones_did(tmp_path):
    scenario = load_scenario("crazyflie", DRONES | {"duration": 6})
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        run_loop(
            scenario,
            lambda s: recorder.on_step(s.time, s.samples, s.commands, s.status, s.state.charge),
        )
    with open_recording(tmp_path / "bag") as recording:
        what_if = analyze(recording, settings={"seed": scenario.seed}).summary["what_if"]
    assert what_if["velocity_max_difference"] < 1e-5
