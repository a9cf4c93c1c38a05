import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.boxes import box_scenario, cell_centres, every_box, scatter

from swarm_density_control import Controller, SwarmState, load_scenario, simulate
from swarm_density_control.fields.arena import Arena
from swarm_density_control.laws.density.adaptation import DynamicsEstimator
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.loop import Loop

DT = 0.125
COUNT = 300
ROLE = np.arange(COUNT, dtype=np.uint8) % 3
KEYS = [f"plant.{role}_diffusion" for role in ("follower", "leader", "non_plastic")]


def learn(dimension=2, boundary="periodic", diffusion=(0, 0, 0), drift=lambda x: 0, see=None):
    """Robots that turn and drive at random, stepped here and not by our plant."""
    values = {
        "swarm.count": COUNT,
        "control.bandwidth": 0.1,
        "arena.cells": [30, 20, 15][:dimension],
        "robot.max_speed": 0.3,
    }
    scenario, random = box_scenario(dimension, boundary, values), np.random.default_rng(0)
    estimator, arena = DynamicsEstimator(scenario), Arena.of(scenario)
    position = scatter(arena, COUNT, random)
    sigma = np.sqrt(2 * np.array(diffusion) * DT)[ROLE, None]
    for _ in range(120):
        heading = random.uniform(-3, 3, COUNT)
        seen = see(position, random) if see else position
        estimator.observe(SwarmState(seen, heading), DT)
        command = random.uniform(-0.1, 0.1, position.shape) * (arena.periodic or 0.01)
        estimator.commanded(command, np.zeros(COUNT), ROLE)
        if dimension > 1:
            turned = (command[:, 0] + 1j * command[:, 1]) * np.exp(1j * heading)
            command = np.column_stack([turned.real, turned.imag, command[:, 2:]])
        step = DT * (command + drift(position)) + sigma * random.standard_normal(position.shape)
        position = arena.confine(position + step)
    return estimator, scenario


def jitter(position, random):
    return position + random.normal(0, 0.01, position.shape)


@every_box
def test_each_roles_diffusion_is_found_through_pose_noise(dimension, boundary):
    diffusion = (0.001, 0.004, 0.002)
    estimator, scenario = learn(dimension, boundary, diffusion, see=jitter)
    estimates = estimator.estimates
    assert [estimates[key] for key in KEYS] == pytest.approx(diffusion, rel=0.15)
    assert not np.any(estimates["plant.drift"])
    assert with_values(scenario, estimates).swarm.diffusion == pytest.approx(0.007 / 3, rel=0.1)


def test_pose_noise_is_neither_diffusion_nor_drift():
    estimator, _ = learn(see=jitter)
    # Taken for wander, this noise would give 0.0004.
    assert estimator.estimates["swarm.diffusion"] < 2e-5
    assert not estimator.drift.any()


def test_a_drift_that_varies_over_the_arena_is_found():
    def shear(position):
        wave = np.sin(2 * np.pi * position[..., 0] / 3)
        return np.stack([0.03 + 0 * wave, 0.05 * wave], axis=-1)

    estimator, scenario = learn(diffusion=(1e-4,) * 3, drift=shear)
    truth = shear(cell_centres(control_grid(scenario)))
    assert_allclose(np.moveaxis(estimator.drift, 0, -1), truth, atol=0.012)
    assert estimator.estimates["plant.drift"] == pytest.approx((0.03, 0), abs=0.005)


def test_glitches_and_missing_poses_are_ignored():
    def glitchy(position, random):
        faults = random.choice([0, 0.7, np.nan, 1e30], (COUNT, 1), p=[0.94, 0.02, 0.02, 0.02])
        return position + faults

    estimator, _ = learn(diffusion=(0.001,) * 3, see=glitchy)
    assert estimator.estimates["swarm.diffusion"] == pytest.approx(0.001, rel=0.1)


def test_the_estimates_stay_within_what_leaders_can_make_up_for():
    estimator, _ = learn(diffusion=(0.05,) * 3, drift=lambda x: np.array([0.3, 0]))
    assert np.linalg.norm(estimator.drift, axis=0).max() == pytest.approx(0.3 / 3)
    assert np.linalg.norm(estimator.estimates["plant.drift"]) == pytest.approx(0.3 / 3, rel=0.01)
    assert estimator.estimates["swarm.diffusion"] == pytest.approx(0.3 / 3 * 0.1)


def late_error(scenario):
    errors = simulate(scenario).metrics["shape_error"]
    return errors[len(errors) // 2 :].mean()


@pytest.mark.parametrize("mismatch", [{"plant.drift": 0.2}, dict.fromkeys(KEYS, 0.15)])
def test_adapting_improves_the_shape(mismatch):
    values = {"control.switching": "net", "control.match_target": True, "control.rate": 25}
    values |= {"swarm.plastic_fraction": 1, "arena.cells": 128, "duration": 12, **mismatch}
    adapted = late_error(load_scenario("paper_bimodal", {**values, "control.adapt": True}))
    assert adapted < 0.4 * late_error(load_scenario("paper_bimodal", values))


def test_the_strength_of_attraction_is_found():
    values = {"swarm.diffusion": 0.001, "plant.attraction_strength": 3, "arena.cells": 128}
    scenario = load_scenario("paper_bimodal", {**values, "control.rate": 20})
    estimator, loop = DynamicsEstimator(scenario), Loop(scenario)
    while loop.time < 8:
        step = loop.advance()
        estimator.observe(step.state, scenario.period)
        estimator.commanded(step.commands.velocity, step.commands.turn_rate, step.commands.role)
    assert estimator.estimates["interaction.attraction_strength"] == pytest.approx(3, abs=0.2)


def test_a_current_holds_no_robot():
    values = {"plant.drift": [0.02, 0.01], "control.adapt": True, "control.rate": 10}
    loop = Loop(load_scenario("demo", values))
    while loop.time < 15:
        assert not loop.advance().status.holds.any()


def test_there_are_no_estimates_before_there_is_evidence():
    controller = Controller(scenario_from({"control.adapt": True}))
    for _ in range(10):
        controller.step(SwarmState(np.full((20, 2), np.nan)), DT)
    assert controller.estimates == {}
