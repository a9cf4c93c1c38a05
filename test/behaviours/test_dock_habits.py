"""Docking with real habits: gauges that mislead, goals that fail, and contacts that are lost."""

import numpy as np
import pytest
from support.docks import DOCKS, STAGING, Bench, Diary

from swarm_density_control.fleet.errands import Errand

ONE_VISIT = ["APPROACHING", "ENTERING", "CHARGING", "LEAVING", "RETURNING", "NONE"]
ALONE = {
    "swarm.count": 1, "simulator.start_positions": [-0.3, -0.4], "simulator.start_charge": 0.17,
    "control.law": "transport", "control.rate": 2, "safety.command_timeout": 1.5,
    "safety.pose_timeout": 2, "target.centers": [0.2, -0.3],
}  # fmt: skip
VOLTAGE = {**ALONE, "simulator.gauge": "voltage", "simulator.idle_drain": 1e-4}
YES, NO = np.array([1, np.nan, np.nan]), np.array([0, np.nan, np.nan])


def moves(commands):
    return commands.velocity[0].any() or commands.turn_rate[0] != 0


@pytest.mark.parametrize("seed", range(3))
def test_wrong_first_readings_and_the_load_of_driving_send_no_robot_to_a_dock(seed):
    values = {"simulator.start_charge": 0.6, "target.centers": [1.1, 0.5], "robot.max_speed": 0.05}
    assert Diary({**VOLTAGE, **values, "seed": seed, "duration": 70}).errands == ["NONE"]


def test_a_gauge_that_reads_full_as_contacts_close_ends_no_visit_and_blames_no_dock():
    diary = Diary({**VOLTAGE, "simulator.charge_rate": 3e-4, "duration": 150})
    assert diary.errands[-3:] == ONE_VISIT[:3] and "LEAVING" not in diary.errands
    assert not diary.notes


def test_what_a_charger_adds_to_the_reading_is_learnt():
    def run_down(step):
        if step.time == 230:
            step.plant.charge = np.array([0.17])

    values = {"battery.resume": 0.5, "simulator.charge_rate": 0.005, "duration": 380}
    diary = Diary({**VOLTAGE, **values}, run_down)
    assert diary.errands.count("CHARGING") == 2 and diary.errands[-1] != "CHARGING"
    assert diary.charge[0] > 0.49


def test_a_gauge_that_recovers_at_rest_is_not_taken_for_a_dock_that_charges():
    values = {"simulator.broken_docks": ["dock_0"], "simulator.idle_drain": 1e-3}
    low = {"simulator.start_charge": 0.6, "battery.reserve": 0.6, "duration": 330}
    diary = Diary({**VOLTAGE, **values, **low})
    assert diary.errands.count("CHARGING") == 3 and diary.charge[0] > 0.7
    assert "dock_0 is avoided: it does not charge" in diary.notes and "dock_1" not in diary.notes


def test_a_parked_robot_does_not_return_because_its_gauge_recovers():
    bench = Bench(STAGING, {"docks.poses": None, "battery.retire": True}, dt=1)
    for bench.charge[0] in (0.12, 0.18, 0.24):
        bench.run(3)
        assert bench.errand is Errand.WAITING


@pytest.mark.parametrize("kind", ["pad", "create3", "nav2"])
def test_a_robot_that_loses_contact_docks_again(kind):
    def slip(step):
        if step.time == 40:
            assert step.plant.chargers.is_charging[0]
            step.plant.chargers._has_slipped = np.array([True])

    values = {"docks.kind": kind, "robot.can_reverse": False, "simulator.charge_rate": 0.02}
    more = {"simulator.idle_drain": 0.002, "duration": 105 if kind == "create3" else 190}
    diary = Diary({**ALONE, **values, **more}, slip)
    assert diary.errands.count("CHARGING") == 2 and diary.charge[0] > 0.7
    assert not diary.notes and diary.summary["contacts"] == 0


