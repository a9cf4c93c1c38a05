"""The compiled kernels give what NumPy gives, and never compile during a step."""

import os
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.boxes import box_grid, generators
from support.driving import DT, MARGIN, MODELS, RADIUS, SPEED, bodies

from swarm_density_control import Controller, SwarmState, compiled
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fleet.kinematics import finite_rows, limit_length
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.laws.density.switching import switch_roles
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.sections.control import ControlSettings

pytest.importorskip("numba")
boundaries = st.sampled_from(["walls", "periodic"])
# The last is shared between two threads.
counts = st.sampled_from([0, 1, 7, 300, 250_001])


def both_ways(work):
    """What `work` gives in NumPy, and what it gives compiled."""
    results = []
    for switch in "01":
        with patch.dict(os.environ, {compiled.SWITCH: switch}):
            assert (compiled.for_points(1, 2) is not None) == (switch == "1")
            results.append(work())
    return results


def assert_same(work):
    for reference, found in zip(*both_ways(work), strict=True):
        assert_allclose(found, reference, rtol=1e-9, atol=1e-10)


@given(boundaries, counts, generators)
def test_deposits_and_samples_agree_inside_and_outside_the_box(boundary, count, random):
    grid = box_grid(2, boundary, 0.2)
    position = grid.arena.center + grid.arena.size * random.uniform(-1, 1, (count, 2))
    fields, role = random.random((3, *grid.shape)), random.integers(0, 3, count)

    def work():
        stencil = Stencil(grid, position)
        some = stencil.sample(fields, np.flatnonzero(role == 1))
        return stencil.deposit(role, 3), stencil.deposit(), stencil.sample_layer(fields, role), some

    assert_same(work)


@given(counts, st.sampled_from([1e-6, 0.1, 1]), st.sampled_from([1, 8]), st.integers(0, 10**6))
def test_the_same_robots_switch_with_the_same_chances(count, size, skew, seed):
    random = np.random.default_rng(seed)
    role = random.choice(3, count + 1, p=random.dirichlet([1, 1, 1])).astype(np.uint8)
    chance = size * random.random(count + 1) ** skew * (role < 2)

    def work():
        drawn_with, draws = chance.copy(), np.random.default_rng(seed)
        kernels = compiled.for_points(count, 2)
        return switch_roles(role, drawn_with, ControlSettings(), 0.5, draws, kernels), drawn_with

    assert_same(work)


@pytest.mark.parametrize("count", [3, 300, 250_001])
@pytest.mark.parametrize("shape", [{}, {"target.floor": 0, "swarm.plastic_fraction": 0.6}])
def test_whole_steps_agree(count, shape):
    values = {"swarm.count": count, "arena.cells": [32, 20], "topics.layout": "batched"}
    scenario = scenario_from({**values, "target.kind": "gaussian", **shape})
    position = np.random.default_rng(count).uniform(-1, 1, (count, 2))

    def work():
        controller = Controller(scenario)
        steps = [controller.step(SwarmState(position), DT) for _ in range(2)]
        assert steps[0].velocity.any()
        return [np.column_stack([one.velocity, one.role, one.switch_probability]) for one in steps]

    assert_same(work)


def test_chances_are_as_exact_as_expm1():
    exponents = np.append(-np.logspace(-300, 300, 6001), [0, -np.inf, np.nan])
    chances = exponents.copy()
    compiled.for_points(10**6, 2).to_chances(chances)
    assert_allclose(chances, -np.expm1(exponents), rtol=1e-12)


