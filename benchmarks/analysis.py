"""Time and memory of `analyze` on a bag of 100 robots at 20 Hz, with poses and commands.

`--long` adds a bag ten times as long, which needs about 5 GB of temporary disk space.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control.control.switching import initial_roles
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.robots.state import Commands, PoseSamples
from swarm_density_control.scenario.files import load_scenario

ROBOTS = 100
SECONDS = 600


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.megabytes:.0f} MB"


def record(path: Path, duration: float) -> None:
    """Robots circling on a lattice, with 2 mm of noise, while the lead passes among them."""
    changes = {"swarm.count": ROBOTS, "arena.size": [8, 8], "control.rate": 20}
    scenario, random = load_scenario("demo", changes), np.random.default_rng(0)
    robot, roles = np.arange(ROBOTS), initial_roles(scenario)
    home = 0.7 * (np.column_stack(np.divmod(robot, 10)) - 4.5)
    velocity, turn_rate = np.tile([0.1, 0], (ROBOTS, 1)), np.full(ROBOTS, 0.5)
    with SessionRecorder(path, scenario) as recorder:
        for now in np.arange(round(duration * 20)) / 20:
            angle = robot + 0.5 * now
            position = home + 0.2 * np.column_stack([np.sin(angle), -np.cos(angle)])
            poses = PoseSamples(robot, random.normal(position, 0.002), angle)
            orders = Commands(velocity, turn_rate, np.roll(roles, int(now)), np.zeros(ROBOTS))
            recorder.on_step(now, poses, orders)


def cost_of(duration: float) -> Cost:
    """The whole command, from the interpreter's start to the written report."""
    with TemporaryDirectory() as folder:
        bag, out = Path(folder, "bag"), Path(folder, "out")
        record(bag, duration)
        command = [sys.executable, "-m", "swarm_density_control", "analyze", bag, "--out", out]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - start
        summary = json.loads((out / "summary.json").read_text())
        assert summary["robots"] == ROBOTS and summary["duration"] > duration - 1
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def measure(long: bool = False) -> list[Row]:
    short = cost_of(SECONDS)
    met = short.seconds < 20 and short.megabytes < 500
    rows = [Row("analyze: 100 robots, 20 Hz, 10 minutes", str(short), "", "< 20 s, < 500 MB", met)]
    if long:
        cost = cost_of(10 * SECONDS)
        ratio = cost.seconds / short.seconds
        ours, met = f"{ratio:.1f}×: {cost}", ratio <= 12 and cost.megabytes < 1000
        rows.append(Row("analyze: 100 minutes", ours, "10 minutes", "≤ 12×, < 1 GB", met))
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="also the bag of 100 minutes")
    show(measure(parser.parse_args().long))
