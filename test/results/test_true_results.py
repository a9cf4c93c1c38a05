"""No verdict says what the true positions contradict."""

import csv

import numpy as np
import pytest
from support.docks import WITH_DOCKS

from swarm_density_control import check_design, load_scenario, simulate
from swarm_density_control.cli.common import save_and_summarise
from swarm_density_control.fleet.state import ControlStatus, Obstacles
from swarm_density_control.report import charts
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.formed import ShapeJudge
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.files import scenario_from

STRIP = {"arena.size": [4.0, 0.2], "arena.cells": [40, 4], "swarm.count": 4}
BEST = np.array([[-1.5, 0], [-0.5, 0], [0.5, 0], [1.5, 0]])
PUSHED = np.array([[1.0, 0], *BEST[1:]])
TWO_DRONES = {
    "swarm.names": ["ada", "bob"], "simulator.start_positions": [-0.9, -0.6, 0, 0.9, 0.6, 0],
    "target.centers": [-0.9, -0.6, 0.7, 0.9, 0.6, 0.7], "arena.cells": [12, 12, 8],
    "target.sigma": 0.2, "control.rate": 10, "duration": 14, "metrics.bandwidth": 0.5,
}  # fmt: skip


def words_on(result):
    verdict = judge(result, check_design(result.scenario))
    return verdict.tone, " ".join([verdict.headline, verdict.reason, *verdict.concerns])


def watch(values, position_at, seconds=20, walker_at=None, **status):
    scenario = scenario_from(values | ({"topics.obstacles": "people"} if walker_at else {}))
    monitor, zeros = RunMonitor(scenario, seconds), np.zeros(scenario.robot_count, np.uint8)
    for time in np.arange(5 * seconds + 1) / 5:
        monitor.step(time, position_at(time), zeros, ControlStatus(time, zeros, **status))
        if walker_at:
            walkers = np.array([walker_at(time)], float)
            monitor.saw(time, position_at(time), Obstacles.standing(walkers, 0.3), walkers)
    return monitor.result(seconds)


@pytest.fixture
def twice(tmp_path):
    (file := tmp_path / "steps.yaml").write_text("- {kind: uniform, hold: 10}\n" * 2)
    return STRIP | {"target.kind": "sequence", "target.file": str(file)}


@pytest.mark.parametrize(("walker_y", "formed"), [(0.1, 2), (9, 1)])
def test_a_passer_by_at_the_end_of_a_hold_does_not_fail_the_shape(twice, walker_y, formed):
    result = watch(
        twice,
        lambda time: PUSHED if time > 16 else BEST,
        walker_at=lambda time: (-1.5, walker_y if 15 < time < 18 else 9),
    )
    assert f"formed {formed} of 2 shapes" in words_on(result)[1]
    assert (result.summary["formed"], result.summary["shapes_formed"]) == (formed == 2, formed)
    assert result.summary["shapes"][1]["stood"] == [[10.2, 16.2]]


def test_the_printed_summary_covers_every_shape(twice, tmp_path, capsys):
    save_and_summarise(watch(twice, lambda time: PUSHED if time < 10.1 else BEST), tmp_path)
    first, second = capsys.readouterr().out.splitlines()[:2]
    assert first.split()[:5] == ["shape", "1,", "uniform", "not", "formed,"]
    assert second.split()[:4] == ["shape", "2,", "uniform", "formed,"]


def test_each_shape_of_a_large_swarm_is_judged(twice):
    line = np.column_stack([np.linspace(-1.99, 1.99, 200), np.tile([-0.05, 0.05], 100)])
    result = watch(twice | {"swarm.count": 200}, lambda time: line if time > 10 else line / 4)
    assert "formed 1 of 2 shapes" in words_on(result)[1]
    assert [shape["formed"] for shape in result.summary["shapes"]] == [False, True]


@pytest.mark.parametrize(
    ("is_there", "grade"),
    [
        (lambda time: 3 < time < 14, "lost"),
        (lambda time: time < 4 or time > 17, "lost"),
        (lambda time: 9.5 < time < 10.5, "not formed"),
        (lambda time: not 9 < time < 12, "formed"),
    ],
)
def test_a_shape_is_formed_only_if_it_is_kept(is_there, grade):
    result = watch(STRIP, lambda time: BEST if is_there(time) else PUSHED)
    tone, words = words_on(result)
    assert (tone == "good", "stood only" in words) == (grade == "formed", grade == "lost")
    assert result.summary["shapes"][0]["grade"] == grade
    assert (result.summary["time_to_form"] is None) == (grade == "not formed")


@pytest.mark.parametrize(("errand", "is_formed"), [(1, False), (4, True)])
def test_one_robot_is_no_shape_while_the_others_wait(errand, is_formed):
    errands, no_docks = np.array([0, errand, errand, errand], np.uint8), np.zeros(0, np.uint8)
    result = watch(STRIP, lambda _: np.zeros((4, 2)), 2, errands=errands, docks=no_docks)
    assert (words_on(result)[0] == "good") == is_formed


