import numpy as np
import pytest
from scipy import stats
from support.boxes import box_scenario, every_box, scatter

from swarm_density_control.fields.arena import Arena
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.targets.scores import Scorer

BELL = {"arena.size": [8.0], "target.kind": "gaussian", "target.sigma": [0.5]}


def gaussian_kl(shift, variance, target_variance):
    return ((variance + shift**2) / target_variance - 1 - np.log(variance / target_variance)) / 2


def test_one_robot_scores_the_divergence_between_gaussians():
    kl, shape_error = Scorer(scenario_from(BELL)).score(np.array([[0.3]]))
    # Binning moves a single kernel's variance by up to h²/6, and so a score by up to 0.0035.
    assert kl == pytest.approx(gaussian_kl(0.3, 0.04, 0.25), abs=0.0035)
    assert shape_error == pytest.approx(gaussian_kl(0.3, 0.04, 0.29), abs=0.0035)


def test_a_perfect_swarm_has_no_shape_error_but_some_kl():
    quantiles = stats.norm.ppf((np.arange(5000) + 0.5) / 5000, scale=0.5)
    kl, shape_error = Scorer(scenario_from(BELL)).score(quantiles[:, None])
    assert kl == pytest.approx(gaussian_kl(0, 0.29, 0.25), rel=0.02)
    assert 0 <= shape_error < 2e-5


def test_no_control_setting_moves_the_ruler():
    position = np.array([[0.3], [-1.0]])
    tuned = {"control.bandwidth": 0.7, "arena.cells": [16], "control.match_target": False}
    scores = [Scorer(scenario_from({**BELL, **values})).score(position) for values in ({}, tuned)]
    assert scores[0] == scores[1]


def test_robots_without_a_position_are_left_out():
    scorer = Scorer(scenario_from(BELL))
    assert scorer.score(np.array([[0.3], [np.nan]])) == scorer.score(np.array([[0.3]]))
    assert np.isnan(scorer.score(np.array([[np.nan]]))).all()


def test_a_robot_where_the_target_is_empty_scores_badly_but_finitely():
    scorer = Scorer(scenario_from({**BELL, "target.sigma": [0.01]}))
    assert all(10 < score < 30 for score in scorer.score(np.array([[3.5]])))


@every_box
def test_moving_the_arena_does_not_change_a_score(dimension, boundary):
    here = box_scenario(dimension, boundary, {"target.kind": "gaussian"})
    there = box_scenario(dimension, boundary, {"target.kind": "gaussian", "arena.center": None})
    arena = Arena.of(here)
    position = scatter(arena, 10, np.random.default_rng(0))
    assert Scorer(here).score(position) == pytest.approx(
        Scorer(there).score(position - arena.center)
    )
