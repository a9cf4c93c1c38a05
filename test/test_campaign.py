"""A few seeds of the campaign, and that each of its checks can fail."""

from dataclasses import replace

import pytest

from benchmarks import campaign, campaign_referee
from benchmarks.campaign_draws import draw
from benchmarks.campaign_verdicts import contradictions

PLAIN = 5
SEEDS = {
    3: {"arrivals"},
    4: {"batteries charged"},
    11: {"bumps and cliffs felt", "passages through a door"},
}


def failures_with(changes):
    drawn = draw(PLAIN)
    return campaign.play(replace(drawn, values=drawn.values | changes))[0].failures


@pytest.mark.parametrize(("seed", "events"), SEEDS.items())
def test_a_seed_has_no_failure(seed, events):
    outcome = campaign.trial(seed)
    assert outcome["failures"] == {}
    assert events <= set(outcome["events"])


def test_robots_with_no_filter_make_contact():
    crush = {"safety.collision_filter": False, "control.law": "lloyd", "arena.obstacles": None}
    crush |= {"target.centers": [-1, 0], "target.sigma": 0.05}
    assert "touches a robot" in failures_with(crush)["contact"]


def test_a_dead_robot_is_stuck(monkeypatch):
    monkeypatch.setattr(campaign_referee, "LONGEST_HOLD", 2)
    dead = {"simulator.dead_robots": [draw(PLAIN).scenario.robot_names[0]]}
    assert "is held" in failures_with(dead)["stuck"]


def test_a_false_summary_is_contradicted():
    drawn = draw(PLAIN)
    referee, summary = campaign.play(drawn)
    (shape,) = summary["shapes"]
    assert not any(contradictions(drawn.scenario, referee, summary))
    for lie in (
        {"formed": False},
        {"contacts": 1},
        {"dock_visits": 1},
        {"flat_robots": [{"robot": "small_0", "time": 1.0}]},
        {"closest_approach": 0.05},
        {"placement_error": 1.3 * summary["placement_error"]},
        {"shapes": [shape | {"stood": []}]},
        {"shapes": [shape | {"stood": [[0, referee.time]]}]},
    ):
        assert any(contradictions(drawn.scenario, referee, summary | lie)), lie
