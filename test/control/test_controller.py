from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support.boxes import box_scenario, scatter

from swarm_density_control import Controller, InputError, Role, SwarmState
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.plant import plant_for

DT = 0.05
LINE = {
    "arena.size": [12.0],
    "arena.cells": [1200],
    "target.kind": "gaussian",
    "target.sigma": [0.8],
    "control.gain": 1.5,
    "control.bandwidth": 0.3,
    "robot.max_speed": np.inf,
}


def controller_and_state(values=None):
    scenario = box_scenario(2, "walls", {"target.kind": "gaussian", **(values or {})})
    position = scatter(Arena.of(scenario), scenario.robot_count, np.random.default_rng(0))
    return Controller(scenario), SwarmState(position)


def outputs(controller, state):
    steps = [controller.step(state, DT) for _ in range(10)]
    return np.array([np.column_stack([step.velocity, step.role]) for step in steps])


@pytest.mark.parametrize(("matched", "sigma"), [(False, 0.8), (True, np.hypot(0.8, 0.3))])
def test_a_step_on_a_line_matches_the_closed_form(matched, sigma):
    values = {"swarm.count": 60, "control.switching": "paper", "control.match_target": matched}
    controller = Controller(scenario_from({**LINE, **values, "control.switching_rate": 3.0}))
    x = np.random.default_rng(0).uniform(-1, 1.5, 60)
    leads = controller.role == Role.LEADER
    commands = controller.step(SwarmState(x[:, None]), 0.001)

    kernels = stats.norm.pdf(x[:, None], x, 0.3) / 60
    flux = 1.5 * (stats.norm.cdf(x[:, None], x, 0.3).mean(axis=1) - stats.norm.cdf(x, 0, sigma))
    still_leads = leads & (commands.role == Role.LEADER)
    velocity = flux / kernels[:, leads].sum(axis=1)
    assert_allclose(commands.velocity[still_leads, 0], velocity[still_leads], atol=3e-3)
    assert not commands.velocity[commands.role != Role.LEADER].any()

    source = 1.5 * (kernels.sum(axis=1) - stats.norm.pdf(x, 0, sigma))
    rate = np.where(leads, 2, np.maximum(1 + source / (2 * kernels[:, ~leads].sum(axis=1)), 0))
    assert_allclose(commands.switch_probability, 1 - np.exp(-0.001 * rate), atol=3e-6)


def test_a_lone_leader_in_empty_space_hurries_at_a_bounded_speed():
    values = {"swarm.count": 1, "target.sigma": [0.1], "control.bandwidth": 0.1}
    commands = Controller(scenario_from({**LINE, **values})).step(SwarmState(np.array([[4.0]])), DT)
    assert commands.velocity[0, 0] == pytest.approx(-1.5 * 12 / 10)


def test_no_gain_means_no_steering():
    assert not outputs(*controller_and_state({"control.gain": 0}))[..., :2].any()


def test_commanded_followers_get_the_interaction():
    values = {
        "swarm.count": 2,
        "swarm.plastic_fraction": 0.5,
        "swarm.follower_motion": "commanded",
        "interaction.kind": "morse",
        "interaction.attraction_strength": 0.0,
        "control.bandwidth": 0.02,
    }
    controller = Controller(scenario_from({**LINE, **values}))
    commands = controller.step(SwarmState(np.array([[0.0], [0.5]])), DT)
    assert commands.velocity[1, 0] == pytest.approx(np.exp(-1) / 0.5 / 2, rel=0.01)


def test_reset_repeats_a_run():
    controller, state = controller_and_state(
        {"swarm.diffusion": 0.01, "swarm.follower_motion": "commanded"}
    )
    first = outputs(controller, state)
    controller.reset()
    assert_array_equal(outputs(controller, state), first)


def test_an_update_acts_like_a_fresh_start_with_that_value():
    changes = {"target.centers": [9.0, -4.0], "control.gain": 0.3}
    controller, state = controller_and_state({"control.bandwidth": 0.2})
    controller.update(changes)
    fresh, _ = controller_and_state({"control.bandwidth": 0.2, **changes})
    assert_array_equal(outputs(controller, state), outputs(fresh, state))


def test_a_new_leader_ratio_moves_the_count():
    controller, state = controller_and_state()
    controller.update({"control.leader_ratio": 3})
    for _ in range(15):
        controller.step(state, 1.0)
    assert (controller.role == Role.LEADER).sum() == 15


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"control.leader_ratio": -1}, "control.leader_ratio"),
        ({"control.gian": 1}, "control.gain"),
        ({"swarm.count": 5}, "cannot change while running"),
        ({"target.centers": [1.0]}, "target.centers"),
        ({"target.centers": [500.0, 0.0]}, "no mass"),
        ({"target.kind": "image", "target.file": "missing.png"}, "does not exist"),
    ],
)
def test_a_refused_update_changes_nothing(bad, message):
    (controller, state), (untouched, _) = controller_and_state(), controller_and_state()
    with pytest.raises(InputError, match=message):
        controller.update({"control.gain": 0.1, **bad})
    assert controller.scenario == untouched.scenario
    assert_array_equal(outputs(controller, state), outputs(untouched, state))


@pytest.mark.parametrize("fault", ["stale", "position", "heading"])
def test_robots_that_cannot_be_driven_stop_and_hand_over_the_lead(fault):
    controller, state = controller_and_state()
    lost = controller.role == Role.LEADER
    state = {
        "stale": SwarmState(state.position, drivable=~lost),
        "position": SwarmState(np.where(lost[:, None], np.nan, state.position)),
        "heading": SwarmState(state.position, np.where(lost, np.nan, 0.0)),
    }[fault]
    steps = outputs(controller, state)
    assert np.isfinite(steps).all()
    assert (steps[:, lost] == [0, 0, Role.FOLLOWER]).all()
    assert steps[:, ~lost, :2].any(axis=(1, 2)).all()


