import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import i0, iv

from swarm_density_control import check_design, load_scenario
from swarm_density_control.design.theory import infeasibility_warning
from swarm_density_control.scenario.files import scenario_from


@pytest.mark.parametrize(
    ("name", "threshold", "feasible"),
    [
        ("paper_example", 0.146, True),
        ("paper_bimodal", 0.782, False),
        ("paper_robustness", 0.171, True),
        ("paper_2d", 0.570, True),
    ],
)
def test_least_plastic_fraction_of_the_papers_cases(name, threshold, feasible):
    scenario = load_scenario(name)
    design = check_design(scenario)
    assert design.min_plastic_fraction == pytest.approx(threshold, abs=5e-4)
    assert design.feasible == feasible == (design.steady_state.min() > 0)
    warning = infeasibility_warning(scenario, design)
    assert warning is None if feasible else f"p̂ = {threshold}" in warning


@pytest.mark.parametrize(
    ("name", "slope_norm", "limit", "holds"),
    [("paper_example", 0.281, 0.128, False), ("paper_bimodal", 0.541, 0.697, True)],
)
def test_stability_condition_of_the_papers_cases(name, slope_norm, limit, holds):
    design = check_design(load_scenario(name))
    assert design.stability_condition_holds == holds
    assert design.stability_load / design.stability_limit == pytest.approx(slope_norm / limit, 0.01)


def test_the_steady_state_matches_a_bessel_series():
    design = check_design(load_scenario("paper_example"))
    x, n = design.grid.coordinates[0], np.arange(1, 20)[:, None]
    kernel = sum(w * 2 * L / (1 + (n * L) ** 2) for w, L in ((1, np.pi / 6), (-2, np.pi)))
    potential = (kernel * iv(n, 1) * np.cos(n * x)).sum(axis=0) / (np.pi * i0(1))
    settled = np.exp(-potential / 0.05)
    non_plastic = 0.4 * settled / (2 * np.pi * settled.mean())
    rest = np.exp(np.cos(x)) / (2 * np.pi * i0(1)) - non_plastic
    assert_allclose(design.steady_state, [2 * rest / 3, rest / 3, non_plastic], atol=1e-10)


@pytest.mark.parametrize("diffusion", [0.0, 0.1])
def test_without_interaction_the_floor_must_hold_the_non_plastic_robots(diffusion):
    values = {"target.kind": "gaussian", "target.sigma": [0.1], "target.floor": 0.3}
    design = check_design(scenario_from({**values, "swarm.diffusion": diffusion}))
    assert design.min_plastic_fraction == pytest.approx(0.7)
    assert design.stability_condition_holds


@pytest.mark.parametrize("diffusion", [0.0, 1e-9])
def test_without_diffusion_attraction_piles_the_non_plastic_robots_up(diffusion):
    design = check_design(load_scenario("paper_example", {"swarm.diffusion": diffusion}))
    assert design.min_plastic_fraction > 0.99
    assert not design.feasible
    assert not design.stability_condition_holds
    assert design.grid.integrate(design.steady_state[2]) == pytest.approx(0.4)


def test_a_target_with_empty_space_needs_every_robot_plastic():
    values = {"target.kind": "gaussian", "target.sigma": [0.01]}
    assert check_design(scenario_from(values)).feasible
    scenario = scenario_from({**values, "swarm.plastic_fraction": 0.99})
    assert "Set it to 1" in infeasibility_warning(scenario, check_design(scenario))
