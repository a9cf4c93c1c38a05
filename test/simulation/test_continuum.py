import math

import numpy as np
import pytest
from support.boxes import CENTER, box_scenario, every_box

from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.simulation.continuum import solve


def interacting(dimension, boundary, values=None):
    return box_scenario(
        dimension,
        boundary,
        {
            "duration": 1.0,
            "arena.cells": (24, 12, 8)[dimension - 1],
            "target.kind": "gaussian",
            "target.centers": [x + 0.2 for x in CENTER[:dimension]],
            "target.sigma": 0.5,
            "target.floor": 0.5,
            "swarm.plastic_fraction": 0.8,
            "swarm.diffusion": 0.05,
            "interaction.kind": "morse",
            "control.gain": 2.0,
            "control.switching_rate": 2.0,
            "robot.max_speed": math.inf,
            **(values or {}),
        },
    )


def bimodal(values):
    return load_scenario("paper_bimodal", {"arena.cells": 48, "duration": 3.0, **values})


@every_box
def test_the_ideal_error_decays_exponentially_in_every_cell(dimension, boundary):
    solution = solve(interacting(dimension, boundary, {"duration": 2.5}))
    error = solution.target - solution.density.sum(axis=1)
    rescaled = error * np.exp(2 * solution.time).reshape(-1, *[1] * dimension)
    assert np.abs(rescaled - error[0]).max() < 0.01 * np.abs(error[0]).max()
    assert solution.summary["mass_error"] < 1e-13
    assert solution.metrics["non_plastic_mass"] == pytest.approx(0.2, abs=1e-13)


@every_box
@pytest.mark.parametrize(
    ("mode", "switching", "diffusion"), [("physical", "paper", 0.0), ("blurred", "net", 0.02)]
)
def test_physical_limits_hold_on_a_hopeless_target(dimension, boundary, mode, switching, diffusion):
    values = {
        "solver.mode": mode,
        "control.switching": switching,
        "swarm.diffusion": diffusion,
        "swarm.plastic_fraction": 0.3,
        "target.floor": 0.0,
        "target.sigma": 0.2,
        "control.gain": 5.0,
        "robot.max_speed": 1.5,
        "duration": 0.6,
    }
    solution = solve(interacting(dimension, boundary, values))
    assert solution.metrics["min_density"].min() >= 0
    assert solution.summary["mass_error"] < 1e-13
    assert solution.metrics["l2_error"][-1] < solution.metrics["l2_error"][0]
    ideal = solve(interacting(dimension, boundary, {**values, "solver.mode": "ideal"}))
    assert ideal.summary["first_negative"]


@pytest.mark.parametrize("dimension", [1, 2])
def test_the_swarm_moves_no_faster_than_its_leaders_may(dimension):
    values = {
        "solver.mode": "physical",
        "robot.max_speed": 0.01,
        "interaction.kind": "none",
        "swarm.diffusion": 0.0,
        "target.centers": [x + 0.7 for x in CENTER[:dimension]],
    }
    solution = solve(interacting(dimension, "walls", values))
    start, end = solution.density[[0, -1]].sum(axis=1)
    axes = np.ix_(*solution.grid.coordinates)
    travel = np.linalg.norm([solution.grid.integrate((end - start) * x) for x in axes])
    most = 0.01 * solution.metrics["leader_mass"].max()
    assert 0.3 * most < travel <= most


def test_physical_is_ideal_where_no_limit_binds():
    values = {"swarm.plastic_fraction": 0.95, "control.gain": 0.3, "solver.time_step": 0.02}
    ideal = solve(bimodal({**values, "control.switching": "net"}))
    physical = solve(bimodal({**values, "control.switching": "net", "solver.mode": "physical"}))
    assert physical.density == pytest.approx(ideal.density, abs=1e-12)
    assert physical.summary["max_speed"] == pytest.approx(2 * np.pi)


