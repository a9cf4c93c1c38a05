"""Solving the continuum model, and the solution that it leaves."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.design.theory import design_on
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.rules import check_end
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.continuum_model import IdealModel, model_of
from swarm_density_control.simulation.continuum_stepper import Stepper
from swarm_density_control.targets.scores import kl_divergence

_SAMPLE_PERIOD = 0.1
_FEWEST_SAMPLES, _MOST_SAMPLES = 10, 2000
_MAX_STORED_VALUES = 2_000_000
# Of the mean density. A density that is less negative than this is zero, to rounding.
_ROUNDING = 1e-12
_METRICS = (
    "time", "kl", "shape_error", "l2_error", "follower_mass", "leader_mass", "non_plastic_mass",
    "min_density",
)  # fmt: skip


@dataclass(frozen=True)
class Solution:
    """What `solve` leaves behind. Fields are on `grid`, and stacks of three in `Role` order.

    summary, metrics: the contents of summary.json, and the columns of metrics.csv.
    time, density: thinned snapshots, with shapes (T,) and (T, 3, *grid.shape).
    steady_state: the three densities that the theory predicts.
    velocity, reaction: u, components first, and q, at the end. u is NaN where ρL ≤ 0.
    notes: what a reader must know before trusting the solution.
    """

    scenario: Scenario
    summary: dict[str, Any]
    metrics: dict[str, Floats]
    grid: Grid
    time: Floats
    density: Floats
    target: Floats
    steady_state: Floats
    velocity: Floats
    reaction: Floats
    notes: list[str]


@dataclass(frozen=True)
class _Dip:
    """A density below zero."""

    time: float
    population: str
    position: list[float]
    density: float

    def __str__(self) -> str:
        place = (f"{axis} = {at:.3g} m" for axis, at in zip("xyz", self.position, strict=False))
        return f"t = {self.time:.3g} s, {', '.join(place)}"


def check_solvable(scenario: Scenario) -> None:
    """Raise now what `solve` would raise before its first step."""
    Stepper(model_of(scenario))


def solve(scenario: Scenario, on_sample: Callable[[float], None] | None = None) -> Solution:
    """Integrate the continuum model for the scenario's duration. `on_sample` is given the time."""
    check_end(scenario)
    model = model_of(scenario)
    scenario, grid = model.scenario, model.grid
    stepper = Stepper(model)
    samples = int(
        np.clip(round(scenario.duration / _SAMPLE_PERIOD), _FEWEST_SAMPLES, _MOST_SAMPLES)
    )
    samples_per_frame = math.ceil(samples * stepper.densities.size / _MAX_STORED_VALUES)
    blurred_target = grid.smooth(model.target, scenario.metrics.bandwidth)
    rows, frames = [], []
    first: _Dip | None = None
    lowest: _Dip | None = None
    steps, longest = 0, 0.0
    for index, time in enumerate(np.linspace(0, scenario.duration, samples + 1).tolist()):
        for dt in stepper.steps_until(time):
            steps, longest = steps + 1, max(longest, dt)
            floor = lowest.density if lowest else -_ROUNDING / grid.arena.volume
            if stepper.densities.min() < floor:
                lowest = _deepest_dip(grid, stepper)
                first = first or lowest
        rows.append((time, *_measure(model, stepper.densities, blurred_target)))
        if index % samples_per_frame == 0 or index == samples:
            frames.append((time, stepper.densities))
        if on_sample:
            on_sample(time)

    metrics = dict(zip(_METRICS, np.array(rows).T, strict=True))
    steady_state = design_on(grid, scenario).steady_state
    summary = {
        **_summarise(metrics),
        "steady_state_error": _worst_relative_error(grid, stepper.densities, steady_state),
        "first_negative": first and asdict(first),
        "most_negative": lowest and asdict(lowest),
        "max_speed": model.max_speed if math.isfinite(model.max_speed) else None,
        "steps": steps,
        "time_step": longest,
    }
    velocity, reaction = model.control(stepper.densities, dt / 2)
    times, densities = (np.array(column) for column in zip(*frames, strict=True))
    return Solution(
        scenario, summary, metrics, grid, times, densities, model.target, steady_state,
        velocity, reaction, _notes(model, stepper.densities, first, lowest),
    )  # fmt: skip


def l2_norm(grid: Grid, field: Floats) -> Floats:
    return np.sqrt(grid.integrate(field**2))


def _measure(model: IdealModel, densities: Floats, blurred_target: Floats) -> tuple[float, ...]:
    grid, total = model.grid, densities.sum(axis=0)
    blurred = grid.smooth(total, model.scenario.metrics.bandwidth)
    return (
        # Rounding can leave a perfect match a hair below zero.
        max(kl_divergence(grid, total, model.target), 0),
        max(kl_divergence(grid, blurred, blurred_target), 0),
        float(l2_norm(grid, total - model.target)),
        *grid.integrate(densities),
        float(densities.min()),
    )


def _summarise(metrics: dict[str, Floats]) -> dict[str, Any]:
    """The scores over the last third, as for robots, and the masses at the end."""
    time = metrics["time"]
    is_late = time >= time[-1] * (2 / 3 - 1e-9)
    late = {name: float(column[is_late].mean()) for name, column in metrics.items()}
    masses = {name: column for name, column in metrics.items() if name.endswith("_mass")}
    followers = late["follower_mass"]
    return {
        "robots": None,
        "duration": float(time[-1]),
        "kl": late["kl"],
        "shape_error": late["shape_error"],
        "leader_ratio": late["leader_mass"] / followers if followers > 0 else None,
        "switches_per_robot_second": None,
        **{name: float(column[-1]) for name, column in masses.items()},
        "mass_error": float(np.abs(sum(masses.values()) - 1).max()),
    }


def _worst_relative_error(grid: Grid, densities: Floats, predicted: Floats) -> float:
    errors, sizes = l2_norm(grid, densities - predicted), l2_norm(grid, predicted)
    return float((errors[sizes > 0] / sizes[sizes > 0]).max())


def _deepest_dip(grid: Grid, stepper: Stepper) -> _Dip:
    densities = stepper.densities
    role, *cell = np.unravel_index(densities.argmin(), densities.shape)
    position = [float(axis[index]) for axis, index in zip(grid.coordinates, cell, strict=True)]
    return _Dip(stepper.time, Role(int(role)).name.lower(), position, float(densities.min()))


def _notes(model: IdealModel, final: Floats, first: _Dip | None, lowest: _Dip | None) -> list[str]:
    notes = []
    if first and lowest:
        notes.append(
            f"The {first.population} density goes negative at {first}. The lowest value is "
            f"{lowest.density:.2g} ({lowest.population}, {lowest}). No swarm can do that; "
            "solver.mode=physical shows what one would do instead."
        )
    notes += model.law.warnings(final.sum(axis=0))
    if model.outruns_diffusion(final):
        notes.append(
            "The interaction outruns diffusion across one cell, so the grid shapes the finest "
            "detail. Raise arena.cells and compare."
        )
    return notes
