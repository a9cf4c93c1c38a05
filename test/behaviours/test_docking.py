import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.docks import DOCKS, DT, STAGING, WITH_DOCKS, Bench, Diary

from swarm_density_control import Controller, InputError, Role, SwarmState
from swarm_density_control.behaviours.docking.failures import Failures
from swarm_density_control.behaviours.docking.forecast import Forecast, is_pressing
from swarm_density_control.design.charging import Charging, dock_warnings
from swarm_density_control.fleet.errands import CANCELLED, Errand
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.sections.control import BatterySettings
from swarm_density_control.targets.target import Target

ONE_VISIT = ["APPROACHING", "ENTERING", "CHARGING", "LEAVING", "RETURNING", "NONE"]


@pytest.mark.parametrize(
    "values",
    [
        {"robot.can_reverse": False, "simulator.pose_noise": 0.002, "simulator.latency": 0.2},
        {"robot.model": "holonomic", "robot.command_frame": "world"},
        {"docks.poses": [-1.39, -0.4, 0]},
        {"simulator.engine": "mujoco", "robot.track_width": 0.16, "robot.max_acceleration": 1},
    ],
    ids=["forwards only", "no heading", "backed into", "mujoco"],
)
def test_a_low_robot_charges_against_a_wall_and_comes_back(values):
    if "simulator.engine" in values:
        pytest.importorskip("mujoco")
    diary = Diary({**values, "duration": 36})
    assert diary.errands[-6:] == ONE_VISIT and len(diary.errands) <= 7
    assert diary.charge[0] > 0.85
    assert diary.summary["contacts"] == 0 and not diary.summary["holds"] and not diary.notes
    for errand, position, _, commands in diary.steps:
        assert errand == "NONE" or commands.role[0] != Role.LEADER
        if errand == "CHARGING":
            assert_allclose(position[0], DOCKS[0][:2], atol=0.04)
            assert not commands.velocity[0].any() and not commands.turn_rate[0]


def test_a_blocked_dock_is_given_up_without_a_contact():
    values = {"simulator.start_positions": [-0.4, -0.4, -1.25, -0.5, 0.9, -0.2]}
    dead = {"simulator.dead_robots": ["robot_1"], "simulator.death_time": 0.1}
    diary = Diary({**values, **dead, "duration": 70})
    assert "dock_0 is avoided: something is in the way" in diary.notes
    assert diary.charge[0] > 0.8 and diary.summary["contacts"] == 0


def test_with_every_dock_taken_a_robot_waits_out_of_the_way():
    values = {"docks.poses": list(DOCKS[0]), "simulator.start_charge": [0.17, 0.1, 1]}
    diary = Diary({**values, "duration": 70})
    assert diary.errands[:4] == ["WAITING", *ONE_VISIT[:3]]
    place = [position[0] for errand, position, *_ in diary.steps if errand == "WAITING"][-1]
    assert np.linalg.norm(place - (0.6, 0)) > 0.9
    assert diary.charge.min() > 0.85 and diary.summary["contacts"] == 0


def test_a_robot_that_stands_in_a_lane_is_moved_out_of_it():
    # The second robot has no charge to lead with, so only the lane can move it.
    starts = {"simulator.start_positions": [-0.5, -0.4, -1.15, -0.42, 0.9, -0.2]}
    diary = Diary({**starts, "swarm.plastic_fraction": 0.1, "duration": 25})
    assert "CHARGING" in diary.errands and diary.summary["contacts"] == 0


def test_without_docks_a_tired_robot_parks_and_returns_with_a_new_battery():
    def swap(step):
        if 15 < step.time < 15.3:
            step.plant.charge = np.ones(3)

    values = {"docks.poses": None, "battery.retire": True, "battery.reserve": 0.2}
    diary = Diary({**values, "duration": 25}, swap)
    assert diary.errands == ["WAITING", "RETURNING", "NONE"]
    assert np.linalg.norm(diary.steps[70][1][0] - (0.6, 0)) > 0.9
    # The other two close the gap, and they alone are scored.
    assert_allclose(diary.steps[70][1][1:].mean(axis=0), (0.6, 0), atol=0.12)
    assert np.interp(14, diary.result.metrics["time"], diary.result.metrics["shape_error"]) < 0.5


PERSON = Obstacles(np.array([[-1.1, -0.1]]), np.array([0.25]), np.zeros((1, 2)))


def test_a_new_controller_leaves_a_robot_on_its_dock_until_it_is_full():
    bench = Bench(DOCKS[1])
    bench.charge[0] = 0.6
    assert not bench.run(2).velocity[0].any() and bench.errand is Errand.CHARGING
    bench.charge[0] = 0.9
    goal = bench.run(2).dock_goals[0]
    assert goal.is_undocking and goal.dock == 1


