"""Do Burgers that MuJoCo moves, in a process of its own, behave as the kinematic ones do?

Every run is in real time, over DDS. Give a number of seeds to make it shorter.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.highlevel import AnyReader

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.placement import start_poses
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.targets.scores import Scorer

COUNT = 12
ENGINES = ("mujoco", "kinematic")
# From the Burger's own source, not from the preset.
TRACK_WIDTH, WHEEL_LIMIT = 0.160, 0.22
COMMAND = (sys.executable, "-m", "swarm_density_control")


class Outcome(NamedTuple):
    first_error: float
    shape_error: float
    halving_time: float
    closest_approach: float
    contacts: int
    holds: int
    fastest_wheel: float


def burgers(count: int, seed: int, changes: Mapping[str, Any]) -> Scenario:
    """The `turtlebot3` preset, with robots that are switched on at random places."""
    values = {"seed": seed, "swarm.names": [f"tb3_{index}" for index in range(count)]}
    values |= {"control.law": "density", **changes}
    unplaced = load_scenario("turtlebot3", {**values, "topics.start_poses": [0.0] * 3 * count})
    poses = np.column_stack(start_poses(unplaced, np.random.default_rng(seed)))
    return load_scenario("turtlebot3", {**values, "topics.start_poses": poses.ravel().tolist()})


def trial(engine: str, seed: int) -> Outcome:
    with tempfile.TemporaryDirectory() as name:
        file, out = Path(name, "burgers.yaml"), Path(name, "out")
        save_scenario(burgers(COUNT, seed, {"simulator.engine": engine}), file)
        subprocess.run([*COMMAND, "run", file, "--record", "--out", out], check=True, stdout=2)
        summary = json.loads((out / "summary.json").read_text())
        metrics = np.genfromtxt(out / "metrics.csv", delimiter=",", names=True)
        error, final = metrics["shape_error"], summary["shape_error"]
        return Outcome(
            error[0],
            final,
            metrics["time"][np.argmax(error < (error[0] + final) / 2)],
            summary["closest_approach"],
            summary["contacts"],
            len(summary["holds"]),
            fastest_wheel(out / "recording"),
        )


def fastest_wheel(bag: Path) -> float:
    """Of all the commands that went over DDS, as rosbags decodes them."""
    with AnyReader([bag]) as reader:
        topics = [each for each in reader.connections if each.topic.endswith("/cmd_vel")]
        twists = (
            reader.deserialize(payload, topic.msgtype).twist
            for topic, _, payload in reader.messages(topics)
        )
        return max(abs(each.linear.x) + abs(each.angular.z) * TRACK_WIDTH / 2 for each in twists)


def error_of_independent_draws() -> float:
    """The median score of points that are drawn from the target, and that may overlap."""
    scenario, random = burgers(COUNT, 0, {}), np.random.default_rng(0)
    scorer, target = Scorer(scenario), scenario.target
    centres, half = np.reshape(target.centers, (-1, 2)), np.divide(scenario.arena.size, 2)

    def draw() -> np.ndarray:
        points = random.normal(random.choice(centres, COUNT), target.sigma[0])
        is_floor = random.random((COUNT, 1)) < target.floor
        return np.where(is_floor, random.uniform(-half, half, (COUNT, 2)), points).clip(-half, half)

    return float(np.median([scorer.score(draw())[1] for _ in range(200)]))


def times_real_time(engine: str, seconds: int = 20) -> float:
    """The plant alone, with its robots driving in small circles, by CPU time."""
    plant = plant_for(burgers(COUNT, 0, {"simulator.engine": engine}))
    commands = np.tile([0.02, 0], (COUNT, 1)), np.ones(COUNT), np.zeros(COUNT, np.uint8)
    started = time.process_time()
    while plant.time < seconds:
        plant.advance(*commands)
    return seconds / (time.process_time() - started)


def measure(seeds: int = 10) -> list[Row]:
    runs = [[trial(engine, seed) for engine in ENGINES] for seed in range(seeds)]
    physics, kinematic = (Outcome(*np.transpose(each)) for each in zip(*runs, strict=True))
    drawn = error_of_independent_draws()

    def row(work: str, describe: Any, target: str = "", met: bool | None = None) -> Row:
        return Row(work, f"MuJoCo: {describe(physics)}", describe(kinematic), target, met)

    def spread(values: np.ndarray) -> str:
        return f"{np.median(values):.3g} ({values.min():.3g} to {values.max():.3g})"

    return [
        row(
            f"{COUNT} Burgers, {seeds} seeds: first shape_error", lambda of: spread(of.first_error)
        ),
        row(
            "Last shape_error",
            lambda of: spread(of.shape_error),
            f"each below that of independent draws, {drawn:.2f}",
            bool(np.max(physics.shape_error) < drawn),
        ),
        row("Seconds to get half way", lambda of: spread(of.halving_time)),
        row("Closest centres, m", lambda of: f"{of.closest_approach.min():.3f}"),
        row("Contacts", lambda of: f"{of.contacts.sum():.0f}", "0", not np.any(physics.contacts)),
        row("Holds", lambda of: f"{of.holds.sum():.0f}"),
        row(
            "Fastest wheel commanded, m/s",
            lambda of: f"{of.fastest_wheel.max():.4f}",
            f"at most {WHEEL_LIMIT}",
            bool(np.max(physics.fastest_wheel) <= WHEEL_LIMIT + 1e-9),
        ),
        Row("Times real time", *(f"{times_real_time(each):.0f}" for each in ENGINES), "", None),
    ]


if __name__ == "__main__":
    show(measure(*map(int, sys.argv[1:])))
