"""Whether the presets come to rest in a good shape, and again after a robot is carried away.

Name engines on the command line to run only those.
"""

import copy
import sys

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import Scenario, load_scenario
from swarm_density_control.fields.arena import Arena
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.targets.scores import Scorer

PRESETS = ("turtlebot3", "turtlebot4", "diff_drive_controller", "vrpn_mocap")
SEEDS = range(100, 110)
# Seconds of exact zeros that count as a full stop.
_STILL = 5.0
_LONGEST = 400.0


class Run:
    """The closed loop of `simulate`, in a form that can be copied and steered from outside."""

    def __init__(self, scenario: Scenario) -> None:
        self._loop = Loop(scenario)
        self.controller, self.plant = self._loop.step.controller, self._loop.plant
        self.last_motion = 0.0

    def step(self) -> None:
        time, commands = self.plant.time, self._loop.advance().commands
        if commands.velocity.any() or commands.turn_rate.any() or not self.controller.is_resting:
            self.last_motion = time

    def until_stopped(self) -> tuple[float, float]:
        """When the robots came to a full stop, and `shape_error` there. NaN if they never do."""
        while self.plant.time - self.last_motion < _STILL:
            if self.plant.time > _LONGEST:
                return np.nan, np.nan
            self.step()
        return self.last_motion, self.error()

    def error(self) -> float:
        return Scorer(self.controller.scenario).score(self.plant.position)[1]


def carried(scenario: Scenario, position: np.ndarray) -> np.ndarray:
    """The positions with one robot 1 m from where it was, on free floor."""
    random, arena = np.random.default_rng(scenario.seed), Arena.of(scenario)
    room = 2 * (scenario.robot.radius + scenario.safety.margin)
    while True:
        moved, robot, angle = position.copy(), random.integers(len(position)), random.random() * 7
        moved[robot] += np.cos(angle), np.sin(angle)
        is_inside = (abs(moved[robot] - arena.center) < arena.size / 2 - room).all()
        if is_inside and np.linalg.norm(position - moved[robot], axis=1).min() > room:
            return moved


def trial(scenario: Scenario) -> list[float]:
    """The error at the end of a run without rest, then the wait for each stop and its error."""
    run = Run(scenario)
    # A run without rest is the same until the swarm begins to brake.
    (everyone,) = run.controller.teams.by_number.values()
    while not everyone.law.is_formed and run.plant.time < scenario.duration:
        run.step()
    restless = copy.deepcopy(run)
    restless.controller.teams.by_number[0].job._rest = None
    while restless.plant.time < scenario.duration:
        restless.step()
    first = run.until_stopped()
    run.plant.position = carried(scenario, run.plant.position)
    run.last_motion = carried_at = run.plant.time
    time, error = run.until_stopped()
    return [restless.error(), *first, time - carried_at, error]


def measure(preset: str, engine: str) -> list[Row]:
    values = {"simulator.pose_noise": 0.002, "simulator.engine": engine}
    trials = [
        trial(load_scenario(preset, {**values, "control.law": "density", "seed": seed}))
        for seed in SEEDS
    ]
    restless, *stops = np.transpose(trials)
    rows = []
    for name, (time, error) in (("stop", stops[:2]), ("stop after a carry", stops[2:])):
        worst = (error / restless).max()
        rows.append(
            Row(f"{preset}, {engine}: {name}",
                f"{error.mean():.3g}, after {time.min():.0f} to {time.max():.0f} s",
                f"without rest {restless.mean():.3g}", f"≤ 1.2×: worst {worst:.2f}",
                bool(worst <= 1.2))
        )  # fmt: skip
    return rows


if __name__ == "__main__":
    for engine in sys.argv[1:] or ("kinematic", "mujoco"):
        show(row for preset in PRESETS for row in measure(preset, engine))