@given(counts.filter(bool), st.sampled_from([0, np.nan, np.inf, -np.inf]), generators)
def test_one_number_that_is_not_finite_is_found_anywhere(count, value, random):
    vectors = np.zeros((count, 2), order=random.choice(["C", "F"]))
    row = random.choice([0, count // 2, count - 1])
    vectors[row, random.integers(2)] = value
    for flags in both_ways(lambda: finite_rows(vectors)):
        assert np.flatnonzero(~flags).tolist() == ([row] if value else [])


def test_the_speed_limit_agrees_and_keeps_nan():
    vectors = np.array([[3, 4], [0.3, 0], [0, 0], [np.nan, 1]])
    for limited in both_ways(lambda: limit_length(vectors, 1.0)):
        assert_allclose(limited, [[0.6, 0.8], [0.3, 0], [0, 0], [np.nan] * 2])


@given(st.sampled_from(list(MODELS)), boundaries, st.sampled_from([0.3, 1.6, 1e6]), generators)
@example("holonomic", "walls", 0.3, np.random.default_rng(32216))  # One is exactly on a limit.
def test_the_filter_agrees_for_any_crowd(model, boundary, spread, random):
    count, scenario = 40, bodies(40, model, {"arena.boundary": boundary})
    position = random.uniform(-1, 1, (count, 2)) * np.where(
        random.random((count, 1)) < 0.2, spread, 1
    )
    position[0], position[1] = np.nan, position[2 if random.random() < 0.2 else 1]
    flags = random.random((2, count)) < 0.8
    person = Obstacles(np.zeros((1, 2)), np.array([0.2]), np.array([[0.1, 0]]))
    state = SwarmState(
        position, random.uniform(-3, 3, count), flags[0], random.exponential(0.05, count),
        obstacles=person, unconfirmed=~flags[1],
    )  # fmt: skip
    wanted = random.normal(0, SPEED, (count, 2))

    def work():
        pilot = Pilot(scenario)
        return [np.column_stack([*pilot.drive(state, wanted, DT), pilot.blocked]) for _ in range(3)]

    assert_same(work)


def test_a_stalled_robot_veers_round_a_robot_but_not_along_a_wall():
    state = SwarmState(np.array([[1.5, 0], [0, 0], [2 * RADIUS, 0]]) - [RADIUS + MARGIN, 0])
    wanted = np.array([[SPEED, 0], [SPEED, 0], [-SPEED, 0]])

    def work():
        pilot = Pilot(bodies(3))
        return [pilot.drive(state, wanted, DT)[0] for _ in range(10)][-1]

    for velocity in both_ways(work):
        assert velocity[0, 1] == 0
        assert velocity[1, 1] < 0 < velocity[2, 1]


@given(st.sampled_from([(1, 1), (30, 0.1), (0.1, 30), (1e9, 1)]), generators)
def test_the_neighbour_search_finds_what_a_search_of_all_pairs_does(size, random):
    position = random.uniform(-1, 1, (4, 2))[random.integers(0, 4, 150)] * size
    position += random.normal(0, 0.2, position.shape)
    first, second, *_ = compiled.for_bodies(1000, 2).neighbours(position, 0.3)
    apart = np.linalg.norm(position[:, None] - position, axis=2)
    found = np.column_stack([first, second])[np.lexsort([second, first])]
    assert_array_equal(found, np.argwhere(np.triu(apart <= 0.3, 1)))


def test_a_step_compiles_nothing_whatever_kind_of_array_it_is_given():
    from numba.core.event import install_recorder

    values = {"swarm.count": 6000, "arena.size": [40, 40], "robot.radius": 0.05}
    controller = Controller(scenario_from({**values, "robot.model": "unicycle"}))
    position = np.random.default_rng(0).uniform(-20, 20, (6000, 2))
    frozen = np.broadcast_to(position, position.shape)
    kinds = (np.asfortranarray(position), position.astype("f4"), position.astype(int), frozen)
    with install_recorder("numba:compiler_lock") as compilations:
        for kind in kinds:
            drivable = np.arange(6000) % 50
            assert controller.step(
                SwarmState(kind, np.zeros(6000, "f4"), drivable), DT
            ).velocity.any()
    assert not compilations.buffer


def test_a_small_swarm_never_loads_numba_and_a_large_one_loads_it_before_its_first_step():
    code = (
        "import sys; from swarm_density_control import *\n"
        "simulate(load_scenario('demo', {'duration': 0.2})); print('numba' in sys.modules)\n"
        "Controller(load_scenario('demo', {'swarm.count': 5000, 'arena.size': [30, 30]}))\n"
        "print(all(f'swarm_density_control.compiled.{name}' in sys.modules"
        " for name in ('points', 'bodies')))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\nTrue\n"
