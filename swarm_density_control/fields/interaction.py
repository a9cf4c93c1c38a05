"""The Morse interaction f = −∇U, with U(r) = exp(−r/L_r) − α exp(−r/L_a)."""

import dataclasses
from functools import reduce

import numpy as np
from scipy import fft

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Faces, Grid
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.control import InteractionSettings


class Morse:
    """Convolutions with the kernel: over all images if periodic, in free space if walled."""

    def __init__(self, grid: Grid, settings: InteractionSettings) -> None:
        self._grid = grid
        self._terms = (
            (1.0, settings.repulsion_length),
            (-settings.attraction_strength, settings.attraction_length),
        )
        self._doubled = tuple(2 * cells for cells in grid.shape)
        if grid.arena.periodic:
            self._response = self._transform(reduce(np.add, (k**2 for k in grid.wavenumbers)))
        else:
            distance = np.sqrt(reduce(np.add, (x**2 for x in self._free_space_offsets())))
            potential = sum(weight * np.exp(-distance / length) for weight, length in self._terms)
            self._response = fft.rfftn(potential).real * grid.cell_volume

    def potential(self, density: Floats) -> Floats:
        """U * ρ."""
        if self._grid.arena.periodic:
            return self._grid.filter(density, self._response)
        padded = fft.irfftn(fft.rfftn(density, self._doubled) * self._response, self._doubled)
        return padded[(..., *(slice(cells) for cells in self._grid.shape))]

    def velocity(self, density: Floats) -> Faces:
        """v = f * ρ."""
        return self._grid.gradient(-self.potential(density))

    def force_norms(self) -> Floats:
        """‖fᵢ‖₂ for each axis, over every displacement that the arena allows."""
        grid = self._grid
        if not grid.arena.periodic:
            offsets = self._free_space_offsets(shift=0.5)
            distance = np.sqrt(reduce(np.add, (x**2 for x in offsets)))
            force = sum(w / length * np.exp(-distance / length) for w, length in self._terms)
            squares = [((force * x / distance) ** 2).sum() * grid.cell_volume for x in offsets]
            return np.sqrt(squares)
        # Parseval's sum, over far more modes than the grid has: f jumps at the origin.
        modes = (200_000, 500, 60)[grid.arena.dimension - 1]
        ks = np.ix_(*(np.arange(-modes, modes + 1) * 2 * np.pi / size for size in grid.arena.size))
        power = self._transform(reduce(np.add, (k**2 for k in ks))) ** 2
        return np.sqrt([(k**2 * power).sum() / grid.arena.volume for k in ks])

    def _transform(self, k_squared: Floats) -> Floats:
        dimension = self._grid.arena.dimension
        scale = (2, 2 * np.pi, 8 * np.pi)[dimension - 1]
        parts = (
            weight
            * scale
            * length**dimension
            / (1 + k_squared * length**2) ** ((dimension + 1) / 2)
            for weight, length in self._terms
        )
        return reduce(np.add, parts)

    def _free_space_offsets(self, shift: float = 0.0) -> tuple[Floats, ...]:
        pairs = zip(self._doubled, self._grid.spacing, strict=True)
        return np.ix_(*((fft.fftfreq(cells, 1 / cells) + shift) * h for cells, h in pairs))


def believed_interaction(grid: Grid, scenario: Scenario) -> Morse | None:
    """The interaction that the controller counts on, if any."""
    return Morse(grid, scenario.interaction) if scenario.interaction.kind == "morse" else None


def plant_interaction(grid: Grid, scenario: Scenario) -> Morse | None:
    """The interaction that simulated robots really feel, if any."""
    if scenario.interaction.kind != "morse":
        return None
    names = ("repulsion_length", "attraction_length", "attraction_strength")
    values = {name: getattr(scenario.plant, name) for name in names}
    changes = {name: value for name, value in values.items() if value is not None}
    return Morse(grid, dataclasses.replace(scenario.interaction, **changes))
