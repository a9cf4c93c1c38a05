"""How well each law forms a shape, as a Wasserstein distance over an optimised placement's.

Point robots, no noise, no interaction; all methods get the same starts and speed limit.
The defaults were chosen on the tuning targets alone. Pass --tuning to run those instead.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.table import Row, show
from benchmarks.transport import best_placement, even_points, wasserstein
from swarm_density_control import Role, Scenario
from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.targets.scores import Scorer

Shape = Callable[[Floats, Floats], Floats]

DURATION = 60.0
SEEDS = 5
# For each size of swarm, the number of points that stand for the target.
POINTS = {20: 4096, 200: 8192, 1000: 16384}
_STEPS_PER_SCORE = 10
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
    """wasserstein: the final 2-Wasserstein distance from the target, in metres.
    error: the mean `shape_error` over the last third of the run.
    settling_time: from when that error stays within 5% of its whole fall.
    distance: driven per robot.
    steered: the mean share of robots that lead.
    """

    wasserstein: float
    error: float
    settling_time: float
    distance: float
    steered: float

    def __str__(self) -> str:
        return (
            f"{1000 * self.wasserstein:.1f} mm; shape_error {self.error:.2g}, settled in "
            f"{self.settling_time:.1f} s, {self.distance:.2f} m driven, {self.steered:.0%} steered"
        )


def drive(scenario: Scenario, points: Floats) -> Outcome:
    loop = Loop(scenario)
    robots, scorer = loop.plant, Scorer(scenario)
    errors, distance, steered = [], 0.0, 0.0
    steps = round(scenario.duration * scenario.control.rate)
    for step in range(steps):
        before = robots.position
        if step % _STEPS_PER_SCORE == 0:
            errors.append(scorer.score(before)[1])
        role = loop.advance().commands.role
        distance += np.hypot(*(robots.position - before).T).mean()
        steered += np.mean(role == Role.LEADER) / steps
    final = np.mean(errors[-len(errors) // 3 :])
    unsettled = np.flatnonzero(np.abs(errors - final) > 0.05 * abs(errors[0] - final))
    settling_time = (unsettled[-1] + 1) * _STEPS_PER_SCORE * scenario.period
    return Outcome(wasserstein(robots.position, points), final, settling_time, distance, steered)


def cases(shapes: dict[str, Shape], folder: Path) -> Iterator[tuple[str, list[Scenario]]]:
    """Each target at each swarm size, as one default scenario per seed."""
    for name, shape in shapes.items():
        path = folder / f"{name}.npy"
        np.save(path, shape(*np.ix_(*_PIXELS.coordinates)).astype(float))
        for count in POINTS:
            values = {
                "duration": DURATION,
                "target.kind": "grid",
                "target.file": str(path),
                "swarm.count": count,
            }
            yield name, [scenario_from({**values, "seed": seed}) for seed in range(SEEDS)]


def compare(name: str, scenarios: list[Scenario]) -> list[Row]:
    count, mass = scenarios[0].robot_count, np.load(scenarios[0].target.file)
    points, others = (even_points(_PIXELS, mass, POINTS[count], seed) for seed in (0, 1))
    # The best placement is fitted to other points than those that judge it.
    best, rows = wasserstein(best_placement(others, count), points), []
    for law in ("density", "transport", "assignment", "lloyd"):
        runs = [drive(with_values(each, {"control.law": law}), points) for each in scenarios]
        mean = Outcome(*np.mean(runs, axis=0))
        work, ratio = f"{name}, {count:,} robots, {law}", f"{mean.wasserstein / best:.2f}×"
        rows.append(Row(work, f"{ratio}: {mean}", f"Optimised: {1000 * best:.1f} mm", "", None))
    return rows


def measure(shapes: dict[str, Shape] = HELD_OUT) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        pairs = pool.map(compare, *zip(*cases(shapes, Path(folder)), strict=True))
        return [row for pair in pairs for row in pair]


if __name__ == "__main__":
    show(measure(TUNING if "--tuning" in sys.argv else HELD_OUT))
