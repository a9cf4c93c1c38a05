"""How well the default controller forms a shape, beside Lloyd coverage and optimal assignment.

Point robots, no noise, no interaction; all methods get the same starts and speed limit.
The defaults were chosen on the tuning targets alone. Pass --tuning to run those instead.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.lloyd import Lloyd
from benchmarks.table import Row, show
from benchmarks.transport import best_placement, even_points, wasserstein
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


def drive(scenario: Scenario, policy: Policy, points: Floats) -> Outcome:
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
    settling_time = (unsettled[-1] + 1) * _STEPS_PER_SCORE * scenario.period
    return Outcome(wasserstein(robots.position, points), final, settling_time, distance, steered)


def ours(scenario: Scenario) -> Policy:
    controller = Controller(scenario)

    def policy(position: Floats) -> tuple[Floats, Integers]:
        commands = controller.step(SwarmState(position), scenario.period)
        return commands.velocity, commands.role

    return policy


def lloyd(scenario: Scenario, power: int) -> Policy:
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

    return policy


def assignment(scenario: Scenario, goals: Floats) -> Policy:
    """Each robot is given a goal, so that the squared distances are least, and drives to it."""
    role = np.full(scenario.robot_count, Role.LEADER)
    own_goals = None

    def policy(position: Floats) -> tuple[Floats, Integers]:
        nonlocal own_goals
        if own_goals is None:
            own_goals = goals[linear_sum_assignment(cdist(position, goals, "sqeuclidean"))[1]]
        return (own_goals - position) / scenario.period, role

    return policy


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
    # The goals are fitted to other points than those that judge them.
    points, others = (even_points(_PIXELS, mass, POINTS[count], seed) for seed in (0, 1))
    goals = best_placement(others, count)

    def runs(method: Callable[[Scenario], Policy]) -> Floats:
        return np.array([drive(scenario, method(scenario), points) for scenario in scenarios])

    def mean(method: Callable[[Scenario], Policy]) -> Outcome:
        return Outcome(*runs(method).mean(axis=0))

    my_runs = runs(ours)
    mine, (least, most) = Outcome(*my_runs.mean(axis=0)), np.percentile(my_runs[:, 0], (0, 100))
    weights = {1: "ρ̄ = ρ̄²"} if np.isin(mass, (0, 1)).all() else {1: "ρ̄", 2: "ρ̄²"}
    coverage, weight = min((mean(partial(lloyd, power=at)), text) for at, text in weights.items())
    assigned = mean(partial(assignment, goals=goals))
    return [
        Row(
            f"Wasserstein distance, {name}, {count:,} robots",
            f"{mine}; seeds from {1000 * least:.1f} to {1000 * most:.1f} mm",
            f"Lloyd ({weight}): {coverage}",
            f"Lloyd's over ours: {coverage.wasserstein / mine.wasserstein:.2f}×",
            None,
        ),
        Row(
            "",
            "",
            f"Assignment: {assigned}",
            f"Ours over its: {mine.wasserstein / assigned.wasserstein:.2f}×",
            None,
        ),
    ]


def measure(shapes: dict[str, Shape] = HELD_OUT) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        pairs = pool.map(compare, *zip(*cases(shapes, Path(folder)), strict=True))
        return [row for pair in pairs for row in pair]


if __name__ == "__main__":
    show(measure(TUNING if "--tuning" in sys.argv else HELD_OUT))
