"""By radio, a robot's law knows only what has reached that robot."""

import numpy as np
import pytest

from swarm_density_control import Controller, InputError, SwarmState
from swarm_density_control.scenario.files import scenario_from

DT = 0.2
BASE = {
    "arena.size": [6, 3],
    "arena.cells": [24, 12],
    "swarm.count": 6,
    "swarm.initial_leader_fraction": 0.7,
    "control.rate": 5,
    "control.gain": 1,
    "safety.command_timeout": 5,
    "target.kind": "gaussian",
    "target.sigma": 0.8,
}
RADIO = {"radio.range": 1.0, "radio.loss": 0.3}
NEAR = np.array([[-2.5, 0], [-2, 0.3], [-1.6, -0.4]])
FAR = np.array([[2.5, 1], [2, 0.5], [1.4, 0.2]])


class Flock:
    """It remembers every robot that it has ever been shown."""

    def __init__(self):
        self.seen = []

    def __call__(self, situation):
        state, count = situation.state, situation.scenario.present_count
        self.seen.append(np.nansum(state.position * state.charge[:, None], axis=0) / count)
        return (np.mean(self.seen, axis=0) - situation.position) / 50


HERDING = {"control.law": "herd", "interaction.kind": "flee", "interaction.flee_speed": 0.1}
HERDING |= {"swarm.initial_leader_fraction": 0.3}
LAWS = {
    "density": {},
    "paper's switching": {"control.switching": "paper"},
    "wander": {"swarm.diffusion": 1e-3, "swarm.follower_motion": "commanded"},
    "batteries": {"battery.aware": True, "control.rest": True},
    "floor plan": {"arena.obstacles": [-0.2, -1.5, 0.2, 0]},
    "consensus": {"radio.protocol": "consensus"},
    "transport": {"control.law": "transport"},
    "assignment": {"control.law": "assignment"},
    "patrol": {"control.law": "patrol"},
    "lloyd": {"control.law": "lloyd"},
    "herd": HERDING | {"swarm.plastic_fraction": 0.67},
    "a class": Flock,
    "an instance": Flock(),
}


def commands_of_the_near(law, radio, is_far_changed, steps=7):
    """The far robots stand elsewhere with other charges, and then one is held and one leaves.

    They have the first rows, so whatever they could leave in something shared is there in time.
    """
    keys, own = (law, None) if isinstance(law, dict) else ({}, law)
    controller, rows = Controller(scenario_from(BASE | radio | keys), own), []
    for step in range(steps):
        far = FAR * (1, -0.5) + (0.2, 0.1 * step) if is_far_changed else FAR
        charge = np.array([*([0.1, 1, 0.2] if is_far_changed else [0.8] * 3), 0.9, 0.5, 0.7])
        drivable = np.arange(6) != (0 if is_far_changed and step > 1 else -1)
        if is_far_changed and step == 3:
            controller.update({"swarm.absent": ["robot_2"]})
        position = np.vstack([far, NEAR + 0.02 * step])
        commands = controller.step(SwarmState(position, drivable=drivable, charge=charge), DT)
        columns = commands.velocity, commands.role, commands.switch_probability
        rows.append(np.column_stack(columns)[3:])
    return np.array(rows)


@pytest.mark.parametrize("name", LAWS)
def test_velocity_and_role_do_not_depend_on_a_robot_that_was_never_heard_of(name):
    plain, changed = (commands_of_the_near(LAWS[name], RADIO, flag) for flag in (False, True))
    assert plain[..., :2].any()
    np.testing.assert_array_equal(plain, changed)


@pytest.mark.parametrize("name", ["density", "consensus", "transport", "a class"])
def test_they_do_depend_on_it_once_it_is_in_range(name):
    everywhere = {"radio.range": 10.0}
    plain, changed = (
        commands_of_the_near(LAWS[name], everywhere, flag, 3) for flag in (False, True)
    )
    assert not np.array_equal(plain, changed)


def test_with_a_perfect_radio_the_papers_law_is_the_central_one():
    central, by_radio = (commands_of_the_near({}, r, False) for r in ({}, {"radio.range": np.inf}))
    np.testing.assert_allclose(by_radio, central, atol=1e-12)


def test_herders_that_have_heard_of_few_of_the_herd_are_all_still_herders():
    keys = HERDING | {"swarm.plastic_fraction": 0.34, "control.leader_ratio": 10}
    controller = Controller(scenario_from(BASE | keys | {"radio.range": 1.0}))
    herders_and_one = [[-2.6, 0.3], [-1.6, 0.6], [-2, 0.3]]
    for _ in range(3):
        commands = controller.step(SwarmState(np.vstack([herders_and_one, FAR])), DT)
    assert commands.velocity.any(axis=1).tolist() == [True] * 2 + [False] * 4


