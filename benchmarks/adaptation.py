"""What `control.adapt` gains under a wrong model, and what it costs under a right one."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import Scenario, SwarmState, load_scenario, simulate
from swarm_density_control.laws.density import law
from swarm_density_control.laws.density.adaptation import DynamicsEstimator

Values = dict[str, Any]

SEEDS = range(100, 110)
_BIMODAL = {
    "control.switching": "net",
    "control.match_target": True,
    "swarm.plastic_fraction": 0.85,
}
_ADAPT = {"control.adapt": True}
_ROLES = ("leader", "follower", "non_plastic")
_LENGTHS = {"attraction_length": 0.8 * math.pi, "repulsion_length": 1.2 * math.pi / 4}
# What the swarm really does, and the same as the controller would be told it.
_BIMODAL_ERROR = (
    {"plant.attraction_strength": 3, **{f"plant.{role}_diffusion": 0.1 for role in _ROLES}},
    {"interaction.attraction_strength": 3, "swarm.diffusion": 0.1},
)
_PAPERS_ERRORS = {
    "followers' D doubled": (
        {f"plant.{role}_diffusion": 0.04 for role in _ROLES[1:]},
        {"swarm.diffusion": 0.04, "plant.leader_diffusion": 0.02},
    ),
    "kernel off by 20%": (
        {f"plant.{name}": length for name, length in _LENGTHS.items()},
        {f"interaction.{name}": length for name, length in _LENGTHS.items()},
    ),
}


class KnownCurrent(DynamicsEstimator):
    """Learns nothing, and has `plant.drift` from the start. No key tells a controller that."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.drift = (self.drift.T + scenario.plant.drift).T

    def observe(self, state: SwarmState, dt: float) -> None:
        pass


def score(
    name: str, values: Values, key: str = "shape_error", knows_current: bool = False
) -> np.ndarray:
    """A score of each seed's run."""
    told = patch.object(law, "DynamicsEstimator", KnownCurrent)
    with told if knows_current else nullcontext():
        runs = (simulate(load_scenario(name, {**values, "seed": seed})) for seed in SEEDS)
        return np.array([run.summary[key] for run in runs])


def row(work: str, ours: np.ndarray, baselines: dict[str, np.ndarray], most: float | None) -> Row:
    """`most` limits the ratio of our mean to that of the last baseline."""
    *_, reference = baselines.values()
    ratio, worst = ours.mean() / reference.mean(), (ours / reference).max()
    others = "; ".join(f"{name} {values.mean():.3g}" for name, values in baselines.items())
    target = f"≤ {most}×: {ratio:.2f}, worst seed {worst:.2f}" if most else ""
    return Row(work, f"{ours.mean():.3g}", others, target, bool(ratio <= most) if most else None)


def wrong_model() -> Row:
    real, told = (_BIMODAL | values for values in _BIMODAL_ERROR)
    baselines = {"fixed": score("paper_bimodal", real), "told": score("paper_bimodal", told)}
    return row("paper_bimodal, D doubled, α 3", score("paper_bimodal", real | _ADAPT), baselines, 2)


def with_and_without_current(name: str, base: Values, drift: list[float]) -> Iterator[Row]:
    real = {**base, "plant.drift": drift}
    baselines = {"fixed": score(name, real), "told": score(name, real | _ADAPT, knows_current=True)}
    yield row(f"{name}, a current of {drift}", score(name, real | _ADAPT), baselines, 2)
    yield row(f"{name}, right model", score(name, base | _ADAPT), {"fixed": score(name, base)}, 1.2)


def robustness_study() -> Iterator[Row]:
    coarse = {"arena.cells": 200, "duration": 30, "control.rate": 50}
    for (work, errors), fraction in product(_PAPERS_ERRORS.items(), (0.25, 0.6)):
        real, told = (coarse | {"swarm.plastic_fraction": fraction} | values for values in errors)
        ours, fixed, known = (
            score("paper_robustness", v, "kl") for v in (real | _ADAPT, real, told)
        )
        work_done = f"paper_robustness, {work}, p = {fraction}: KL"
        yield row(work_done, ours, {"fixed": fixed, "told": known}, None)


def measure() -> Iterator[Row]:
    yield wrong_model()
    yield from with_and_without_current("paper_bimodal", _BIMODAL, [0.2])
    yield from with_and_without_current("demo", {}, [0.025, 0.01])
    yield from robustness_study()


if __name__ == "__main__":
    show(measure())
