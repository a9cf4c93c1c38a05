"""Swarms form their shapes by radio, and the results tell of the network."""

import numpy as np
import pytest

from swarm_density_control import Controller, SwarmState, score, simulate
from swarm_density_control.fleet.radio.consensus import Consensus
from swarm_density_control.fleet.radio.links import group_count, links, links_to_draw
from swarm_density_control.recording.status import decode_status, encode_status
from swarm_density_control.scenario.files import scenario_from

BASE = {"arena.size": [4, 2], "control.rate": 4, "control.gain": 1, "radio.range": 1.0}


def test_robots_that_start_apart_agree_on_goals_in_two_places_out_of_range():
    keys = {"swarm.count": 4, "control.law": "transport", "control.leader_ratio": 1}
    keys |= {"target.kind": "gaussian", "target.centers": [-1.3, 0, 1.3, 0], "target.sigma": 0.25}
    scenario = scenario_from(BASE | keys | {"radio.loss": 0.2, "robot.max_speed": 0.5})
    controller, position = (
        Controller(scenario),
        np.array([[-1.8, 0], [-1.5, 0.5], [-1, -0.5], [1.8, 0.8]]),
    )
    for _ in range(50):
        position = position + 0.25 * controller.step(SwarmState(position), 0.25).velocity
    assert score(scenario, position)["placement_error"] < 1.05


@pytest.mark.parametrize("trouble", [{}, {"radio.loss": 0.2}, {"radio.delay": 0.5}])
def test_consensus_follows_the_mean_of_values_that_change(trouble):
    random = np.random.default_rng(0)
    position, values = random.uniform((-1, -1), (1, 1), (30, 2)), random.random((30, 3))
    consensus = Consensus(scenario_from(BASE | {"swarm.count": 30} | trouble), 3)
    for step in range(120):
        values[:10] += 0.05 * (step < 20)
        means = consensus.means(position, values.astype(np.float32))
    assert np.abs(means - values.mean(axis=0)).max() < 0.04
    assert consensus.sent == 30 * 4 * (3 + 1)


def test_the_papers_law_by_consensus_forms_a_shape_with_messages_of_one_size():
    keys = {"arena.size": [4], "radio.protocol": "consensus", "radio.loss": 0.2, "duration": 8}
    keys |= {"target.kind": "gaussian", "target.sigma": 0.6, "control.bandwidth": 0.3}
    keys |= {"robot.max_speed": 2, "control.rate": 8}
    few, many = (
        simulate(scenario_from(BASE | keys | change))
        for change in ({"swarm.count": 3, "duration": 0.5}, {"swarm.count": 120})
    )
    assert many.summary["shape_error"] < many.metrics["shape_error"][0] / 20
    assert many.summary["leader_ratio"] == pytest.approx(0.5, abs=0.15)
    sizes = [run.summary["bytes_per_robot_second"] for run in (few, many)]
    assert sizes == pytest.approx([8 * 4 * (3 * 40 + 64 + 1)] * 2)


def test_a_run_counts_its_splits_and_bytes():
    def part(situation):
        return 0 * situation.position + (situation.robots[:, None] * (1, 0))

    keys = {"swarm.count": 2, "duration": 4, "simulator.start_positions": [-1, 0, -0.4, 0]}
    keys |= {"safety.command_timeout": 5}
    result = simulate(scenario_from(BASE | keys), law=part)
    assert (result.summary["splits"], result.metrics["radio_links"][[0, -1]].tolist()) == (
        1,
        [1, 0],
    )
    assert result.summary["split_share"] == pytest.approx(0.5, abs=0.1)
    # Each sends only its own news at first, and then both robots'. One has 8 + 3 × 4 bytes.
    assert result.summary["bytes_sent"] == 2 * 20 * (1 + 2 * 15)


def test_a_recording_keeps_the_rate():
    controller = Controller(scenario_from(BASE | {"swarm.count": 2}))
    controller.step(SwarmState(np.eye(2)), 0.25)
    status = controller.status(np.zeros(2, np.uint8))
    assert decode_status(encode_status(status), 2)[0].radio_rate == status.radio_rate > 0


def test_a_dense_network_is_drawn_by_the_links_that_hold_it_together():
    scenario, position = scenario_from(BASE), np.random.default_rng(0).random((90, 2)) - (2, 0.5)
    position[:40] += (3, 0)
    position[0] = np.nan
    drawn = links_to_draw(scenario, position)
    assert group_count(position, drawn) == group_count(position, links(scenario, position)) == 2
    assert len(drawn) == 87
