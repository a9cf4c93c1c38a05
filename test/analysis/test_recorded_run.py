"""Recordings give back the run that made them, whoever recorded it and however."""

import csv

import numpy as np
import pytest
from support.bags import pose_message, write_bag
from support.real_tracks import MRCLAM, needs_mrclam

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.analysis.steps import steps_of
from swarm_density_control.control.controller import Controller
from swarm_density_control.errors import InputError
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import Recording, open_recording
from swarm_density_control.report.player import player_data
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.scenario.files import load_scenario, scenario_from
from swarm_density_control.simulation.closed_loop import simulate
from swarm_density_control.simulation.kinematic import KinematicPlant

SMALL = {"swarm.count": 8, "duration": 3, "control.rate": 15, "control.switching_rate": 5}
FAULTY = {
    "simulator.dropout": 0.2,
    "simulator.latency": 0.2,
    "simulator.dead_robots": ["robot_1"],
    "safety.pose_timeout": 0.4,
}


def analysed(path, scenario=None, **settings):
    with open_recording(path, scenario) as recording:
        return analyze(recording, scenario, {k.replace("__", "."): v for k, v in settings.items()})


def recorded(path, scenario):
    with SessionRecorder(path, scenario) as recorder:
        return simulate(scenario, recorder.on_step)


def table(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("time", "robot", "x", "y", "z")[: len(rows[0])], *rows])
    return path


@pytest.mark.parametrize(
    ("name", "changes"),
    [("demo", {}), ("demo", FAULTY), ("paper_example", {"swarm.count": 40})],
)
def test_a_recorded_simulation_gives_back_its_scores_commands_and_roles(tmp_path, name, changes):
    scenario = load_scenario(name, SMALL | changes)
    live = recorded(tmp_path / "bag", scenario)
    again = analysed(tmp_path / "bag", control__gain=scenario.control.gain)
    for score in ("kl", "shape_error"):
        assert again.summary[score] == pytest.approx(live.summary[score], rel=0.05)
    what_if = again.summary["what_if"]
    assert what_if["commands_compared"] >= 40 * scenario.robot_count
    assert what_if["velocity_max_difference"] < 1e-5
    assert what_if["turn_rate_rms_difference"] < 1e-5
    assert what_if["role_agreement"] == 1
    assert live.metrics["switches"][-1] > 0
    ended = [end["robot"] for end in again.summary["early_ends"]]
    assert ended == changes.get("simulator.dead_robots", [])


def test_control_settings_change_the_what_if_and_not_the_scores(tmp_path):
    recorded(tmp_path / "bag", load_scenario("demo", SMALL | {"duration": 1}))
    plain = analysed(tmp_path / "bag")
    changed = analysed(tmp_path / "bag", control__leader_ratio=3, control__rate=30)
    assert changed.summary["what_if"]["velocity_rms_difference"] > 0.005
    assert changed.summary["what_if"]["role_agreement"] < 0.9
    assert changed.metrics["what_if_leaders"][-1] == 6
    assert changed.summary | {"what_if": None} == plain.summary
    blurrier = analysed(tmp_path / "bag", metrics__bandwidth=0.6).summary
    assert blurrier["what_if"] is None
    assert blurrier["shape_error"] < plain.summary["shape_error"]


def test_live_changes_are_honoured_unless_they_are_set_over(tmp_path):
    scenario = scenario_from(SMALL | {"target.kind": "gaussian", "target.floor": 0.1})
    change = {"target.centers": [1.2, 0.5], "control.gain": 3}
    controller, robots, tracker = Controller(scenario), KinematicPlant(scenario), Tracker(scenario)
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        for time in np.arange(20) * scenario.period:
            if time == 6 * scenario.period:
                controller.update(change)
                recorder.writer.write_changes(round(time * 1e9), "/swarm_controller", change)
            tracker.observe(poses := robots.sense(), time)
            commands = controller.step(tracker.state(time), scenario.period)
            tracker.commanded(commands, time)
            robots.advance(commands.velocity, commands.turn_rate, commands.role)
            recorder.on_step(time, poses, commands)

    honoured = analysed(tmp_path / "bag", seed=scenario.seed)
    assert honoured.summary["what_if"]["velocity_max_difference"] < 1e-9
    assert honoured.scenario_at(np.inf).target.centers == (1.2, 0.5)
    assert [
        each["since"] for each in player_data(honoured, SwarmDrawing(honoured))["backdrops"]
    ] == [0, 4]
    moved = analysed(tmp_path / "bag", honoured.scenario_at(np.inf))
    assert honoured.summary["shape_error"] == moved.summary["shape_error"]
    assert honoured.metrics["shape_error"][0] != moved.metrics["shape_error"][0]
    overruled = analysed(tmp_path / "bag", control__gain=scenario.control.gain)
    assert overruled.summary["what_if"]["velocity_max_difference"] > 1e-3


