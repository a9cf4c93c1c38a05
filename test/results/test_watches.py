"""A patrol's scores, verdict and picture, from positions that the test makes up."""

import numpy as np
import pytest

from swarm_density_control.control.controller import Controller
from swarm_density_control.design.theory import check_design
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.report.player import player_data
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.live_scores import LiveScores, in_brief
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.view import panel
from swarm_density_control.view.watch import WatchView

# One robot goes round a loop of 10 m at 0.5 m/s, and sees 1 m of it.
LOOP = {
    "arena.size": [10], "arena.boundary": "periodic", "swarm.count": 1, "control.law": "patrol",
    "control.rate": 5, "robot.max_speed": 0.5,
}  # fmt: skip
FLOOR = LOOP | {"arena.size": [4, 2], "arena.boundary": "walls"}
WATCH_TEAM = {"teams.watch.count": 1, "teams.watch.control.law": "patrol", "control.law": "lloyd"}
APART = np.array([[-1.0, 0], [1, 0]])


def result_of(values, position_at, seconds):
    scenario = with_values(Scenario(), values | {"duration": seconds})
    monitor = RunMonitor(scenario, seconds)
    for time in np.arange(0, seconds + 0.1, 0.2):
        monitor.step(time, np.array(position_at(time)), np.ones(scenario.robot_count, np.uint8))
    return monitor.result(seconds)


def verdict_on(result):
    return judge(result, check_design(result.scenario))


def test_ages_on_a_loop_are_those_of_the_formula():
    result = result_of(LOOP, lambda time: [[0.5 * time]], 60)
    assert result.summary["mean_age"] == pytest.approx(0.9 * 18 / 2, rel=0.02)
    assert result.summary["longest_age"] == pytest.approx(18, abs=0.25)
    assert result.summary["ideal_age"] == pytest.approx(10)
    assert result.summary["shape_error"] is result.summary["formed"] is None
    assert verdict_on(result).tone == "good"


def test_the_verdict_tells_of_a_robot_that_stays_in_one_part():
    result = result_of(LOOP, lambda time: [[abs(0.5 * time % 14 - 7)]], 70)
    verdict = verdict_on(result)
    assert result.summary["never_watched"] == pytest.approx(0.2, abs=0.02)
    assert verdict.headline == "Some places were never watched."
    assert "shape" not in verdict.reason


def test_only_a_team_s_own_robots_keep_its_watch():
    result = result_of(FLOOR | WATCH_TEAM | {"swarm.count": 2}, lambda time: APART, 2)
    ages = result.layers[0][-1][1].values
    assert ages[len(ages) // 4].min() == 0
    assert ages[len(ages) // 2 :].min() == pytest.approx(2)
    assert result.summary["teams"]["watch"]["mean_age"] == result.summary["mean_age"] > 1
    assert "team watch" in verdict_on(result).headline
    assert player_data(result, SwarmDrawing(result))["overlays"]


def test_the_view_shows_ages_and_starts_again_with_its_clock():
    scenario = with_values(Scenario(), FLOOR)
    view, position = WatchView(scenario), np.zeros((1, 2))
    rows = [view.refresh(scenario, position, None, time) for time in (100, 130, 0)]
    assert [row["Longest age"] for row in rows] == ["0 s", "30 s", "0 s"]
    assert view.layer.values.max() == 0


def diagnostics_of(values):
    """After two robots have stood for 2 s."""
    controller = Controller(with_values(Scenario(), FLOOR | {"swarm.count": 2} | values))
    for _ in range(11):
        controller.step(SwarmState(APART), 0.2)
    scores = LiveScores(controller.world)
    found = scores.values(APART, controller.members, 2) | scores.of_laws(controller.law_scores)
    return {key: str(value) for key, value in found.items()}


def test_a_running_patrol_tells_its_mean_age_and_no_shape_error():
    status = diagnostics_of({})
    unseen = 1 - 2 * np.pi * 0.5**2 / 8
    assert float(status["mean_age"]) == pytest.approx(2 * unseen, rel=0.03)
    assert in_brief(status) == "mean_age 1.6 s"
    assert "Shape error" not in panel.readout(status)


def test_a_patrol_beside_a_shape_leaves_the_shape_error_to_that_team():
    status = diagnostics_of(WATCH_TEAM)
    assert status["teams.watch.shape_error"] == "nan"
    assert status["shape_error"] == status["no_team.shape_error"] != "nan"
    assert in_brief(status) == f"shape_error {float(status['shape_error']):.3f}, mean_age 1.8 s"
    scenario = with_values(Scenario(), FLOOR | WATCH_TEAM | {"swarm.count": 2})
    view = WatchView(scenario)
    for time in (0, 10):
        view.refresh(scenario, APART, None, time)
    assert "watch<td>1<td>–<td>9 s" in panel.teams(status, {1: "watch"}, view.mean_ages)


def test_no_score_takes_a_target_of_readings_for_an_even_one_in_silence():
    readings = {"target.kind": "readings"}
    assert in_brief(diagnostics_of(readings | {"control.law": "lloyd"})) == ""
    scenario = with_values(Scenario(), FLOOR | readings)
    assert "Mean age, all places alike" in WatchView(scenario).refresh(scenario, APART[:1], None, 0)
    team = {"teams.map.count": 1, "teams.map.target.kind": "readings", "control.law": "lloyd"}
    summary = result_of(FLOOR | team | {"swarm.count": 2}, lambda _: [[-1.9, 0], [1, 0]], 1).summary
    assert summary["shape_error"] == pytest.approx(summary["no_team"]["shape_error"])
