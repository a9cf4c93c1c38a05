"""Docking with real habits: gauges that mislead, goals that fail, and contacts that are lost."""

import numpy as np
import pytest
from support.docks import DOCKS, STAGING, Bench, Diary

from swarm_density_control import Scenario
from swarm_density_control.behaviours.docking.forecast import Forecast
from swarm_density_control.behaviours.docking.stay import Stay
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import Obstacles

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


@pytest.mark.parametrize(
    ("gauge", "lost_at"), [("exact", 0.25), ("voltage", 0.45), ("voltage", 0.17), ("voltage", 0.28)]
)
def test_a_gauge_soon_shows_that_a_fast_charge_has_stopped(gauge, lost_at):
    lost = []

    def slip(step):
        if not lost and step.plant.charge[0] > lost_at:
            lost.append(step.time)
            step.plant.chargers._has_slipped = np.array([True])

    values = {"simulator.gauge": gauge, "simulator.charge_rate": 0.04, "duration": 125}
    diary = Diary({**VOLTAGE, **values}, slip)
    assert diary.errands.count("CHARGING") == 2 and diary.charge[0] > 0.7 and not diary.notes


def test_early_signs_of_lost_contact_blame_no_dock_and_have_an_end():
    bench, visits = Bench(DOCKS[0], {"docks.kind": "pad"}, dt=1), 0
    for _ in range(150):
        bench.charge[0] -= 1e-4
        was_charging = bench.errand is Errand.CHARGING
        bench.run(1)
        visits += bench.errand is Errand.CHARGING and not was_charging
        is_off = bench.errand in (Errand.LEAVING, Errand.APPROACHING)
        bench.poses[0, 0] = -0.89 if is_off else DOCKS[0][0]
    assert visits == 2 and bench.errand is Errand.CHARGING
    assert not any("avoided" in warning for warning in bench.controller.warnings)


@pytest.mark.parametrize("has_charged_slowly", [False, True])
def test_a_gauge_with_no_lag_is_doubted_only_until_a_slow_charge_was_seen(has_charged_slowly):
    forecast = Forecast(Scenario().battery, np.zeros(2), docks=2)
    for time in range(200):
        other = 0.3 + 3e-4 * time * has_charged_slowly
        forecast.observe(np.array([0.2, other]), np.array([False, True]), time)
    stay = Stay(forecast, 0)
    for time in range(30):
        forecast.observe(np.array([0.35 if time else 0.2, other]), np.ones(2, bool), 200 + time)
        stay.observe(1)
    assert stay.seems_loose != has_charged_slowly


def test_the_noise_and_the_steps_of_a_gauge_are_no_sign_of_lost_contact():
    random = np.random.default_rng(0)
    for readings in (
        random.normal(0.3, 0.005, 200),
        np.repeat([0.31, 0.3, 0.29, 0.3], [15, 8, 8, 40]),
    ):
        bench = Bench(DOCKS[0], {"docks.kind": "pad"}, dt=1)
        for bench.charge[0] in readings:
            bench.run(1)
            assert bench.errand is Errand.CHARGING


def test_a_robot_whose_drift_keeps_it_off_a_pad_is_held_and_the_pad_is_not_blamed():
    odometry = {"topics.pose": "{name}/odom", "topics.pose_type": "nav_msgs/msg/Odometry"}
    odometry |= {"simulator.start_positions": None, "topics.start_poses": [1, 0.5, 0]}
    holds = []
    diary = Diary(
        {**ALONE, **odometry, "duration": 45}, lambda step: holds.append(step.status.holds[0])
    )
    assert diary.errands[-1] == "ENTERING" and holds[-1] == Hold.DRIFTED
    assert "avoided" not in diary.notes and not diary.summary["contacts"]


@pytest.mark.parametrize("rate", [0, 0.005])
def test_a_robot_that_may_have_missed_its_pad_must_show_a_gain(rate):
    bench, drift = Bench((-0.89, -0.4, np.pi), {"docks.kind": "pad"}, dt=1), np.array([0.1, 0, 0])
    bench.run(2)
    bench.poses[0], lost = DOCKS[0], False
    for _ in range(60):
        bench.charge[0] += rate * 2
        bench.run(1, drift=drift, doubt=drift)
        lost |= bench.controller.docking.lost[0]
    said = bench.controller.status(np.zeros(3, int)).errands[0]
    assert (lost, said) == ((False, Errand.CHARGING) if rate else (True, Errand.ENTERING))


def test_a_robot_that_is_carried_out_of_its_lane_takes_a_route_back():
    bench = Bench((-0.89, -0.4, np.pi), {"docks.kind": "pad"}, dt=1)
    bench.run(2)
    assert bench.errand is Errand.ENTERING
    bench.poses[0] = 0, 0.6, 0
    bench.run(1)
    assert bench.errand is Errand.APPROACHING


@pytest.mark.parametrize("aside", [0.1, 0.45])
def test_a_robot_that_ends_up_beside_its_pad_is_not_taken_to_charge(aside):
    bench = Bench((-0.89, -0.4, np.pi), {"docks.kind": "pad"}, dt=1)
    bench.run(2)
    bench.poses[0] = np.add(DOCKS[0], (0, -aside, 0))
    bench.run(1)
    assert bench.errand is Errand.LEAVING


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


def test_people_who_cross_a_lane_only_pause_the_action_until_they_are_too_many():
    bench, person = Bench(STAGING, dt=1), Obstacles.standing(np.array([[-1.1, -0.4]]), 0.2)
    for _ in range(6):
        assert bench.run(5).dock_goals and bench.errand is Errand.ENTERING
        commands = bench.run(2, obstacles=person)
        assert not commands.dock_goals
    assert bench.errand is not Errand.ENTERING


@pytest.mark.parametrize(
    ("y", "speed", "goes_on"), [(0.7, -1.2, False), (0.7, 1.2, True), (0.1, 0.2, False)]
)
def test_an_action_stops_for_a_person_who_is_near_or_soon_will_be(y, speed, goes_on):
    bench = Bench(STAGING)
    assert bench.run(1).dock_goals
    person = Obstacles(*map(np.array, ([[STAGING[0], y]], [0.25], [[0, speed]], [0], [0.3])))
    assert bool(bench.run(0.2, obstacles=person).dock_goals) == goes_on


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
