"""Stepping the continuum model through time.

The scheme is the four-stage, third-order strong-stability-preserving Runge–Kutta method. It is a
convex mix of Euler half-steps, so it keeps what they keep: mass, and non-negative densities.
"""

import math
from collections.abc import Iterator

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.design.theory import design_on
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Role
from swarm_density_control.simulation.continuum_model import IdealModel

# Of the control law's shortest time constant. The error then strays from exp(−Kt) by 0.02% per 1/K.
_ACCURATE_STEP = 0.2
_SAFETY = 0.9
_MAX_STEPS = 100_000_000


class Stepper:
    """Picks each step from the current state, or holds `solver.time_step` and checks it."""

    def __init__(self, model: IdealModel) -> None:
        self._model = model
        control = model.scenario.control
        self._chosen = model.scenario.solver.time_step
        self._accurate = _ACCURATE_STEP / max(control.gain, control.switching_rate)
        self.time = 0.0
        self.densities = _initial_densities(model)
        self._change = model.change(self.densities)
        self._step_for(self._change.stiffness)

    def steps_until(self, end: float) -> Iterator[float]:
        """Advance to exactly `end`, yielding the length of each step once it is taken."""
        stiffness = self._change.stiffness
        while self.time < end:
            steps = max(1, math.ceil((end - self.time) / self._step_for(stiffness) - 1e-9))
            dt = (end - self.time) / steps
            densities, stiffness = self._attempt(dt)
            if densities is not None:
                self.time = end if steps == 1 else self.time + dt
                self.densities, self._change = densities, self._model.change(densities)
                stiffness = self._change.stiffness
                yield dt

    def _attempt(self, dt: float) -> tuple[Floats | None, float]:
        """The next densities, or None and the stiffness of a stage that needs a shorter step."""
        model = self._model
        stage = model.euler_step(self.densities, self._change, dt / 2)
        for index in range(3):
            change = model.change(stage)
            if not change.stiffness * dt <= 2:
                return None, change.stiffness
            stage = model.euler_step(stage, change, dt / 2)
            if index == 1:
                stage = (2 * self.densities + stage) / 3
        return stage, change.stiffness

    def _step_for(self, stiffness: float) -> float:
        stable = 2 / stiffness
        if self._chosen and self._chosen * (1 + 1e-8) > stable:
            raise InputError(
                f"solver.time_step is {self._chosen:g} s, but at t = {self.time:.3g} s only steps "
                f"below {stable:.3g} s are stable. Lower it, or leave it unset."
            )
        step = self._chosen or min(_SAFETY * stable, self._accurate)
        if not step * _MAX_STEPS > self._model.scenario.duration:
            raise InputError(
                f"At t = {self.time:.3g} s the step is {step:.3g} s, so the solution would take "
                f"over {_MAX_STEPS:,} steps. Use fewer arena.cells, a shorter duration, or a "
                "longer solver.time_step if that is set."
            )
        return step


def _initial_densities(model: IdealModel) -> Floats:
    scenario, grid = model.scenario, model.grid
    plastic, ratio = scenario.swarm.plastic_fraction, scenario.control.leader_ratio
    leaders = plastic * ratio / (1 + ratio)
    if scenario.solver.start == "steady_state":
        # As in the paper, a prediction that dips below zero is lifted, and scaled back to its mass.
        shapes = design_on(grid, scenario).steady_state
        shapes = shapes - np.minimum(shapes.min(axis=grid.axes, keepdims=True), 0)
    else:
        shapes = np.ones((len(Role), *grid.shape))
        if scenario.swarm.initial_leader_fraction is not None:
            leaders = scenario.swarm.initial_leader_fraction
    if grid.free is not None:
        shapes *= grid.free
    masses = (plastic - leaders, leaders, 1 - plastic)
    return np.stack(
        [
            shape * (mass and mass / grid.integrate(shape))
            for shape, mass in zip(shapes, masses, strict=True)
        ]
    )
