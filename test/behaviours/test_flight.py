"""Whole flights in one process. The plant counts a fall, or a drone in downwash, as a contact."""

import json
from dataclasses import replace

import numpy as np
import pytest

from swarm_density_control import Controller, SwarmState, load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.cli.main import main
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.airspace import Phase, Setpoints
from swarm_density_control.recording.source import open_recording
from swarm_density_control.results.placement import score
from swarm_density_control.scenario.pose_types import NAMED_POSES
from swarm_density_control.simulation.closed_loop import run_loop

QUICK = {
    "swarm.names": ["a", "b", "c"],
    "control.rate": 10,
    "duration": 7,
    "arena.cells": [12, 12, 8],
    "metrics.bandwidth": 0.9,  # Scores on a fine grid would cost more than the flight.
    "simulator.start_positions": [0.6, 0, 0, -0.6, 0.1, 0, 1.5, 1.5, 0],
}
# With one spare, this puts a and b one above the other.
COLUMN = {"target.centers": [0, 0, 0.5, 0, 0, 1.7], "target.sigma": 0.1, "swarm.spares": 1}


class Log:
    """Flies a scenario to its end, and checks that all came down whole but the `fallen`."""

    def __init__(self, keys, at=None, event=None, fallen=0):
        self.phase, self.position = [], []

        def on_step(step):
            self.phase.append(step.commands.flight.phase)
            self.position.append(step.plant.position)
            self.plant = step.plant
            if len(self.phase) == at:
                event(step)

        self.result = run_loop(load_scenario("crazyflie", {**QUICK, **keys}), on_step)
        self.phase, self.position = np.array(self.phase), np.array(self.position)
        self.notes = " ".join(self.result.notes)
        assert not (self.position[-1, :, 2] > 0).any()
        assert not self.plant.firmware.is_flying.any()
        assert self.plant.firmware.cuts == fallen
        assert not (self.plant.firmware.is_armed & ~self.plant.firmware.arms_itself).any()
        assert self.result.summary["contacts"] == self.plant.firmware.is_locked.sum() == fallen
        assert self.plant.firmware.longest_lapse < 0.45

    def first(self, phase):
        """The step at which each drone entered it, or -1."""
        has = self.phase == phase
        return np.where(has.any(axis=0), has.argmax(axis=0), -1)


@pytest.mark.parametrize("rate", [5, 10, 20])
def test_the_motors_run_until_each_drone_is_down_and_then_it_is_disarmed(rate):
    log = Log({"control.rate": rate, "duration": 3.5})
    assert (log.first(Phase.LANDING) > 0).all()


def test_each_drone_takes_off_when_it_says_that_it_can_and_the_wait_has_an_end():
    def slow_motors(step):
        step.plant.firmware.motor_check[:2] = 1.95, np.inf
        for drone in (0, 1):
            step.plant.firmware.arm(drone, False)
            step.plant.firmware.arm(drone, True)

    log = Log({"duration": 6}, 1, slow_motors)
    slow, broken, sound = log.first(Phase.TAKING_OFF)
    assert broken < 0 < sound < 15 < slow
    assert log.phase[59].tolist() == [Phase.FLYING, Phase.GROUNDED, Phase.FLYING]
    assert log.notes.startswith("b: never said that it can fly")


@pytest.mark.parametrize(
    ("before", "after", "soonest", "latest"),
    [
        pytest.param(None, None, 2.0, 2.6, id="no status: the longest check of the motors"),
        pytest.param(0xE, None, 0.5, 0.7, id="it arms itself"),
        pytest.param(0xA, 0xA, 1.5, 1.7, id="the first status is from before the arming"),
    ],
)
def test_how_long_a_take_off_waits(before, after, soonest, latest):
    controller = Controller(load_scenario("crazyflie", QUICK))
    state = SwarmState(np.reshape(QUICK["simulator.start_positions"], (3, 3)))
    for step in range(30):
        if info := {0: before, 1: before, 15: after}.get(step):
            controller.start_stop.hear([0], np.array([info]))
        if controller.step(state, 0.1).flight.phase[0] == Phase.TAKING_OFF:
            break
    assert soonest <= step / 10 <= latest


@pytest.mark.parametrize(
    ("fault", "words"),
    [("is_crashed", "crashed"), ("has_deck_fault", "a deck"), ("is_tumbled", "lies on its side")],
)
def test_a_drone_that_cannot_be_armed_is_named_with_its_fault(fault, words):
    log = Log({"duration": 2}, 1, lambda step: getattr(step.plant.firmware, fault).put(0, True))
    assert log.first(Phase.TAKING_OFF)[0] < 0
    assert f"a: {words}" in log.notes