def test_the_scheme_is_second_order_in_space():
    """With ΔD more diffusion than believed, each mode of the target shrinks by K/(K + ΔD k²)."""

    def error(cells):
        values = {
            "arena.cells": cells,
            "arena.size": 2 * np.pi,
            "duration": 4.0,
            "target.kind": "von_mises",
            "control.gain": 5.0,
            "plant.leader_diffusion": 0.3,
            "plant.follower_diffusion": 0.3,
        }
        solution = solve(box_scenario(1, "periodic", values))
        k = np.arange(cells // 2 + 1)
        exact = np.fft.irfft(np.fft.rfft(solution.target) * 5 / (5 + 0.3 * k**2))
        return np.sqrt(np.mean((solution.density[-1].sum(axis=0) - exact) ** 2))

    errors = [error(cells) for cells in (16, 32, 64)]
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("boundary", ["walls", "periodic"])
def test_the_full_model_converges_at_second_order(boundary):
    def non_plastic(cells):
        values = {"arena.cells": cells, "duration": 0.5, "solver.time_step": 0.005}
        density = solve(interacting(1, boundary, values)).density[-1, Role.NON_PLASTIC]
        return density.reshape(24, -1).mean(axis=1)

    coarse, middle, fine = map(non_plastic, (24, 48, 96))
    order = np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine))
    assert order == pytest.approx(2, abs=0.2)


def test_the_scheme_is_third_order_in_time():
    def error(step):
        solution = solve(bimodal({"arena.cells": 24, "duration": 1.0, "solver.time_step": step}))
        return abs(solution.metrics["l2_error"][-1] - solution.metrics["l2_error"][0] / np.e)

    errors = [error(step) for step in (0.1, 0.05, 0.025)]
    assert -np.diff(np.log2(errors)) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("boundary", ["walls", "periodic"])
@pytest.mark.parametrize("mode", ["ideal", "physical"])
def test_a_feasible_case_settles_where_the_theorem_says(boundary, mode):
    values = {"duration": 12.0, "swarm.diffusion": 0.3, "arena.cells": 16, "solver.mode": mode}
    solution = solve(interacting(1, boundary, {**values, "control.leader_ratio": 0.5}))
    x, dx = solution.grid.coordinates[0], solution.grid.spacing[0]
    laps = np.arange(-20, 21) * 3.0 if boundary == "periodic" else np.zeros(1)
    distance = np.abs(x[:, None, None] - x[None, :, None] + laps)
    kernel = (np.exp(-distance / 0.5) - 2 * np.exp(-distance / 2)).sum(axis=2)
    settled = np.exp(-(kernel @ solution.target) * dx / 0.3)
    non_plastic = 0.2 * settled / (settled.sum() * dx)
    rest = solution.target - non_plastic
    expected = (2 * rest / 3, rest / 3, non_plastic)
    for ours, theirs in zip(solution.density[-1], expected, strict=True):
        assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)


def test_the_papers_2d_case_ends_at_the_predicted_masses_and_densities():
    summary = solve(load_scenario("paper_2d", {"arena.cells": 32})).summary
    assert summary["leader_mass"] == pytest.approx(0.8 / 3, abs=1e-6)
    assert summary["follower_mass"] == pytest.approx(1.6 / 3, abs=1e-6)
    assert summary["steady_state_error"] < 0.01


def test_a_negative_density_is_reported_with_its_time_and_place():
    solution = solve(bimodal({}))
    first, lowest = solution.summary["first_negative"], solution.summary["most_negative"]
    dips = solution.time[solution.density.min(axis=(1, 2)) < 0]
    assert dips[0] - 0.1 < first["time"] <= dips[0]
    assert abs(np.sin(first["position"][0])) < 0.1  # Between the modes: at 0 or ±π.
    assert lowest["density"] == pytest.approx(solution.density.min())
    assert "leader density goes negative" in solution.notes[0]
    assert solve(bimodal({"swarm.plastic_fraction": 0.85})).summary["first_negative"] is None


def test_an_infeasible_steady_start_is_lifted_and_keeps_its_masses():
    solution = solve(bimodal({"solver.start": "steady_state", "duration": 0.1}))
    assert solution.density[0].min() == 0
    assert solution.grid.integrate(solution.density[0]) == pytest.approx([0.4, 0.2, 0.4])


def test_the_longest_step_that_is_accepted_is_stable():
    values = {"arena.cells": 200, "duration": 2.0}
    with pytest.raises(InputError, match=r"solver\.time_step is 0\.02 s.* below 0\.01\d+ s"):
        solve(bimodal({**values, "solver.time_step": 0.02}))
    long = solve(bimodal({**values, "solver.time_step": 0.1 / 6}))
    short = solve(bimodal({**values, "solver.time_step": 0.005}))
    assert long.density == pytest.approx(short.density, abs=1e-5)


def test_an_endless_solution_is_refused():
    with pytest.raises(InputError, match=r"arena\.cells"):
        solve(bimodal({"swarm.diffusion": 1e9}))
