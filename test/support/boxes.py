"""Off-centre, non-square arenas of every dimension and boundary."""

import numpy as np
import pytest
from hypothesis import strategies as st

from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.targets.target import Target

SIZE = (3.0, 2.0, 1.5)
CENTER = (10.0, -4.0, 0.75)

every_box = pytest.mark.parametrize(
    ("dimension", "boundary"),
    [(dimension, boundary) for dimension in (1, 2, 3) for boundary in ("walls", "periodic")],
)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def box_scenario(dimension, boundary, values=None):
    box = {"arena.size": SIZE[:dimension], "arena.center": CENTER[:dimension]}
    return scenario_from({**box, "arena.boundary": boundary, **(values or {})})


def box_grid(dimension, boundary, spacing):
    arena = Arena.of(box_scenario(dimension, boundary))
    return Grid(arena, tuple(round(size / spacing) for size in arena.size))


@st.composite
def grids(draw):
    dimension = draw(st.integers(1, 3))

    def per_axis(values):
        return draw(st.lists(values, min_size=dimension, max_size=dimension))

    size, center = per_axis(st.floats(0.5, 5)), per_axis(st.floats(-50, 50))
    arena = Arena(np.array(size), np.array(center), draw(st.booleans()))
    return Grid(arena, tuple(per_axis(st.integers(4, 11))))


def cell_centres(grid):
    """Shape (*grid.shape, dimension)."""
    return np.stack(np.meshgrid(*grid.coordinates, indexing="ij"), axis=-1)


def scatter(arena, count, random):
    return random.uniform(arena.lower, arena.upper, (count, arena.dimension))


def gaussian_sum(grid, position, sigma):
    """A KDE summed robot by robot, over periodic images or reflections in the walls."""
    arena, total = grid.arena, 0
    for point in position:
        kernel = np.ones(())
        for x, at, lower, size in zip(
            grid.coordinates, point, arena.lower, arena.size, strict=True
        ):
            laps = np.arange(-4, 5) * size
            if arena.periodic:
                images = at + laps
            else:
                images = np.concatenate([at + 2 * laps, 2 * lower - at + 2 * laps])
            bells = np.exp(-0.5 * ((x[:, None] - images) / sigma) ** 2)
            kernel = np.multiply.outer(kernel, bells.sum(axis=1) / (sigma * np.sqrt(2 * np.pi)))
        total = total + kernel
    return total / len(position)


def target_density(grid, settings):
    return Target(settings, grid.arena).density(grid)
