"""A user's own experiment: options go in, and scores come out."""

import threading

import numpy as np
import pytest
from support.installed_laws import install_laws

from swarm_density_control import Controller, InputError, SwarmState, simulate
from swarm_density_control.control.live_own_scores import LiveOwnScores
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.studies.sweep import Sweep, title_and_unit

BASE = {"swarm.count": 2, "duration": 1, "control.rate": 4, "safety.command_timeout": 5}
BASE |= {"simulator.start_positions": [-1, 0, 0, 0.5]}


def east(situation):
    assert situation.robots.tolist() == [0, 1]
    return 0 * situation.position + (situation.scenario.control.options["speed"], 0)


class Elapsed:
    seconds = 0

    def __call__(self, situation):
        self.seconds += situation.dt * (situation.time > 0)
        return self.seconds


def test_scores_follow_a_law_that_takes_an_option():
    scores = {"x": lambda situation: situation.position[0, 0], "elapsed": Elapsed}
    result = simulate(scenario_from(BASE | {"control.options.speed": 0.1}), law=east, scores=scores)
    assert result.summary["scores"] == pytest.approx({"x": -0.9, "elapsed": 1}, abs=1e-6)
    assert result.metrics["scores.x"] == pytest.approx(result.metrics["time"] / 10 - 1, abs=1e-6)


def test_an_option_changes_while_running():
    controller = Controller(scenario_from(BASE | {"control.options.speed": 0.1}), east)
    controller.update({"control.options.speed": -0.05})
    assert controller.step(SwarmState(np.eye(2) / 2), 0.25).velocity[0] == pytest.approx([-0.05, 0])


def test_a_faulty_score_is_named_and_costs_no_result():
    scores = {
        "a": lambda _: {}["b"],
        "many": lambda situation: situation.position,
        "c": lambda _: 3,
    }
    summary = simulate(scenario_from(BASE), scores=scores).summary
    assert summary["scores"] == {"a": None, "many": None, "c": 3}
    assert "The score a raised KeyError('b') in test_own_scores.py" in summary["score_failure"]
    assert "The score many returned a ndarray" in summary["score_failure"]


@pytest.mark.parametrize("scores", [len, {"a": 1}, {"a,b": len}, {1: len}])
def test_bad_scores_are_refused(scores):
    with pytest.raises(InputError, match=r"dictionary of functions|only letters"):
        simulate(scenario_from(BASE), scores=scores)


def test_an_installed_law_brings_its_scores_to_a_sweep_and_to_its_team(tmp_path, monkeypatch):
    install_laws(tmp_path, monkeypatch)
    base = scenario_from(BASE | {"control.law": "nearest_points"})
    sweep = Sweep(base, {"control.options.pull": [0, 1]}, 1, False)
    still, moved = (sweep.job(case, 0)()["scores.spread"] for case in (0, 1))
    assert still == pytest.approx(0.375) != moved
    assert "scores.spread" in sweep.score_names
    assert title_and_unit("scores.one.spread") == ("One: Spread", "")
    team = {"teams.one.count": 1, "teams.one.control.law": "nearest_points"}
    assert simulate(scenario_from(BASE | team)).summary["scores"] == {"one.spread": 0}


def test_the_node_does_not_wait_for_a_score(tmp_path, monkeypatch):
    install_laws(tmp_path, monkeypatch)
    controller, may_end = (
        Controller(scenario_from(BASE | {"control.law": "witness"})),
        threading.Event(),
    )
    slow = {"slow": lambda situation: may_end.wait(10) and len(situation.position)}
    monkeypatch.setattr("my_laws.witness.scores", slow, raising=False)
    scores, state = LiveOwnScores(controller.scenario), SwarmState(np.eye(2))
    assert np.isnan(scores.values(controller, state)["scores.slow"])
    may_end.set()
    scores._thread.join()
    assert scores.values(controller, state) == {"scores.slow": 2}
