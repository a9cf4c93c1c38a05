"""The least changes that would each make an infeasible target feasible."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swarm_density_control.design.theory import Design, check_design
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario

_HALVINGS = 14
_DIGITS = 3


@dataclass(frozen=True)
class Remedy:
    """`least` is feasible as it is written, or None if no value of the key is enough."""

    key: str
    now: float
    least: float | None
    effect: str


def remedies(scenario: Scenario, design: Design) -> list[Remedy]:
    """One for each key that can help, with the others left alone."""
    swarm, floor = scenario.swarm, scenario.target.floor
    options = [
        (
            "swarm.plastic_fraction",
            swarm.plastic_fraction,
            [1.0],
            "Fewer robots are beyond control.",
        ),
        (
            "target.floor",
            floor,
            np.linspace(floor, 1, 11)[1:].tolist(),
            "The target is less sharp, and leaves room everywhere.",
        ),
    ]
    if scenario.interaction.kind != "none":
        diffusions = (max(swarm.diffusion, 1e-6) * 2.0 ** np.arange(0.5, 24, 0.5)).tolist()
        options.append(
            ("swarm.diffusion", swarm.diffusion, diffusions, "Non-plastic followers clump less.")
        )
    return [
        Remedy(key, now, _least_feasible(scenario, design, key, now, trials), effect)
        for key, now, trials, effect in options
    ]


def _least_feasible(
    scenario: Scenario, design: Design, key: str, now: float, trials: Sequence[float]
) -> float | None:
    def is_feasible(value: float) -> bool:
        return check_design(with_values(scenario, {key: value})).feasible

    return least_value(is_feasible, now, trials)


def least_value(
    is_enough: Callable[[float], bool], now: float, trials: Sequence[float]
) -> float | None:
    """To three digits. Being enough can come and go, so find a first good trial, then bisect."""
    low = now
    for high in trials:
        if is_enough(high):
            break
        low = high
    else:
        return None
    for _ in range(_HALVINGS):
        middle = _rounded_up((low + high) / 2)
        if middle >= high:
            break
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return _rounded_up(high)


def _rounded_up(value: float) -> float:
    places = _DIGITS - 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**places - 1e-9) / 10.0**places, places)
