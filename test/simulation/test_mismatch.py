"""The plant may differ from what the controller believes, for robots and the continuum alike."""

import numpy as np
import pytest
from support.boxes import box_scenario

from swarm_density_control.control.controller import Controller
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.simulation.continuum import solve
from swarm_density_control.simulation.kinematic import KinematicPlant
from swarm_density_control.studies.paper.convergence import (
    distance,
    robot_densities,
    solution_densities,
)

DIFFUSIONS = {
    "plant.follower_diffusion": 0.01,
    "plant.leader_diffusion": 0.04,
    "plant.non_plastic_diffusion": 0.09,
}
KERNEL = {
    "plant.repulsion_length": 0.3,
    "plant.attraction_length": 1.0,
    "plant.attraction_strength": 3.0,
}


def unsteered_step(scenario, role):
    robots = KinematicPlant(scenario)
    start = robots.position.copy()
    robots.advance(np.zeros_like(start), np.zeros(len(start)), role)
    return start, robots.position - start


def test_each_role_of_robot_has_its_own_diffusion():
    values = {"arena.size": 1e6, "swarm.count": 30_000, "swarm.diffusion": 1.0, **DIFFUSIONS}
    scenario, role = box_scenario(1, "walls", values), np.arange(30_000, dtype=np.uint8) % 3
    _, step = unsteered_step(scenario, role)
    measured = [step[role == each].var() / (2 * scenario.period) for each in Role]
    assert measured == pytest.approx(list(DIFFUSIONS.values()), rel=0.06)


def test_robots_feel_the_plants_kernel():
    values = {
        "interaction.kind": "morse",
        "arena.cells": 1000,
        "simulator.start_positions": [9.2, 10.0, 10.5],
        "swarm.count": 3,
    }
    scenario = box_scenario(1, "walls", {**values, **KERNEL})
    start, step = unsteered_step(scenario, np.zeros(3, np.uint8))
    gap = start - start.T
    force = np.sign(gap) * (np.exp(-abs(gap) / 0.3) / 0.3 - 3 * np.exp(-abs(gap)))
    assert step[:, 0] / scenario.period == pytest.approx(force.mean(axis=1), abs=0.01)


def test_the_controller_knows_nothing_of_the_plant():
    state = SwarmState(np.random.default_rng(0).uniform(-3, 3, (1000, 1)))
    nominal, mismatched = (
        Controller(load_scenario("paper_bimodal", values)).step(state, 0.01)
        for values in ({}, {**DIFFUSIONS, **KERNEL})
    )
    assert np.array_equal(nominal.velocity, mismatched.velocity)


def test_a_wrong_kernel_leaves_the_error_that_linear_theory_predicts():
    """Around a uniform ρ₀, a mode settles at K / (K + ρ₀ k² ΔÛ(k)) of the target's."""
    values = {"target.concentration": 0.01, "arena.cells": 48, "duration": 2.0, **KERNEL}
    solution = solve(load_scenario("paper_robustness", values))

    def transform(repulsion, attraction, strength):
        return 2 * repulsion / (1 + repulsion**2) - strength * 2 * attraction / (1 + attraction**2)

    excess = transform(*KERNEL.values()) - transform(np.pi / 4, np.pi, 2)
    share = np.fft.rfft(solution.density[-1].sum(axis=0))[1] / np.fft.rfft(solution.target)[1]
    assert share.real - 1 == pytest.approx(10 / (10 + excess / (2 * np.pi)) - 1, rel=0.01)


def test_too_little_diffusion_needs_the_blurred_model():
    values = {"arena.cells": 48, "duration": 1.0, "plant.leader_diffusion": 0.02}
    with pytest.raises(InputError, match=r"plant\.leader_diffusion.*blurred"):
        solve(load_scenario("paper_example", values))
    kl = solve(load_scenario("paper_example", {**values, "solver.mode": "blurred"})).metrics["kl"]
    assert kl[-1] < kl[0] / 4


def test_many_robots_follow_the_continuum_of_the_same_plant():
    common = {"arena.cells": 64, "duration": 2.0, "control.rate": 30.0, "solver.mode": "blurred"}
    plant = {**KERNEL, "plant.follower_diffusion": 0.3}

    def scenario(values):
        return load_scenario("paper_example", {**common, **values})

    continuum = solution_densities(scenario(plant))
    few, many = (
        distance(robot_densities(scenario({**plant, "swarm.count": count})), continuum)
        for count in (400, 40_000)
    )
    assert many < few / 4
    assert many < distance(solution_densities(scenario({})), continuum) / 4