@pytest.mark.parametrize(
    "trouble", [{"obstacles": PERSON}, {"drivable": np.arange(3) > 0}], ids=["person", "hold"]
)
def test_an_action_neither_starts_nor_goes_on_when_it_is_not_safe(trouble):
    bench = Bench(STAGING)
    assert not bench.run(2, **trouble).dock_goals
    assert bench.run(2).dock_goals
    assert not bench.run(DT, **trouble).dock_goals


def test_an_action_that_drives_elsewhere_is_cancelled():
    bench = Bench(STAGING)
    assert bench.run(1).dock_goals
    bench.poses[0, 1] += 0.35
    assert not bench.run(DT).dock_goals


def test_stops_are_no_fault_of_the_dock():
    bench = Bench(STAGING)
    for _ in range(3):
        goal = bench.run(4).dock_goals[0]
        goal.has_ended, goal.problem = True, CANCELLED
    assert not bench.controller.warnings


def test_a_robot_that_cannot_undock_is_named_and_never_dragged_off():
    bench = Bench(DOCKS[0])
    for bench.charge[0] in (0.5, 0.7, 0.9):
        bench.run(1)
    for seconds in (4, 4, 10):
        commands = bench.run(seconds)
        assert not commands.velocity[0].any() and not commands.turn_rate[0]
        commands.dock_goals[0].has_ended, commands.dock_goals[0].problem = True, "it is jammed"
    assert "robot_0 cannot leave its dock: it is jammed." in bench.controller.warnings


def test_a_robot_that_fails_everywhere_does_not_close_the_docks():
    failures = Failures(2, 3)
    failures.add(0, 0, "no", 0)
    assert failures.avoided_by(1, 1).tolist() == [True, False, False]
    failures.add(0, 1, "no server", 5)
    assert not failures.avoided_by(1, 6).any()
    assert failures.avoided_by(0, 6).tolist() == [True, True, False]
    assert failures.warnings("ab", "xyz") == ["a could not charge at x, y: no server."]
    assert not failures.avoided_by(0, 700).any()


def test_a_newcomer_in_a_reused_seat_inherits_no_failures_and_no_charge():
    seats = {"swarm.count": None, "swarm.names": ["r*"], "swarm.capacity": 1}
    values = {key: value for key, value in WITH_DOCKS.items() if ".start_" not in key}
    controller = Controller(scenario_from(values | seats | {"swarm.joined": ["r1"]}))
    controller.step(SwarmState(np.zeros((1, 2)), charge=np.array([0.8])), DT)
    site = controller.docking.site
    site.failures.add(0, 0, "no server", 0)
    site.failures.add(0, 1, "no server", 0)
    controller.update({"swarm.joined": ["r2"]})
    controller.step(SwarmState(np.zeros((1, 2)), charge=np.array([np.nan])), DT)
    assert not controller.warnings and np.isnan(site.forecast.charge[0])


def test_rates_are_learnt_from_a_coarse_and_noisy_gauge():
    forecast, random = Forecast(BatterySettings(), np.full(8, 0.15), 2), np.random.default_rng(0)
    is_docked = np.arange(8) < 2
    for time in range(1500):
        true = np.where(is_docked, 0.2 + 4e-4 * time, 0.9 - 2e-4 * time)
        forecast.observe((true + random.normal(0, 0.003, 8)).round(2), is_docked, time)
    assert_allclose(forecast.drain.mean(), 2e-4, rtol=0.3)
    assert_allclose(forecast.fill.mean(), 4e-4, rtol=0.3)


@given(st.lists(st.floats(0, 100), min_size=1, max_size=12), st.integers(1, 4))
def test_a_queue_is_pressing_if_anyone_would_be_served_late(spare, docks):
    spare = np.sort(spare)
    turns = 20.0 * (np.arange(len(spare)) // docks)
    assert is_pressing(spare, np.full(len(spare), 20.0), np.zeros(docks)) == (spare <= turns).any()


TWO_KINDS = {
    "swarm.count": None, "kinds.a.names": ["a0"], "kinds.b.names": ["b0", "b1"],
    "kinds.a.docks.use": ["dock_1"], "kinds.b.docks.use": ["dock_0"],
}  # fmt: skip


def test_a_robot_passes_a_nearer_dock_that_does_not_fit_its_kind():
    diary = Diary({**TWO_KINDS, "duration": 30})
    place = [position[0] for errand, position, *_ in diary.steps if errand == "CHARGING"][-1]
    assert_allclose(place, DOCKS[1][:2], atol=0.04)
    assert diary.charge[0] > 0.85 and not diary.notes


def test_a_kind_is_told_of_a_dock_that_does_not_exist_and_of_too_few_docks():
    with pytest.raises(InputError, match=r"kinds\.a\.docks\.use names 'dock_7'.*dock_0, dock_1"):
        scenario_from(WITH_DOCKS | TWO_KINDS | {"kinds.a.docks.use": ["dock_7"]})
    scenario = scenario_from(WITH_DOCKS | TWO_KINDS)
    (warning,) = dock_warnings(scenario, Target.of(scenario), Charging(2, 2.0))
    assert warning.startswith("b0, b1: docks.use leaves them 1 of the docks, and they need 2")
