import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.boxes import CENTER, box_scenario, every_box

from swarm_density_control import load_scenario, simulate
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop


@every_box
def test_the_swarm_converges(dimension, boundary):
    values = {
        "duration": 6.0,
        "target.kind": "gaussian",
        "target.centers": np.add(CENTER, (1.0, -0.4, 0.2))[:dimension].tolist(),
        "target.sigma": [0.4],
        "swarm.count": 150,
        "control.rate": 10.0,
        "robot.max_speed": 2.0,
        "metrics.bandwidth": 0.3,
    }
    result = simulate(box_scenario(dimension, boundary, values))
    assert result.metrics["shape_error"][0] > 0.4
    assert result.summary["shape_error"] < 0.01
    assert (result.metrics["leaders"] == 50).all()


def test_no_robot_is_left_behind_where_the_target_is_empty():
    values = {
        "target.kind": "gaussian",
        "target.centers": [1.0, 0.0],
        "target.sigma": [0.15],
        "swarm.count": 40,
        "control.rate": 10.0,
        "robot.max_speed": 1.0,
    }
    final = Loop(scenario_from(values)).run(seconds=12).plant.position
    assert np.linalg.norm(final - (1, 0), axis=1).max() < 4 * 0.15


def test_the_seed_decides_the_run():
    first, again, other = (
        simulate(load_scenario("paper_bimodal", {"duration": 0.2, "seed": seed}))
        for seed in (1, 1, 2)
    )
    assert_array_equal(first.position, again.position)
    assert_array_equal(first.role, again.role)
    assert first.summary == again.summary
    assert not np.array_equal(first.position, other.position)


def bimodal(values):
    """The summary of a run that is half as long as the paper's."""
    return simulate(load_scenario("paper_bimodal", {"duration": 7.5, **values})).summary


def test_the_papers_bimodal_case_under_both_rules():
    paper = bimodal({})
    net = bimodal({"control.switching": "net"})
    assert paper["kl"] <= 0.02
    assert paper["leader_ratio"] == pytest.approx(0.48, abs=0.1)
    assert net["switches_per_robot_second"] <= paper["switches_per_robot_second"] / 5


def test_a_feasible_matched_bimodal_case_beats_independent_draws_fourfold():
    values = {
        "control.switching": "net",
        "control.match_target": True,
        "control.gain": 5,
        "swarm.plastic_fraction": 0.85,
    }
    assert bimodal(values)["shape_error"] <= 0.001
