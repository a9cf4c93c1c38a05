import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.boxes import box_grid, box_scenario, every_box, generators

from swarm_density_control.design.theory import design_on
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.interaction import believed_interaction
from swarm_density_control.laws.density.compensation import corrected_fields
from swarm_density_control.laws.density.equations import ControlLaw
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.target import Target

GAIN, DIFFUSION, K_FL, K_LF = 1.7, 0.3, 1.0, 2.0
VALUES = {
    "target.kind": "von_mises",
    "target.floor": 0.5,
    "swarm.diffusion": DIFFUSION,
    "swarm.plastic_fraction": 0.8,
    "interaction.kind": "morse",
    "interaction.attraction_strength": 0.5,
    "control.gain": GAIN,
    "control.leader_ratio": K_FL / K_LF,
    "control.switching_rate": K_FL + K_LF,
}


def law_on(grid, scenario):
    target = Target(scenario.target, grid.arena).density(grid)
    interaction = believed_interaction(grid, scenario)
    return ControlLaw(grid, target, scenario.control, scenario.swarm.diffusion, interaction)


def random_densities(grid, random):
    densities = 0.1 + random.random((3, *grid.shape))
    return densities / grid.integrate(densities).sum()


def rates_of_change(grid, densities, fields):
    """The three-population model."""
    carried = [face * v for face, v in zip(grid.on_faces(densities), fields.drift, strict=True)]
    change = DIFFUSION * grid.laplacian(densities) - grid.divergence(carried)
    change[0] -= fields.reaction
    change[1] += fields.reaction - grid.divergence(fields.flux)
    return change


@every_box
def test_the_error_decays_at_the_gain_and_roles_relax_in_place(dimension, boundary):
    grid = box_grid(dimension, boundary, 0.25)
    law = law_on(grid, box_scenario(dimension, boundary, VALUES))
    densities = random_densities(grid, np.random.default_rng(0))
    change = rates_of_change(grid, densities, law.fields(densities))
    assert_allclose(change.sum(axis=0), GAIN * (law.target - densities.sum(axis=0)), atol=1e-11)
    assert_roles_relax_in_place(densities, change)


def assert_roles_relax_in_place(densities, change):
    relaxation = 2 * (K_FL * densities[0] - K_LF * densities[1])
    assert_allclose(change[1] - change[0], relaxation, atol=1e-11)


def outflow(grid, flow):
    """The divergence of a flow that is given at the cells' centres."""
    return grid.divergence([grid.on_faces(part)[axis] for axis, part in enumerate(flow)])


@every_box
def test_roles_relax_in_place_while_the_leaders_carry_a_moving_target(dimension, boundary):
    grid, random = box_grid(dimension, boundary, 0.25), np.random.default_rng(0)
    law = law_on(grid, box_scenario(dimension, boundary, VALUES))
    densities, flow = random_densities(grid, random), random.normal(size=(dimension, *grid.shape))
    law.aim(Frame(law.target, flow))
    change = rates_of_change(grid, densities, law.fields(densities))
    change[1] -= outflow(grid, flow)
    assert_roles_relax_in_place(densities, change)


@every_box
def test_learnt_diffusion_and_drift_are_made_up_for_exactly(dimension, boundary):
    grid, random = box_grid(dimension, boundary, 0.25), np.random.default_rng(0)
    law = law_on(grid, box_scenario(dimension, boundary, VALUES))
    densities, drift = random_densities(grid, random), random.normal(size=(dimension, *grid.shape))
    extra = np.array([0.05, 0.2, 0.1])
    fields = corrected_fields(law.fields(densities), grid, densities, extra, drift)
    change = rates_of_change(grid, densities, fields)
    for role, density in enumerate(densities):
        change[role] += extra[role] * grid.laplacian(density) - outflow(grid, density * drift)
    # The leaders drive upstream for everyone.
    change[1] += outflow(grid, densities.sum(axis=0) * drift)
    assert_allclose(change.sum(axis=0), GAIN * (law.target - densities.sum(axis=0)), atol=1e-11)
    assert_roles_relax_in_place(densities, change)


def test_the_predicted_steady_state_is_still():
    scenario = box_scenario(1, "walls", VALUES)
    grid = box_grid(1, "walls", 0.005)
    steady = design_on(grid, scenario).steady_state
    change = rates_of_change(grid, steady, law_on(grid, scenario).fields(steady))
    assert np.abs(change).max() < 1e-4


@given(generators, st.sampled_from(["net", "paper"]))
def test_rates_are_never_negative_and_net_gives_the_reaction_exactly(random, rule):
    grid = box_grid(1, "periodic", 0.25)
    law = law_on(grid, box_scenario(1, "periodic", {**VALUES, "control.switching": rule}))
    densities = random_densities(grid, random)
    fields = law.fields(densities)
    up, down = law.switching_rates(densities, fields) * densities[:2]
    assert min(up.min(), down.min()) >= 0
    if rule == "net":
        assert_allclose(up - down, fields.reaction)
        assert not (up * down).any()


def test_the_papers_rates_on_a_flat_swarm():
    scenario = box_scenario(1, "periodic", {**VALUES, "control.switching": "paper"})
    grid = Grid(box_grid(1, "periodic", 1).arena, (40,))
    law, densities = law_on(grid, scenario), np.full((3, 40), 1 / 9)
    up, down = law.switching_rates(densities, law.fields(densities))
    assert_allclose(up, np.maximum(K_FL + GAIN * (1 / 3 - law.target) / (2 / 9), 0), atol=1e-9)
    assert down == pytest.approx(K_LF)