@pytest.mark.parametrize("count", [4, 200])
def test_one_judge_tells_whether_a_swarm_of_any_size_stands_in_its_shape(count):
    across = (np.arange(count) + 0.5) * 4 / count - 2
    even = np.column_stack([across, np.tile([-0.02, 0.02], count // 2)])
    shape_judge = ShapeJudge(scenario_from(STRIP | {"swarm.count": count}))
    assert shape_judge.standing(even).is_formed
    assert not shape_judge.standing(even / 2).is_formed
    assert not shape_judge.standing(even * np.nan).is_formed


def test_rest_is_not_called_formed(tmp_path):
    result = watch(STRIP, lambda _: PUSHED, 2, is_resting=True)
    save_and_summarise(result, tmp_path)
    assert "formed swarm" not in (tmp_path / "report.html").read_text()
    assert (result.summary["time_at_rest"], result.summary["formed"]) == (2, False)


def test_the_record_has_each_flight_to_its_landing(tmp_path):
    result = simulate(load_scenario("crazyflie", TWO_DRONES | {"duration": 7}))
    save_and_summarise(result, tmp_path)
    with np.load(tmp_path / "trajectory.npz") as stored:
        time, height = stored["time"], stored["position"][..., 2]
    assert not height[[0, -1]].any()
    with (tmp_path / "robots.csv").open() as file:
        for row, own in zip(csv.DictReader(file), height.T, strict=True):
            flown = [float(row[key]) for key in ("take_off", "landing")]
            assert flown == pytest.approx(time[own > 0.02][[0, -1]], abs=0.11)
            assert float(row["greatest_height"]) == pytest.approx(own.max(), abs=1e-3)
    assert '<section id="heights"' in (tmp_path / "report.html").read_text()
    assert (result.summary["duration"], result.summary["formed"]) == (7, True)


def test_drones_with_low_batteries_are_said_to_have_landed():
    result = simulate(load_scenario("crazyflie", TWO_DRONES | {"simulator.idle_drain": 0.09}))
    tone, words = words_on(result)
    assert "All 2 drones landed on low batteries" in words
    ((since, until),) = result.summary["shapes"][0]["stood"]
    assert f"The shape stood only from {since:.1f} s to {until:.1f} s" in words
    assert 0.75 / 0.09 < until < 11
    assert (tone, result.summary["formed"]) == ("mixed", False)


@pytest.mark.parametrize("hidden_at", [0, 5])
def test_a_drone_without_a_pose_is_not_said_to_hold_still(hidden_at):
    mishap = {"simulator.mishap": "hidden", "simulator.mishap_time": hidden_at}
    mishap["duration"] = hidden_at + 5
    result = simulate(load_scenario("crazyflie", TWO_DRONES | mishap))
    words = words_on(result)[1]
    assert "Held still" not in words
    if hidden_at:
        lost_at = result.summary["drones"][0]["trouble"]["time"]
        down = result.time[(result.time > 5) & (result.position[:, 0, 2] <= 0.02)][0]
        assert 5 < lost_at <= 5.1 + result.scenario.safety.pose_timeout
        assert f"ada lost its pose at {lost_at:.1f} s, and landed at {down:.1f} s" in words
    else:
        assert "Never took off: ada (no pose yet)" in words


def test_flat_robots_are_shown_and_named_with_the_missing_docks():
    batteries = {"simulator.start_charge": [0.02, 0.03, 1], "simulator.idle_drain": 0.01}
    batteries |= {"simulator.charge_rate": 0.01, "duration": 25}
    result = simulate(scenario_from(WITH_DOCKS | batteries))
    words = " ".join([words_on(result)[1], *result.notes])
    assert "Batteries went flat: robot_0 (2.0 s), robot_1 (3.0 s)." in words
    assert "The fleet needs 3 docks and has 2, so 1 is missing" in words
    assert {hold["reason"] for hold in result.summary["holds"]} == {"flat battery"}
    assert not [blame for blame in ("Held still", "tracker", "stuck") if blame in words]
    top = charts.availability(result).axes[0].collections[-1].get_paths()[0].vertices[:, 1]
    assert (result.metrics["flat"][-1], top.max(), top.min()) == (2, 3, 1)


def test_a_dock_that_is_walled_off_is_a_concern():
    wall = {"arena.obstacles": [-0.6, -1, -0.5, 1], "simulator.start_charge": [1, 1, 1]}
    result = simulate(scenario_from(WITH_DOCKS | wall | {"duration": 0.4}))
    assert "dock_0 cannot be reached" in words_on(result)[1]


def test_a_dock_that_failed_is_a_concern_although_it_is_open_again():
    monitor = RunMonitor(scenario_from(WITH_DOCKS), 3)
    zeros, position = np.zeros(3, np.uint8), np.array([[0.6, 0.2], [0.4, -0.1], [0.8, -0.1]])
    for time in range(4):
        causes = ("dock_1 is avoided: something is in the way. It is tried later.",) * (time == 1)
        docks = np.array([0, 2 * (time == 1)], np.uint8)
        status = ControlStatus(time, zeros, False, causes, errands=zeros, docks=docks)
        monitor.step(time, position, zeros, status)
    tone, words = words_on(monitor.result(3))
    assert tone != "good"
    assert "dock_1 failed at 1.0 s: something is in the way." in words
