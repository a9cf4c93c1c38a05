"""What the experiments have in common."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from matplotlib.figure import Figure

from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.presets import shipped_scenarios
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.studies.workers import Job

AGREES, DISAGREES, NEW = "agrees", "disagrees", "new"


@dataclass(frozen=True)
class Claim:
    """A row of the table. `holds` is the outcome of `test`, or None if the paper is silent."""

    quantity: str
    paper: str
    ours: str
    test: str
    holds: bool | None

    @property
    def verdict(self) -> str:
        return NEW if self.holds is None else AGREES if self.holds else DISAGREES


def near(quantity: str, paper: float, ours: float, tolerance: float, spread: str = "") -> Claim:
    is_near = bool(abs(ours - paper) <= tolerance)
    return Claim(quantity, f"{paper:g}", f"{ours:#.3g}{spread}", f"within {tolerance:g}", is_near)


def small(quantity: str, ours: float) -> Claim:
    """A relative error that the paper proves to be zero."""
    return Claim(quantity, "0", f"{100 * ours:.2g}%", "under 1%", bool(ours < 0.01))


def positive(quantity: str, ours: float) -> Claim:
    return Claim(quantity, "> 0", f"{ours:.2g}", "above 0", bool(ours > 0))


def new(quantity: str, ours: str) -> Claim:
    return Claim(quantity, "–", ours, "–", None)


@dataclass(frozen=True)
class Reproduced:
    """`rows`, under a row of headings, are the numbers behind a figure of many runs."""

    caption: str
    figure: Figure
    claims: list[Claim]
    rows: list[list[Any]] | None = None


class Experiment(Protocol):
    """What each experiment's module provides."""

    TITLE: str

    def jobs(self, quick: bool) -> Mapping[Hashable, Job]: ...

    def findings(self, results: Mapping[Any, Any]) -> Reproduced: ...


def shipped(name: str, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped scenario, even if a file in the working folder has its name."""
    return load_scenario(shipped_scenarios().get(name, name), changes)