def test_a_drone_that_was_stood_up_flies_after_a_release_but_not_a_crashed_one():
    controller = Controller(load_scenario("crazyflie", QUICK))
    state = SwarmState(np.reshape(QUICK["simulator.start_positions"], (3, 3)))
    for infos in ([0x20, 0xA0], [0x1, 0x80]):
        controller.start_stop.hear([0, 1], np.array(infos))
        assert not controller.step(state, 0.1).flight.phase[:2].any()
    controller.start_stop.release()
    assert controller.step(state, 0.1).flight.phase[:2].tolist() == [Phase.ARMING, Phase.GROUNDED]


def test_a_drone_that_is_put_down_later_takes_off():
    log = Log({"simulator.arrivals": ["c"], "simulator.arrival_times": [2], "duration": 7})
    assert (log.phase[69] == Phase.FLYING).all()
    assert not log.notes


def test_drones_that_stand_close_take_off_in_turn():
    log = Log({"simulator.start_positions": [0, 0, 0, 0.3, 0, 0, 1.5, 1.5, 0], "duration": 9})
    a, b, far = log.first(Phase.TAKING_OFF)
    assert a == far
    assert b > log.first(Phase.FLYING)[0]
    assert (log.phase[89] == Phase.FLYING).all()


@pytest.fixture(scope="module")
def stacked():
    return Log({**COLUMN, "duration": 10})


def test_stacked_drones_land_on_spots_of_their_own_and_the_spare_stays_down(stacked):
    log = stacked
    assert np.abs(log.position[99, :2, :2]).max() < 0.1
    assert np.linalg.norm(log.position[-1, 0] - log.position[-1, 1]) > 0.4
    assert not log.phase[:, 2].any()


@pytest.mark.parametrize(("trouble", "words"), [("flat", "low battery"), ("hidden", "lost pose")])
def test_the_upper_drone_lands_by_itself_the_lower_makes_way_and_the_spare_rises(
    stacked, trouble, words
):
    upper = int(np.argmax(stacked.position[89, :2, 2]))
    hidden = {"simulator.mishap": "hidden", "simulator.mishap_time": 9}
    keys = {**hidden, "simulator.mishap_robots": ["ab"[upper]]} if trouble == "hidden" else {}

    def drain(step):
        step.plant.charge[upper] = 0.2 if trouble == "flat" else 1

    log = Log({**COLUMN, **keys, "duration": 18}, 90, drain)
    assert log.phase[179].tolist() == [Phase.FLYING * (drone != upper) for drone in range(3)]
    assert np.abs(log.position[-1, upper]).max() < 0.1, "It came straight down."
    assert f"{'ab'[upper]}: grounded by a {words}" in log.notes
    assert not any(hold["moved"] for hold in log.result.summary["holds"]), "It is no runaway."


def test_a_pose_that_freezes_on_the_way_is_a_lost_one():
    log = Log({"simulator.mishap": "frozen_pose", "simulator.mishap_time": 3.2})
    assert 0 < log.first(Phase.RETURNING)[0] < 50
    assert "a: grounded by a lost pose" in log.notes


def test_one_bad_pose_ends_no_flight():
    def glitch(step):
        def once():
            del step.plant.sense
            samples = step.plant.sense()
            return replace(samples, position=samples.position + np.eye(3)[:, :1] * 0.8)

        step.plant.sense = once

    log = Log({}, 40, glitch)
    assert (log.position[44, 0] == log.position[48, 0]).all(), "It hovers meanwhile."
    assert (log.phase[69] == Phase.FLYING).all()


@pytest.mark.parametrize(
    ("start", "words"), [(1.77, "after leaving the arena"), (1.0, "not following its set-points")]
)
def test_a_drone_that_is_blown_away_lands(start, words):
    starts = {"simulator.start_positions": [start, 0, 0, -0.6, 0, 0, 0, 1.5, 0]}
    scenario = load_scenario("crazyflie", {**QUICK, **starts, "safety.max_jump": 1, "duration": 5})

    def blow(step):
        if 2.65 < step.time < 3.6:
            step.plant.position[0, 0] = min(start + 0.6, 2.02) + step.time / 1000

    notes = run_loop(scenario, blow).notes
    assert any(note.startswith("a: ") and words in note for note in notes)


