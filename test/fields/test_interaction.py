import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from support.boxes import box_grid, box_scenario, every_box

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.interaction import Morse, believed_interaction, plant_interaction
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.sections.control import InteractionSettings
from swarm_density_control.simulation.kinematic import KinematicPlant

REPULSION, ATTRACTION, STRENGTH = 0.3, 0.8, 0.6
KERNEL = InteractionSettings(
    "morse", repulsion_length=REPULSION, attraction_length=ATTRACTION, attraction_strength=STRENGTH
)
MORSE = {f"interaction.{name}": value for name, value in vars(KERNEL).items()}


def push(distance):
    """−dU/dr."""
    return (
        np.exp(-distance / REPULSION) / REPULSION
        - STRENGTH * np.exp(-distance / ATTRACTION) / ATTRACTION
    )


def push_on_a_ring(x, size):
    """The paper's closed form of the sum over images, for 0 < x < size."""

    def term(length):
        return (np.exp((size - x) / length) - np.exp(x / length)) / np.expm1(size / length) / length

    return term(REPULSION) - STRENGTH * term(ATTRACTION)


def pair_sum(arena, position):
    laps = range(-7, 8) if arena.periodic else [0]
    shifts = np.array(list(itertools.product(laps, repeat=arena.dimension))) * arena.size
    offset = position[:, None, None] - position[:, None] + shifts
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    return (push(distance) * offset / np.maximum(distance, 1e-12)).sum(axis=(1, 2)) / len(position)


def test_a_point_mass_on_a_ring_makes_the_papers_closed_form():
    grid = box_grid(1, "periodic", 0.002)
    density = np.zeros(grid.shape)
    density[0] = 1 / grid.cell_volume
    velocity = grid.at_centres(Morse(grid, KERNEL).velocity(density))[0]
    distance = grid.coordinates[0] - grid.coordinates[0][0]
    assert_allclose(velocity[20:-20], push_on_a_ring(distance, 3.0)[20:-20], atol=1e-3)


@every_box
def test_simulated_robots_feel_the_direct_sum_over_pairs(dimension, boundary):
    arena = Arena.of(box_scenario(dimension, boundary))
    shares = np.array([[0.08, 0.2, 0.7], [0.25, 0.35, 0.5], [0.55, 0.9, 0.1], [0.93, 0.3, 0.8]])
    position = arena.lower + shares[:, :dimension] * arena.size
    values = {
        **MORSE,
        "swarm.count": 4,
        "simulator.start_positions": position.ravel().tolist(),
        "arena.cells": ([600], [150, 100], [60, 40, 30])[dimension - 1],
    }
    scenario = box_scenario(dimension, boundary, values)
    robots = KinematicPlant(scenario)
    robots.advance(np.zeros_like(position), np.zeros(4), np.zeros(4, np.uint8))
    expected = pair_sum(arena, position)
    felt = (robots.position - position) / scenario.period
    assert_allclose(felt, expected, atol=0.03 * np.abs(expected).max())


def test_force_norms_match_quadrature():
    ring, line = (Morse(box_grid(1, edge, 0.002), KERNEL) for edge in ("periodic", "walls"))
    on_ring = quad(lambda x: push_on_a_ring(x, 3.0) ** 2, 0, 3)[0]
    assert ring.force_norms() ** 2 == pytest.approx(on_ring, rel=1e-3)
    assert line.force_norms() ** 2 == pytest.approx(2 * quad(lambda x: push(x) ** 2, 0, 3)[0], 1e-3)
    # In the plane, each axis has half of ∫ f² 2πr dr; the box cuts off almost none of it.
    in_plane = quad(lambda r: np.pi * r * push(r) ** 2, 0, 20)[0]
    norms = Morse(box_grid(2, "walls", 0.02), KERNEL).force_norms()
    assert_allclose(norms**2, in_plane, rtol=0.03)


def test_the_plant_can_differ_from_what_is_believed():
    grid = box_grid(1, "periodic", 0.1)
    scenario = box_scenario(1, "periodic", {**MORSE, "plant.attraction_strength": 0.0})
    uniform = np.ones(grid.shape)
    believed = believed_interaction(grid, scenario).potential(uniform)
    assert_allclose(believed, 2 * REPULSION - 2 * STRENGTH * ATTRACTION)
    assert_allclose(plant_interaction(grid, scenario).potential(uniform), 2 * REPULSION)
    assert plant_interaction(grid, box_scenario(1, "periodic")) is None


def test_simulated_robots_spread_by_each_roles_diffusion():
    values = {
        "arena.size": [1000.0, 1000.0],
        "swarm.count": 9000,
        "swarm.diffusion": 0.01,
        "plant.leader_diffusion": 0.04,
        "plant.non_plastic_diffusion": 0.0,
        "topics.layout": "batched",
    }
    robots, role = KinematicPlant(scenario_from(values)), np.arange(9000) % 3
    start = robots.position
    for _ in range(20):
        robots.advance(np.zeros((9000, 2)), np.zeros(9000), role)
    variances = [(robots.position - start)[role == each].var() for each in Role]
    assert_allclose(variances, 2 * robots.time * np.array([0.01, 0.04, 0]), rtol=0.06, atol=1e-20)