def test_steps_do_not_depend_on_the_chunks_and_skip_a_long_silence(tmp_path, monkeypatch):
    times = [*np.arange(40) * 0.03, 1e6]
    path = table(tmp_path / "poses.csv", [(t, name, t, 0) for t in times for name in "ab"])
    with open_recording(path) as recording:
        whole = [(s.number, s.poses.position.tolist()) for s in steps_of(recording, 0.1, 2, 0.5)]
        monkeypatch.setattr(Recording.chunks, "__defaults__", (4,))
        cut = [(s.number, s.poses.position.tolist()) for s in steps_of(recording, 0.1, 2, 0.5)]
    assert cut == whole
    assert [number for number, _ in whole] == [*range(19), 10**7]
    assert sum(len(positions) for _, positions in whole) == 82


def test_a_foreign_table_gets_distances_and_nulls(tmp_path):
    rows = [(t / 20, "a", t / 20, 0) for t in range(101)]
    rows += [(t / 4 + 0.1, "b", 1, 0.25) for t in range(9)]
    result = analysed(table(tmp_path / "poses.csv", rows))
    np.testing.assert_allclose(result.distance, [5, 0], atol=1e-9)
    assert result.summary["closest_approach"] == pytest.approx(0.25)
    assert result.summary["early_ends"] == [{"robot": "b", "time": 2.1}]
    assert np.isfinite(result.position[0]).all()
    assert np.isnan(result.position[-1, 1]).all()
    for key in ("kl", "shape_error", "leader_ratio", "switches_per_robot_second", "contacts"):
        assert result.summary[key] is None


def test_a_scenario_scores_a_foreign_table_and_counts_its_contacts(tmp_path):
    rows = [
        (t / 10, name, side * (1 - t / 10), 0)
        for t in range(21)
        for name, side in zip("ab", (1, -1), strict=True)
    ]
    result = analysed(table(tmp_path / "poses.csv", rows), load_scenario("demo"), control__gain=2)
    assert (result.summary["robots"], result.summary["contacts"]) == (2, 1)
    assert result.summary["shape_error"] > 0
    assert result.summary["what_if"]["velocity_rms_difference"] is None
    assert "for 20 robots" in result.notes[0]
    assert "no commands" in result.notes[1]


def test_passing_where_a_lost_robot_was_is_no_contact(tmp_path):
    rows = [(t / 10, "ahead", t / 10 - 0.7, 0) for t in range(21) if not 8 < t < 13]
    rows += [(t / 10, "behind", t / 10 - 1.0, 0) for t in range(21)]
    summary = analysed(table(tmp_path / "poses.csv", rows), load_scenario("demo")).summary
    assert summary["contacts"] == 0
    assert summary["closest_approach"] > 0.19


@pytest.mark.parametrize(("step", "dimension"), [((1, 0, 0), 1), ((1, 1, 0.01), 2), ((1, 1, 1), 3)])
def test_the_dimension_is_that_of_the_motion(tmp_path, step, dimension):
    path = table(tmp_path / "poses.csv", [(t, "a", *np.multiply(step, t)) for t in range(3)])
    assert analysed(path).position.shape[2] == dimension


def test_millimetres_are_named(tmp_path):
    path = table(tmp_path / "poses.csv", [(t, "a", 800 - 500 * t, 300) for t in range(3)])
    with pytest.raises(InputError, match=r"100% of the poses are outside .* millimetres"):
        analysed(path, load_scenario("demo"))
    assert "millimetres" in analysed(path).notes[0]
    with pytest.raises(InputError, match=r"control\.gain .* --scenario"):
        analysed(path, control__gain=2)


@pytest.fixture(scope="module")
def mrclam():
    return analysed(MRCLAM)


@needs_mrclam
def test_five_real_robots(mrclam):
    summary = mrclam.summary
    assert (summary["robots"], round(summary["duration"])) == (5, 900)
    assert [gap["robot"] for gap in summary["dropouts"]] == ["robot4"] * 2
    assert [gap["start"] for gap in summary["dropouts"]] == pytest.approx([166.5, 695.9], abs=0.05)
    assert [gap["length"] for gap in summary["dropouts"]] == pytest.approx([0.56, 2.04], abs=0.01)
    assert summary["early_ends"] == [{"robot": "robot1", "time": pytest.approx(771.8, abs=0.05)}]


@needs_mrclam
@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_every_format_gives_the_same_numbers(tmp_path, mrclam, storage):
    with MRCLAM.open() as file:
        rows = list(csv.reader(file))[1:]
    messages = (pose_message(f"/{name}/pose", *map(float, (t, *pose))) for t, name, *pose in rows)
    result = analysed(write_bag(tmp_path / "bag", messages, storage))
    assert result.summary.pop("sources")["robot2"] == "/robot2/pose"
    assert result.summary | {"recording": MRCLAM.name} == mrclam.summary
    np.testing.assert_array_equal(result.distance, mrclam.distance)