def test_a_fallen_drone_is_named_and_sent_nothing_more():
    log = Log(
        {"swarm.spares": 1, "duration": 8},
        45,
        lambda step: step.plant.firmware.emergency(0),
        fallen=1,
    )
    assert not log.phase[51:, 0].any()
    assert log.phase[-1, 2] == 0 < log.first(Phase.TAKING_OFF)[2]
    assert "a: locked" in log.notes


def test_a_stop_hovers_and_then_lands():
    log = Log({"duration": 10}, 45, lambda step: step.control.interlock.stop())
    assert np.abs(log.position[45] - log.position[40]).max() > 0.1
    assert (log.position[63] == log.position[52]).all()
    assert (log.phase[94] == Phase.LANDING).all()


def test_nobody_lands_on_a_table():
    table = {"arena.obstacles": [-0.4, -0.4, 0, 0.4, 0.4, 0.5], "swarm.spares": 2, "duration": 10}
    log = Log({**table, "target.centers": [0, 0, 1.3], "target.sigma": 0.2,
               "simulator.start_positions": [0.9, 0, 0, -1, 1, 0, 1, 1, 0]})  # fmt: skip
    assert np.abs(log.position[99, 0, :2]).max() < 0.4 < np.abs(log.position[-1, 0, :2]).max()


def test_a_low_battery_never_takes_off():
    log = Log({"simulator.start_charge": [0.28, 1, 1], "duration": 1})
    assert log.phase.any(axis=0).tolist() == [False, True, True]


def test_a_drone_on_the_floor_does_not_count_for_the_scores():
    scenario = load_scenario("crazyflie", QUICK)
    flying = np.array([[-0.9, -0.6, 1.0], [0.9, 0.6, 1.6]])
    assert score(scenario, np.vstack([flying, [1.5, 1.5, 0.02]])) == score(scenario, flying)


@pytest.mark.parametrize(
    ("preset", "keys", "words"),
    [
        ("crazyflie", {"robot.command_frame": "body"}, "robot.command_frame: world"),
        ("crazyflie", {"control.rate": 1}, "control.rate of at least"),
        ("crazyflie", {"tracker.offsets": [0.1] * 18}, "frame that the drones fly in"),
        ("drones_3d", {"topics.command": "{name}/cmd_vel_legacy"}, "would not read a velocity"),
        ("demo", {"simulator.engine": "crazyflow"}, "is for drones"),
    ],
)
def test_what_cannot_fly_safely_is_refused(preset, keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(preset, keys)


def test_a_recorded_flight_is_scored_before_its_landing(tmp_path):
    values = {**QUICK, "topics.pose": "/poses", "topics.pose_type": NAMED_POSES}
    keys = [word for key, value in values.items() for word in ("--set", f"{key}={value}")]
    assert main(["simulate", "crazyflie", *keys, "--record", "--out", str(tmp_path / "out")]) == 0
    flown = json.loads((tmp_path / "out/summary.json").read_text())
    with open_recording(tmp_path / "out/recording") as recording:
        assert recording.duration > flown["duration"] + 2
        assert recording.has_commands
        analysed = analyze(recording).summary
    assert analysed["shape_error"] == pytest.approx(flown["shape_error"], rel=0.02)
    assert analysed["contacts"] == 0


def test_in_an_open_loop_a_drone_flies_from_its_first_recorded_set_point():
    controller = Controller(load_scenario("crazyflie", QUICK))
    controller.start_stop.is_open_loop = True
    position = np.reshape(QUICK["simulator.start_positions"], (3, 3))
    controller.step(SwarmState(position.copy()), 0.1)
    position[0, 2] = 0.4
    controller.start_stop.see_commanded(np.array([0]))
    phase = controller.step(SwarmState(position), 0.1).flight.phase
    assert phase.tolist() == [Phase.FLYING, Phase.ARMING, Phase.ARMING]


def test_a_drone_leaves_its_place_in_the_shape_while_another_comes_down_over_it():
    keys = {"target.centers": [0, 0, 0.6], "target.sigma": 0.1, "swarm.spares": 1}
    controller = Controller(load_scenario("crazyflie", {**QUICK, **keys}))
    position = np.array([[0.02, 0, 0.6], [0, 0, 2.1], [1.5, 1.5, 0]])
    phase = np.array([Phase.FLYING, Phase.RETURNING, Phase.GROUNDED])
    controller.start_stop.take_over(Setpoints(phase, position, np.zeros(3)))
    for _ in range(12):
        position = controller.step(SwarmState(position), 0.1).flight.position
    assert position[0, 0] > 0.4
    assert position[1, 2] - position[0, 2] > 0.9, "It left before the downwash came near."
