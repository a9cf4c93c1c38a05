"""A patrol's scores, verdict and picture, from positions that the test makes up."""

import numpy as np
import pytest

from swarm_density_control.design.theory import check_design
from swarm_density_control.report.player import player_data
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.view.watch import WatchView

# One robot goes round a loop of 10 m at 0.5 m/s, and sees 1 m of it.
LOOP = {
    "arena.size": [10], "arena.boundary": "periodic", "swarm.count": 1, "control.law": "patrol",
    "control.rate": 5, "robot.max_speed": 0.5,
}  # fmt: skip
FLOOR = LOOP | {"arena.size": [4, 2], "arena.boundary": "walls"}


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
    teams = {"teams.watch.count": 1, "teams.watch.control.law": "patrol"}
    values = FLOOR | teams | {"swarm.count": 2, "control.law": "lloyd"}
    result = result_of(values, lambda time: [[-1, 0], [1, 0]], 2)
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
