"""How well the default controller forms a shape, beside Lloyd coverage and independent draws.

Point robots, no noise, no interaction; both methods get the same starts and speed limit.
The defaults were chosen on the tuning targets alone. Pass --tuning to run those instead.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.lloyd import Lloyd
from benchmarks.table import Row, show
from swarm_density_control import Controller, Role, Scenario, SwarmState
from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.targets.scores import Scorer

Shape = Callable[[Floats, Floats], Floats]
Policy = Callable[[Floats], tuple[Floats, Integers]]

DURATION = 60.0
SEEDS = {20: 3, 200: 1, 2000: 1}
_TIMES_LOWER = {20: 1, 200: 5, 2000: 5}
_STEPS_PER_SCORE = 10
_DRAWS = 30
_PIXELS = Grid(Arena.of(Scenario()), (640, 400))


def _blob(x: Floats, y: Floats, sigma: float) -> Floats:
    return np.exp(-(x**2 + y**2) / (2 * sigma**2)) / sigma**2


TUNING: dict[str, Shape] = {
    "two blobs": lambda x, y: _blob(x - 0.8, y, 0.35) + _blob(x + 0.8, y, 0.35) + 0.22,
    "comet": lambda x, y: _blob(x - 0.9, y - 0.3, 0.2) + _blob((x + 0.3) / 2, y + 0.2, 0.3) / 2,
    "letter L": lambda x, y: (abs(x) < 1.2) & (abs(y) < 0.8) & ((x < -0.6) | (y < -0.3)),
    "waves": lambda x, y: 1.2 + np.sin(3 * x) * np.cos(2 * y),
}
HELD_OUT: dict[str, Shape] = {
    "ring": lambda x, y: _blob(np.hypot(x, y) - 0.65, 0 * y, 0.12),
    "three peaks": lambda x, y: (
        3 * _blob(x + 0.9, y + 0.2, 0.3)
        + 2 * _blob(x - 0.2, y - 0.4, 0.25)
        + _blob(x - 1.0, y + 0.45, 0.18)
    ),
    "letter H": lambda x, y: (abs(x) < 1.1) & (abs(y) < 0.8) & ((abs(x) > 0.65) | (abs(y) < 0.2)),
}


class Outcome(NamedTuple):
    """error: the mean `shape_error` over the last third of the run.
    settling_time: from when the error stays within 5% of its whole fall.
    distance: driven per robot.
    steered: the mean share of robots that lead.
    """

    error: float
    settling_time: float
    distance: float
    steered: float

    def __str__(self) -> str:
        return (
            f"{self.error:.2g}, settled in {self.settling_time:.1f} s, "
            f"{self.distance:.2f} m driven, {self.steered:.0%} steered"
        )


def drive(scenario: Scenario, policy: Policy) -> Outcome:
    robots, scorer = plant_for(scenario), Scorer(scenario)
    errors, distance, steered = [], 0.0, 0.0
    steps = round(scenario.duration * scenario.control.rate)
    for step in range(steps):
        before = robots.position
        if step % _STEPS_PER_SCORE == 0:
            errors.append(scorer.score(before)[1])
        velocity, role = policy(before)
        robots.advance(velocity, np.zeros(len(role)), role)
        distance += np.hypot(*(robots.position - before).T).mean()
        steered += np.mean(role == Role.LEADER) / steps
    final = np.mean(errors[-len(errors) // 3 :])
    unsettled = np.flatnonzero(np.abs(errors - final) > 0.05 * abs(errors[0] - final))
    return Outcome(
        final, (unsettled[-1] + 1) * _STEPS_PER_SCORE * scenario.period, distance, steered
    )


def ours(scenario: Scenario) -> Outcome:
    controller = Controller(scenario)

    def policy(position: Floats) -> tuple[Floats, Integers]:
        commands = controller.step(SwarmState(position), scenario.period)
        return commands.velocity, commands.role

    return drive(scenario, policy)


def lloyd(scenario: Scenario, power: int) -> Outcome:
    coverage = Lloyd(_PIXELS, np.load(scenario.target.file) ** power)
    role = np.full(scenario.robot_count, Role.LEADER)
    velocity = np.ones(1)

    def policy(position: Floats) -> tuple[Floats, Integers]:
        nonlocal velocity
        # Once every robot is within a micrometre of its centroid, the run is over.
        if velocity.any():
            way = coverage.centroids(position) - position
            velocity = way / scenario.period * (np.abs(way).max() > 1e-6)
        return velocity, role

    return drive(scenario, policy)


def independent_draws(scenario: Scenario) -> float:
    """The mean `shape_error` of robots placed at random by the target."""
    mass, random = np.load(scenario.target.file), np.random.default_rng(0)
    drawn = random.choice(mass.size, (_DRAWS, scenario.robot_count), p=mass.ravel() / mass.sum())
    cells = np.stack(np.unravel_index(drawn, mass.shape), axis=-1)
    positions = _PIXELS.arena.lower + (cells + random.random(cells.shape)) * _PIXELS.spacing
    scorer = Scorer(scenario)
    return float(np.mean([scorer.score(position)[1] for position in positions]))


def cases(shapes: dict[str, Shape], folder: Path) -> Iterator[tuple[str, list[Scenario]]]:
    """Each target at each swarm size, as one default scenario per seed."""
    for name, shape in shapes.items():
        path = folder / f"{name}.npy"
        np.save(path, shape(*np.ix_(*_PIXELS.coordinates)).astype(float))
        for count, seeds in SEEDS.items():
            values = {
                "duration": DURATION,
                "target.kind": "grid",
                "target.file": str(path),
                "swarm.count": count,
            }
            yield name, [scenario_from({**values, "seed": seed}) for seed in range(seeds)]


def compare(name: str, scenarios: list[Scenario]) -> Row:
    def mean(outcomes: list[Outcome]) -> Outcome:
        return Outcome(*np.mean(outcomes, axis=0))

    count = scenarios[0].robot_count
    mine = mean([ours(scenario) for scenario in scenarios])
    is_solid = np.isin(np.load(scenarios[0].target.file), (0, 1)).all()
    weights = {1: "ρ̄ = ρ̄²"} if is_solid else {1: "ρ̄", 2: "ρ̄²"}
    best, weight = min(
        (mean([lloyd(scenario, power) for scenario in scenarios]), weight)
        for power, weight in weights.items()
    )
    return Row(
        f"shape_error, {name}, {count:,} robots",
        str(mine),
        f"Lloyd ({weight}) {best}; independent draws {independent_draws(scenarios[0]):.2g}",
        f"≥ {_TIMES_LOWER[count]}× lower than Lloyd: {best.error / mine.error:,.2f}×",
        bool(mine.error * _TIMES_LOWER[count] <= best.error),
    )


def measure(shapes: dict[str, Shape] = HELD_OUT) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        return list(pool.map(compare, *zip(*cases(shapes, Path(folder)), strict=True)))


if __name__ == "__main__":
    show(measure(TUNING if "--tuning" in sys.argv else HELD_OUT))
