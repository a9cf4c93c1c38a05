"""Herding: how a herd flees, the law, the scores, and what `check` says."""

import numpy as np
import pytest

from swarm_density_control import Controller, InputError, SwarmState, load_scenario, score, simulate
from swarm_density_control.design.findings import findings_of
from swarm_density_control.design.theory import check_design
from swarm_density_control.fleet.fleeing import Fleeing
from swarm_density_control.laws.herd.learning import ReachFit
from swarm_density_control.report.verdict import judge
from swarm_density_control.scenario.herding import herd_of
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.loop import Loop

POINTS = {
    "arena.size": [3.0, 2.4], "swarm.count": 3, "swarm.plastic_fraction": 0.33, "robot.radius": 0.0,
    "interaction.kind": "flee", "interaction.flee_speed": 0.25, "robot.max_speed": 0.6,
    "control.law": "herd", "control.rate": 4.0, "safety.latency": 0.0,
    "target.kind": "gaussian", "target.centers": [0.7, 0.5, 0.7, -0.5], "target.sigma": [0.12],
}  # fmt: skip
PLAYED = {"swarm.follower_motion": "commanded"}
BODIES = {"robot.radius": 0.08, "safety.margin": 0.05, "robot.max_speed": 0.4}


def points(changes=()):
    return with_values(Scenario(), POINTS | dict(changes))


def test_a_herd_flees_from_near_herders_and_not_from_itself():
    position = np.array([[0, 0], [0.2, 0], [0, -0.375], [0.55, 0], [np.nan, np.nan]])
    velocity = Fleeing.true(points()).velocity(position, np.arange(5) > 0, None)
    assert velocity == pytest.approx(np.array([[0, 0], [0.25, 0], [0, -0.125], [0, 0], [0, 0]]))


@pytest.mark.parametrize(("changes", "speed"), [({}, 0), (PLAYED, 0.1)])
def test_only_a_played_herd_is_sent_its_velocity_which_is_the_true_one(changes, speed):
    controller = Controller(points({**changes, "plant.flee_speed": 0.1}))
    state = SwarmState(np.array([[0, 0], [0.2, 0], [-1, 0.5]]), np.zeros(3))
    assert controller.step(state, 0.25).velocity[1:] == pytest.approx(np.diag([speed, 0]))


def test_the_scores_and_the_verdict_are_the_herds():
    result = simulate(scenario := points({"duration": 25.0, "control.rest": True}))
    last = result.position[-1]
    assert np.linalg.norm(last[1:] - last[0], axis=1).min() > 0.5
    assert result.summary["formed"]
    assert result.summary["time_at_rest"] > 0
    assert result.metrics["shape_error"][-1] == pytest.approx(
        score(scenario, last[1:])["shape_error"], 1e-3
    )
    assert score(scenario, last) == score(scenario, last[1:])
    verdict = judge(result, check_design(scenario))
    assert (verdict.tone, verdict.headline) == ("good", "The herd took the target's shape.")


def test_a_body_is_fetched_from_a_corner_and_through_a_door_by_a_herder_that_misjudges_it():
    door = {"arena.obstacles": [-0.05, -1.2, 0.05, -0.35, -0.05, 0.35, 0.05, 1.2]}
    alone = {"swarm.count": 2, "target.centers": [0.8, 0.5], "plant.repulsion_length": 0.42}
    loop = Loop(points(BODIES | door | alone))
    loop.plant.position[:] = [[-0.6, 0.3], [-1.37, -1.07]]
    while loop.time < 60 and np.linalg.norm(loop.plant.position[1] - (0.8, 0.5)) > 0.1:
        loop.advance()
    assert loop.time < 60
    assert not loop.plant.contacts.count


def test_a_body_is_fetched_from_near_a_corner_where_no_herder_fits_behind_it():
    changes = {"swarm.count": 2, "swarm.plastic_fraction": 0.5, "control.rate": 4.0}
    middle = {"target.kind": "gaussian", "target.centers": [1.3, 0.6], "target.box": None}
    loop = Loop(load_scenario("herd", changes | middle))
    loop.plant.position[:] = [[1.6, 2.0], [2.6, 2.03]]
    while loop.time < 60 and loop.plant.position[1].sum() > 3.8:
        loop.advance()
    assert loop.time < 60
    assert not loop.plant.contacts.count


def test_a_herd_with_bodies_does_not_flee_into_itself():
    loop = Loop(points(BODIES))
    loop.plant.position[:] = [[-0.22, 0], [0, 0], [0.22, 0]]
    for _ in range(4):
        loop.plant.position[0] = loop.plant.position[1] - (0.22, 0)
        loop.plant.advance(np.zeros((3, 2)), np.zeros(3), loop.step.controller.role)
    assert loop.plant.position[2, 0] > 0.25
    assert not loop.plant.contacts.count


@pytest.mark.parametrize("reach", [0.35, 0.7])
def test_the_true_reach_is_learnt_whatever_the_speed(reach):
    scenario = points({"plant.repulsion_length": reach, "plant.flee_speed": 0.05})
    fit, truth, herd = (
        ReachFit(Fleeing.believed(scenario)),
        Fleeing.true(scenario),
        np.zeros((1, 2)),
    )
    for offset in np.random.default_rng(0).uniform(-0.5, 0.5, (150, 1, 2)):
        fit.update(herd - offset, herd, np.zeros((1, 2)), 1.0)
        herd = herd + truth.speed * truth.push(offset, np.zeros(2))
    assert fit.fleeing.reach == pytest.approx(reach)


def test_only_a_team_that_herds_has_a_herd_and_absence_changes_nobodys_part():
    teams = {"teams.a.count": 2, "teams.a.control.law": "transport", "swarm.count": 5}
    scenario = points(teams)
    assert herd_of(scenario).tolist() == [False, False, False, True, True]
    assert (Controller(scenario).role == 2).tolist() == herd_of(scenario).tolist()
    position = np.array([[0.7, 0.5], [0.7, -0.5], [-1, 0], [0.7, 0.5], [0.7, -0.5]])
    assert score(scenario, position)["placement_error"] < 1.1
    assert herd_of(points({"swarm.absent": ["robot_0"]})).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interaction.kind": "none"}, "Set interaction.kind: flee"),
        ({"swarm.plastic_fraction": 1.0}, "none flees"),
        ({"arena.boundary": "periodic"}, "plane with walls"),
        ({"control.law": "transport", "teams.a.count": 2}, "no team herds"),
    ],
)
def test_what_cannot_be_herded_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        points(changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"swarm.plastic_fraction": 0.08}, "too few herders: with 1 at work"),
        ({"control.leader_ratio": 0.3}, "Raise control.leader_ratio"),
        ({"swarm.diffusion": 0.001}, "too few herders to hold"),
        ({"interaction.flee_speed": 0.2}, "too slow"),
        ({"interaction.repulsion_length": 0.35}, "at least 0.41 m"),
    ],
)
def test_check_says_what_the_herders_lack(changes, words):
    warnings = findings_of(load_scenario("herd", changes)).warnings
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_at_home_the_herders_count_too():
    scenario = points(PLAYED | {"target.kind": "home", "duration": 1.0})
    assert judge(simulate(scenario), check_design(scenario)).headline == "The swarm is home."
