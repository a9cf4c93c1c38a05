"""Figure 2: the steady-state score against p, when the swarm is not what the controller believes.

The paper gives neither its p values, its leaders' mass nor its duration. Those here are ours.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_density_control.arrays import Floats
from swarm_density_control.design.theory import check_design
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.report.palette import INK, MUTED, ROLE_COLOURS, TARGET_COLOUR
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.continuum import solve
from swarm_density_control.studies.paper.experiment import Claim, Reproduced, new, shipped
from swarm_density_control.studies.solution_plots import legend_above
from swarm_density_control.studies.workers import Job

TITLE = "Robustness"
# Held for every p when the followers' diffusion is doubled, so it is below the least p.
_LEADER_MASS = 0.03
# Performance has broken where KL is this many times what it is at the largest p.
_BROKEN = 2
_SMALLEST_KL = 1e-9

# The mismatch's name, the solver's mode, and p; then the final KL and leaders' mass.
Results = Mapping[tuple[str, str, float], tuple[float, float]]


@dataclass(frozen=True)
class _Mismatch:
    """`plant` is what the swarm really does, and `known` the same told to the controller."""

    plant: dict[str, float]
    known: dict[str, float]
    fractions: tuple[float, ...]
    holds_leader_mass: bool = False


_LENGTHS = {"attraction_length": 0.8 * math.pi, "repulsion_length": 1.2 * math.pi / 4}
_FRACTIONS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.6)
_IDEAL_FRACTIONS = (0.05, 0.25, 0.6)
_MISMATCHES = {
    "No mismatch": _Mismatch({}, {}, (0.05, 0.1, 0.16, 0.18, 0.3, 0.6)),
    "Diffusion doubled": _Mismatch(
        {"plant.follower_diffusion": 0.04, "plant.non_plastic_diffusion": 0.04},
        {"swarm.diffusion": 0.04},
        _FRACTIONS,
        holds_leader_mass=True,
    ),
    "Kernel off by 20%": _Mismatch(
        {f"plant.{name}": length for name, length in _LENGTHS.items()},
        {f"interaction.{name}": length for name, length in _LENGTHS.items()},
        _FRACTIONS,
    ),
}


def jobs(quick: bool) -> Mapping[Hashable, Job]:
    cells, duration = (24, 0.5) if quick else (100, 100.0)
    size = {"arena.cells": cells, "duration": duration, "solver.start": "steady_state"}
    planned: dict[Hashable, Job] = {}
    for name, mismatch in _MISMATCHES.items():
        modes = {
            "physical": mismatch.fractions,
            "ideal": _IDEAL_FRACTIONS if mismatch.plant else (),
        }
        for mode, fractions in modes.items():
            for p in fractions[:1] + fractions[-1:] if quick else fractions:
                case = {**size, **mismatch.plant, "solver.mode": mode, "swarm.plastic_fraction": p}
                if mismatch.holds_leader_mass:
                    case["control.leader_ratio"] = _LEADER_MASS / (p - _LEADER_MASS)
                planned[name, mode, p] = partial(_final_state, shipped("paper_robustness", case))
    return planned


def _final_state(scenario: Scenario) -> tuple[float, float]:
    metrics = solve(scenario).metrics
    return float(metrics["kl"][-1]), float(metrics["leader_mass"][-1])


def findings(results: Results) -> Reproduced:
    thresholds = {
        name: check_design(shipped("paper_robustness", mismatch.known)).min_plastic_fraction
        for name, mismatch in _MISMATCHES.items()
    }
    nominal = thresholds["No mismatch"]
    claims = []
    for name, mismatch in _MISMATCHES.items():
        for mode in ("physical", "ideal") if mismatch.plant else ("physical",):
            p, kl, _ = _curve(results, name, mode)
            claims.append(_break_claim(f"{name}, {mode} mode: breaks at p", p, kl, nominal))
        if mismatch.plant:
            claims.append(new(f"{name}: p̂ of the true swarm", f"{thresholds[name]:.3f}"))
    caption = (
        "KL divergence and leaders' mass at the end, from the predicted steady state. The solid "
        "line is p̂ as the controller's model gives it; the dashed one, as the true swarm's does."
    )
    rows = [[*key, *values] for key, values in results.items()]
    headings = ["mismatch", "mode", "plastic_fraction", "kl", "leader_mass"]
    return Reproduced(caption, _figure(results, thresholds, nominal), claims, [headings, *rows])


def _curve(results: Results, name: str, mode: str) -> Floats:
    """Rows of p, KL and leaders' mass."""
    points = [(key[2], *values) for key, values in results.items() if key[:2] == (name, mode)]
    p, kl, mass = np.reshape(sorted(points), (-1, 3)).T
    return np.array([p, np.maximum(kl, _SMALLEST_KL), mass])


def _break_claim(quantity: str, p: Floats, kl: Floats, threshold: float) -> Claim:
    broken = np.flatnonzero(kl > _BROKEN * kl[-1])
    ours, holds = "no break", False
    if len(broken):
        below, above = p[broken[-1] : broken[-1] + 2]
        ours, holds = f"{below:g} to {above:g}", bool(below <= threshold <= above)
    return Claim(quantity, f"p̂ = {threshold:.3f}", ours, "brackets p̂", holds)


def _figure(results: Results, thresholds: Mapping[str, float], nominal: float) -> Figure:
    figure, axes = plots.new_figure(2, len(thresholds), 2.5, sharex=True, sharey="row")
    for (scores, masses), (name, threshold) in zip(axes.T, thresholds.items(), strict=True):
        for mode, style in (("physical", "o-"), ("ideal", "x:")):
            p, kl, mass = _curve(results, name, mode)
            scores.plot(p, kl, style, color=INK, markersize=5, label=f"{mode.title()} mode")
            masses.plot(p, mass, style, color=ROLE_COLOURS[Role.LEADER], markersize=5)
        for panel in (scores, masses):
            _mark(panel, nominal, threshold)
        plots.log_scale(scores)
        scores.set_title(name)
        masses.set_xlabel("Plastic fraction p")
    axes[0, 0].set_ylabel(f"KL divergence (floor {_SMALLEST_KL:g})")
    axes[1, 0].set_ylabel("Leaders' mass")
    legend_above(figure, axes[0, -1])
    return figure


def _mark(axes: Axes, nominal: float, actual: float) -> None:
    axes.axvline(nominal, color=TARGET_COLOUR, zorder=1, label=f"p̂ = {nominal:.3f}")
    if actual != nominal:
        axes.axvline(actual, color=MUTED, linestyle="--", linewidth=1, label="p̂ of the true swarm")
    axes.grid(True, axis="y")