def test_with_no_poses_everything_stops():
    controller, state = controller_and_state()
    assert not controller.step(SwarmState(state.position * np.nan), DT).velocity.any()


@pytest.mark.parametrize("place", [(10.0, -4.0), (8.5, -5.0), (1e12, -1e12), (1e308, -1e308)])
@pytest.mark.parametrize("boundary", ["walls", "periodic"])
def test_commands_stay_finite_with_every_robot_in_one_place(boundary, place):
    controller = Controller(box_scenario(2, boundary, {"robot.max_speed": np.inf}))
    assert np.isfinite(outputs(controller, SwarmState(np.tile(place, (20, 1))))).all()


def test_bad_arguments_are_refused():
    controller, state = controller_and_state()
    with pytest.raises(InputError, match=r"shape \(3, 2\), not \(20, 2\)"):
        controller.step(SwarmState(state.position[:3]), DT)
    for dt in (0, -1, np.nan, np.inf):
        with pytest.raises(InputError, match="dt is"):
            controller.step(state, dt)


def test_keys_take_numpy_values():
    controller, _ = controller_and_state()
    controller.update({"target.box": np.array([9, -4, 10, -3]), "control.gain": np.float32(0.5)})
    controller.update({"target.sigma": [np.int64(1)], "target.outline": np.True_})
    target = controller.scenario.target
    assert (target.box, target.sigma, target.outline) == ((9, -4, 10, -3), (1,), True)
    assert controller.scenario.control.gain == 0.5


def one_obstacle(**changes):
    parts = {"position": np.zeros((1, 2)), "radius": np.ones(1), "velocity": np.zeros((1, 2))}
    return Obstacles(**parts | changes)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, np.zeros(shape)) for name in ("heading", "age") for shape in (1, 19, (20, 1), ())),
        ("heading", ["north"] * 20),
        ("position", [[0, 0]] * 19 + [[0]]),
        ("age", np.full(20, -5)),
        ("unconfirmed", np.ones(3, bool)),
        ("doubt", np.full(20, np.nan)),
        ("obstacles", np.zeros((1, 2))),
        ("obstacles", one_obstacle(position=np.zeros((1, 3)))),
        ("obstacles", one_obstacle(position=np.full((1, 2), np.nan))),
        ("obstacles", one_obstacle(position=None)),
        ("obstacles", one_obstacle(velocity=None)),
        ("obstacles", one_obstacle(velocity=np.full((1, 2), np.nan))),
        ("obstacles", one_obstacle(radius=np.ones(2))),
        ("obstacles", one_obstacle(radius=-np.ones(1))),
    ],
)
def test_a_wrong_part_of_the_state_is_named_and_changes_nothing(name, value):
    controller, state = controller_and_state()
    with pytest.raises(InputError, match=f"^{name}"):
        controller.step(replace(state, **{name: value}), DT)
    assert controller.time == 0


@pytest.mark.parametrize("model", ["holonomic", "unicycle"])
def test_the_collision_filter_allows_for_a_long_step(model):
    values = {"swarm.count": 6, "robot.radius": 0.1, "robot.model": model, "target.sigma": 0.05}
    values |= {"target.kind": "gaussian", "control.leader_ratio": 100}
    controller = Controller(scenario_from(values))
    robots = plant_for(controller.scenario)
    for _ in range(15):
        commands = controller.step(SwarmState(robots.position, robots.heading), 1.0)
        for _ in range(20):
            robots.advance(commands.velocity, commands.turn_rate, commands.role)
    assert robots.contacts.count == 0
    assert np.linalg.norm(robots.position, axis=1).mean() < 0.5


def test_after_a_reset_robots_speed_up_from_rest():
    controller, state = controller_and_state({"robot.max_acceleration": 0.1})
    outputs(controller, state)
    controller.reset()
    speeds = np.linalg.norm(controller.step(state, DT).velocity, axis=1)
    assert speeds.max() == pytest.approx(0.1 * DT)


def test_integers_in_drivable_are_flags():
    flags = np.arange(20) % 3 > 0
    (first, state), (second, _) = controller_and_state(), controller_and_state()
    as_integers = outputs(first, SwarmState(state.position, drivable=2 * flags.astype(int)))
    assert_array_equal(as_integers, outputs(second, SwarmState(state.position, drivable=flags)))
    assert not as_integers[:, ~flags, :2].any()


def test_a_file_is_read_again_only_when_it_is_named(tmp_path):
    path = tmp_path / "target.npy"
    np.save(path, np.eye(4))
    controller, _ = controller_and_state({"target.kind": "grid", "target.file": str(path)})
    path.unlink()
    controller.update({"control.gain": 0})
    assert controller.scenario.control.gain == 0
    with pytest.raises(InputError, match="does not exist"):
        controller.update({"target.file": str(path)})


def test_a_prepared_change_has_no_effect_until_it_is_adopted():
    (controller, state), (twin, _) = controller_and_state(), controller_and_state()
    changes = {"target.centers": [9.0, -4.0]}
    prepared = controller.prepare(controller.changed(changes))
    assert_array_equal(outputs(controller, state), outputs(twin, state))
    controller.adopt(prepared)
    twin.update(changes)
    assert_array_equal(outputs(controller, state), outputs(twin, state))
    assert controller.time == pytest.approx(20 * DT)