def pictures(keys, positions, absent_from=None):
    """What each robot's law was given in each step, by the robot's row."""
    seen = []

    def watch(situation):
        seen[-1][int(situation.robots[situation.me])] = situation
        return 0 * situation.position

    count = len(positions[0])
    controller = Controller(scenario_from(BASE | {"swarm.count": count} | keys), watch)
    for step, position in enumerate(positions):
        if step == absent_from:
            controller.update({"swarm.absent": ["robot_1"]})
        seen.append({})
        controller.step(SwarmState(position), DT)
    return seen


CHAIN = np.array([[-1.2, 0], [-0.5, 0], [0.2, 0], [0.9, 0]])


@pytest.mark.parametrize(("delay", "first_steps"), [(0, [0, 0, 1, 2]), (0.3, [0, 2, 5, 8])])
def test_news_takes_a_step_and_the_delay_for_each_hop(delay, first_steps):
    positions = [CHAIN + np.array([0, 0.01 * step]) for step in range(10)]
    seen = pictures({"radio.range": 1.0, "radio.delay": delay}, positions)
    known = np.array([np.isfinite(step[0].state.position[:, 0]) for step in seen])
    assert known.argmax(axis=0).tolist() == first_steps
    last = seen[-1][0]
    np.testing.assert_allclose(last.state.age, DT * np.array(first_steps), atol=1e-9)
    np.testing.assert_allclose(last.position[:, 1], 0.01 * (9 - np.array(first_steps)), atol=1e-9)


def test_each_direction_of_a_link_loses_its_share_of_messages():
    seen = pictures({"radio.loss": 0.3}, [CHAIN[:2]] * 200)
    missed = np.array([[step[me].state.age[1 - me] > 0 for me in (0, 1)] for step in seen])
    assert missed.mean(axis=0) == pytest.approx([0.3, 0.3], abs=0.1)
    assert missed.all(axis=1).mean() == pytest.approx(0.09, abs=0.06)


def test_a_robot_that_has_left_is_forgotten_but_one_that_drove_away_is_not():
    away = [CHAIN[:3] + np.array([[0, 0], [0, 0], [min(0.1 * step, 2), 0]]) for step in range(45)]
    seen = pictures({"radio.range": 1.0}, away, absent_from=20)
    assert seen[25][0].robots.tolist() == [0, 1, 2]
    assert seen[-1][0].robots.tolist() == [0, 2]
    assert seen[-1][0].scenario.present_count == 2


def test_a_robot_takes_the_unheard_to_do_as_its_law_says():
    places = []

    def east(situation):
        if situation.robots[situation.me] == 0:
            places.append(situation.position[-1, 0])
        return 0 * situation.position + (1, 0)

    controller = Controller(scenario_from(BASE | {"swarm.count": 2, "radio.range": 1.0}), east)
    for x in (0.9, 2.5, 2.5):
        controller.step(SwarmState(np.array([[0, 0], [x, 0]])), DT)
    assert places == pytest.approx([0.9, 0.94, 0.98])


def test_a_group_rests_while_another_that_it_cannot_hear_is_disturbed():
    keys = {"swarm.count": 2, "control.law": "lloyd", "control.rest": True, "radio.range": 1.0}
    controller = Controller(scenario_from(BASE | keys | {"target.kind": "uniform"}))
    for step in range(12):
        position = np.array([[0, 0], [2 + 0.5 * (step % 2), 0]])
        commands = controller.step(SwarmState(position), DT)
    assert commands.velocity.any(axis=1).tolist() == [False, True]
    assert not controller.is_resting


def test_teams_share_the_network_and_each_law_sees_only_its_own():
    teams = {"teams.ends.names": ["robot_0", "robot_3"], "radio.range": 1.0}
    last = pictures(teams, [CHAIN] * 4)[-1]
    assert [last[robot].robots.tolist() for robot in range(4)] == [[0, 3], [1, 2], [1, 2], [0, 3]]


def test_a_law_that_fails_on_one_robot_stops_all_and_is_not_tried_on_the_rest():
    calls = []

    def fragile(situation):
        calls.append(row := situation.robots[situation.me])
        return np.ones(situation.position.shape) * [1][row]

    controller = Controller(scenario_from(BASE | RADIO), fragile)
    assert not controller.step(SwarmState(np.vstack([NEAR, FAR])), DT).velocity.any()
    assert calls == [0, 1]
    assert "fragile raised IndexError" in controller.warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"swarm.count": 201}, "at most 200 robots"),
        ({"swarm.count": 2001, "radio.protocol": "consensus"}, "at most 2,000 robots"),
        ({"radio.delay": 5, "control.rate": 20}, "at most 50 control steps"),
        ({"control.adapt": True}, "control.adapt"),
        ({"radio.protocol": "consensus", "control.law": "transport"}, "control.law: transport"),
        ({"radio.protocol": "consensus", "control.rest": True}, "control.rest"),
        ({"radio.protocol": "consensus", "arena.obstacles": [0, 0, 1, 1]}, "a floor plan"),
        ({"radio.protocol": "consensus", "control.bandwidth": 0.001}, "wider control.bandwidth"),
    ],
)
def test_what_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Controller(scenario_from(BASE | RADIO | keys))
