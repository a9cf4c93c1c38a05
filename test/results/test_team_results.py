"""Each team has its own scores and verdict, wherever a run is judged."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from swarm_density_control import InputError, check_design, load_scenario, score
from swarm_density_control.cli.main import main
from swarm_density_control.design.findings import findings_of
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.recording.status import decode_status, encode_status, is_news
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.files import dump_sections, find_scenario, scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.continuum import check_solvable
from swarm_density_control.studies.sweep import Sweep
from swarm_density_control.studies.sweep_report import SweepResults

TWO_BARS = {
    "arena.size": [4.0, 2.0], "swarm.count": 4, "control.law": "transport", "control.rate": 5.0,
    "control.leader_ratio": 1000.0, "robot.max_speed": 1.0, "duration": 6.0,
    "teams.left.count": 2, "teams.left.target.box": [-1.1, -0.8, -0.9, 0.8],
    "teams.right.count": 2, "teams.right.target.box": [0.9, -0.8, 1.1, 0.8],
}  # fmt: skip
IN_PLACE = np.array([(-1, -0.4), (-1, 0.4), (1, -0.4), (1, 0.4)])
SWAPPED = IN_PLACE[::-1]


def watched(steps, changes=None):
    """The result of a second for each pair of positions and team numbers."""
    scenario = scenario_from(TWO_BARS)
    monitor = RunMonitor(scenario, len(steps))
    for time, (position, team) in enumerate(steps):
        if changes and time == len(steps) // 2:
            monitor.score_against(with_values(scenario, changes))
        status = ControlStatus(time, np.zeros(4, np.uint8), teams=np.array(team, np.uint8))
        monitor.step(float(time), position, np.ones(4, np.uint8), status)
    return monitor.result(len(steps) - 1)


def scenario_file(folder, changes=None):
    path = folder / "mine.yaml"
    path.write_text(dump_sections({"/**": TWO_BARS | (changes or {})}))
    return str(path)


def column_in(folder, name):
    with (folder / "metrics.csv").open() as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_swapped_teams_cover_the_targets_but_are_not_formed():
    right, wrong = (watched([(at, [1, 1, 2, 2])] * 6) for at in (IN_PLACE, SWAPPED))
    assert right.summary["formed"]
    assert right.summary["teams"]["left"]["members"] == ["robot_0", "robot_1"]
    assert [team["formed"] for team in wrong.summary["teams"].values()] == [False, False]
    assert wrong.summary["formed"] is False
    assert wrong.summary["shape_error"] > 10 * right.summary["shape_error"]
    tones = [judge(each, check_design(each.scenario)).tone for each in (right, wrong)]
    assert tones == ["good", "bad"]


def test_a_team_is_judged_by_who_was_in_it_at_each_time():
    result = watched([(IN_PLACE, [1, 1, 2, 2])] * 5 + [(SWAPPED, [2, 2, 1, 1])] * 5)
    left = result.summary["teams"]["left"]
    assert (left["shapes"][0]["stood"], left["members"]) == ([[0, 9]], ["robot_2", "robot_3"])


def test_a_live_change_is_a_new_shape_for_that_team_alone():
    moved = {"teams.right.target.box": [-0.1, -0.8, 0.1, 0.8]}
    result = watched([(IN_PLACE, [1, 1, 2, 2])] * 10, moved)
    grades = [(shape["team"], shape["formed"]) for shape in result.summary["shapes"]]
    assert grades == [("left", True), ("right", True), ("right", False)]
    verdict = judge(result, check_design(result.scenario))
    assert verdict.headline == "The shape of team right was not formed."


def test_score_takes_each_team_by_its_own_target():
    scenario = scenario_from(TWO_BARS)
    assert score(scenario, IN_PLACE)["placement_error"] == pytest.approx(1, abs=0.05)
    assert score(scenario, SWAPPED)["teams"]["left"]["placement_error"] > 5
    assert score(scenario, SWAPPED, team=[2, 2, 1, 1])["placement_error"] < 1.05
    with pytest.raises(InputError, match="a row for each of the 4 robots"):
        score(scenario, IN_PLACE[:3])


def test_targets_that_fill_the_arena_together_are_each_infeasible():
    halves = {"teams.left.target.box": [-2, -1, 0, 1], "teams.right.target.box": [0, -1, 2, 1]}
    design = check_design(scenario_from(TWO_BARS | halves | {"swarm.plastic_fraction": 0.5}))
    assert not design.feasible
    assert design.teams["left"].min_plastic_fraction == pytest.approx(1)


@pytest.mark.parametrize(
    ("box", "warns"), [([-1.05, -0.8, -0.85, 0.8], True), ([-1.9, -0.1, 0.5, 0.1], False)]
)
def test_check_warns_of_targets_that_lie_on_each_other_and_not_of_a_crossing(box, warns):
    scenario = scenario_from(TWO_BARS | {"robot.radius": 0.1, "teams.right.target.box": box})
    warnings = " ".join(findings_of(scenario).warnings)
    assert ("team left and team right overlap" in warnings) == warns


def test_a_patrol_that_passes_a_shape_does_not_contend_for_its_places():
    on_left = {"robot.radius": 0.1, "teams.right.target.box": [-1.05, -0.8, -0.85, 0.8]}
    scenario = scenario_from(TWO_BARS | on_left | {"teams.right.control.law": "patrol"})
    assert "overlap" not in " ".join(findings_of(scenario).warnings)


def test_solve_refuses_teams():
    with pytest.raises(InputError, match="this scenario has teams"):
        check_solvable(scenario_from(TWO_BARS))


def test_a_recording_keeps_a_teams_file_and_a_what_if_changes_one_team(tmp_path):
    picture = shutil.copy(find_scenario("lab").with_name("ring.png"), tmp_path / "o.png")
    ring = {"teams.left.target.kind": "image", "teams.left.target.file": "o.png"}
    ring |= {"teams.left.target.box": [-1.8, -0.8, -0.2, 0.8], "duration": 2.0}
    run, again = tmp_path / "run", tmp_path / "again"
    assert main(["simulate", scenario_file(tmp_path, ring), "--record", "--out", str(run)]) == 0
    picture.unlink()
    assert check_design(load_scenario(run / "scenario.yaml")).feasible
    with (run / "robots.csv").open() as file:
        assert [row["team"] for row in csv.DictReader(file)] == ["left"] * 2 + ["right"] * 2
    trajectory = np.load(run / "trajectory.npz")
    assert trajectory["team_names"][trajectory["team"][-1, 3]] == "right"

    (bag,) = (path.parent for path in run.glob("*/metadata.yaml"))
    what_if = "--set=teams.right.control.law=lloyd"
    assert main(["analyze", str(bag), what_if, "--out", str(again)]) == 0
    first, second = (column_in(each, "teams.left.shape_error") for each in (run, again))
    assert second == pytest.approx(first[: len(second)], rel=1e-3)
    assert summary_in(again)["teams"]["right"]["law"] == "transport"
    assert summary_in(again)["what_if"]["velocity_max_difference"] > 0.01


def test_a_recorded_status_has_the_teams():
    status = ControlStatus(0.0, np.zeros(3, np.uint8), teams=np.array([1, 0, 2], np.uint8))
    assert decode_status(encode_status(status), 3)[0].teams.tolist() == [1, 0, 2]
    assert is_news(replace(status, teams=status.teams[::-1]), status, 0)


def test_a_sweep_varies_one_team_and_scores_each():
    sweep = Sweep(scenario_from(TWO_BARS), {"teams.left.target.floor": [0.0, 0.9]}, 1, False)
    scores = {run: sweep.job(*run)() for run in sweep.runs}
    headings, first, second = SweepResults(sweep, scores, {}).table()
    left, right = (headings.index(f"{team}: Shape error (nats)") for team in ("left", "right"))
    assert first[left] != second[left]
    assert first[right] == second[right]