def test_a_robot_backs_onto_its_dock_and_is_found_there():
    values = {"docks.kind": "nav2", "docks.backwards": True}
    diary = Diary({**ALONE, **values, "duration": 55})
    assert diary.errands[-6:] == ONE_VISIT and not diary.notes
    assert all(np.cos(turn[0]) > 0.9 for errand, _, turn, _ in diary.steps if errand == "CHARGING")
    bench = Bench((*DOCKS[0][:2], 0), {"docks.kind": "nav2"})
    assert not moves(bench.run(1)) and bench.errand is Errand.CHARGING


def test_a_robot_that_says_it_is_docked_is_so_whatever_its_pose_or_its_action_says():
    bench = Bench((-1.15, -0.3, 2))
    assert not moves(bench.run(2, docked=YES)) and bench.errand is Errand.CHARGING
    for status_delay in (0.2, 2):
        bench = Bench(STAGING)
        goal = bench.run(1, docked=NO).dock_goals[0]
        bench.poses[0] = DOCKS[0]
        bench.run(0.2, docked=NO)
        goal.end("it failed")
        bench.run(status_delay, docked=NO if status_delay > 1 else YES)
        assert not bench.run(5, docked=YES).dock_goals and bench.errand is Errand.CHARGING


def test_a_robot_on_a_dock_that_is_not_listed_stays_there_and_is_named():
    bench = Bench((0, 0.6, 0))
    assert not moves(bench.run(2, docked=YES))
    assert "robot_0: docked where no dock is listed" in " ".join(bench.controller.warnings)


def test_a_goal_that_moves_nothing_is_dropped_and_a_create_3_comes_nearer():
    bench = Bench(STAGING, dt=1)
    assert bench.run(5).dock_goals
    commands = bench.run(25)
    assert not commands.dock_goals and commands.velocity[0, 0] > 0


@pytest.mark.parametrize(("says", "answer"), [(NO, None), (None, False)])
def test_a_charged_robot_that_is_not_docked_is_driven_off(says, answer):
    bench = Bench(DOCKS[0], dt=1)
    for bench.charge[0] in (0.5, 0.7, 0.9):
        commands = bench.run(2)
    commands.dock_goals[0].end("the action failed", answer)
    commands = bench.run(5, docked=says)
    assert moves(commands) and not commands.dock_goals


def test_undocking_is_given_up_until_a_release_or_until_the_battery_drains():
    bench, calls = Bench(DOCKS[0], dt=5), 0
    for step in range(700):
        bench.charge[0] = min(0.5 + 0.2 * step, 0.95)
        for goal in (commands := bench.run(5, docked=YES)).dock_goals.values():
            goal.end("it is jammed", True)
            calls += 1
        assert not moves(commands)
    assert 3 < calls < 10
    bench.controller.docking.site.failures.forgive()
    bench.run(5, docked=YES).dock_goals[0].end("it is jammed", True)
    bench.charge[0] = 0.8
    for _ in range(8):
        for goal in (commands := bench.run(5, docked=YES)).dock_goals.values():
            goal.end("it is jammed", True)
    assert moves(commands)


@pytest.mark.parametrize(("charge", "gives_way"), [(0.3, False), (0.22, True)])
def test_a_robot_gives_its_dock_to_one_that_would_switch_off(charge, gives_way):
    values = {"docks.poses": list(DOCKS[0]), "battery.cut_off": 0.12}
    bench = Bench(DOCKS[0], values, dt=1)
    bench.charge[:2] = 0.6, charge
    bench.run(3)
    assert (bench.errand is Errand.LEAVING) == gives_way


def test_a_robot_that_would_run_flat_tries_an_avoided_dock_sooner():
    bench = Bench(STAGING, {"docks.poses": list(DOCKS[0]), "battery.cut_off": 0.12}, dt=5)
    bench.controller.docking.site.failures.add(0, 0, "it was blocked", 0)
    assert not bench.run(50).dock_goals and bench.errand is Errand.WAITING
    assert bench.run(25).dock_goals


def test_no_robot_makes_a_trip_for_what_a_charger_would_only_add_to_its_reading():
    for charge, errand in ((0.75, Errand.NONE), (0.6, Errand.ENTERING)):
        bench = Bench(STAGING, {"docks.poses": list(DOCKS[0])}, dt=1)
        bench.charge[:] = charge, charge + 0.05, charge + 0.05
        bench.run(3)
        assert bench.errand is errand
