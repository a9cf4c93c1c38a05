"""Time and memory of `analyze` on a bag of 100 robots at 20 Hz, with poses and commands,
and on a Motive export of 10 robots at 120 Hz, with four markers each.

`--long` adds a bag ten times as long, which needs about 5 GB of temporary disk space.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.scenario.files import load_scenario

ROBOTS = 100
SECONDS = 600
BODIES = 10
TAKE_SECONDS = 120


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


def export(path: Path, duration: float) -> None:
    """Robots circling in a row, as Motive writes them."""
    fields = [("Rigid Body", "", "Rotation", axis) for axis in "XYZW"]
    fields += [("Rigid Body", "", "Position", axis) for axis in "XYZ"]
    fields += [("Marker", f":{n}", "Position", axis) for n in range(4) for axis in "XYZ"]
    columns = [(kind, f"r{n}{part}", *rest) for n in range(BODIES) for kind, part, *rest in fields]
    starts = [",Type", ",Name", ",", "Frame,Time (Seconds)"]
    with path.open("w") as file:
        print("Format Version,1.23,Rotation Type,Quaternion,Length Units,Meters\n", file=file)
        for start, row in zip(starts, zip(*columns, strict=True), strict=True):
            print(start, *row, sep=",", file=file)
        for frame in np.arange(round(duration * 120)).reshape(-1, 120, 1):
            angle = frame / 240 + np.arange(BODIES)
            level, x = 0 * angle, np.arange(BODIES) + 0.2 * np.sin(angle)
            turn = [level, np.sin(angle / 2), level, np.cos(angle / 2)]
            cells = np.dstack(turn + [x, level + 0.1, 0.2 * np.cos(angle)] * 5).reshape(120, -1)
            np.savetxt(file, np.hstack([frame, frame / 120, cells]), "%.6f", ",")


def cost_of(write: Callable[[Path, float], None], robots: int, duration: float) -> Cost:
    """The whole command, from the interpreter's start to the written report."""
    with TemporaryDirectory() as folder:
        bag, out = Path(folder, "bag"), Path(folder, "out")
        write(bag, duration)
        command = [sys.executable, "-m", "swarm_density_control", "analyze", bag, "--out", out]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - start
        summary = json.loads((out / "summary.json").read_text())
        assert summary["robots"] == robots and summary["duration"] > duration - 1
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def measure(long: bool = False) -> list[Row]:
    short = cost_of(record, ROBOTS, SECONDS)
    met = short.seconds < 20 and short.megabytes < 500
    rows = [Row("analyze: 100 robots, 20 Hz, 10 minutes", str(short), "", "< 20 s, < 500 MB", met)]
    if long:
        cost = cost_of(record, ROBOTS, 10 * SECONDS)
        ratio = cost.seconds / short.seconds
        ours, met = f"{ratio:.1f}×: {cost}", ratio <= 12 and cost.megabytes < 1000
        rows.append(Row("analyze: 100 minutes", ours, "10 minutes", "≤ 12×, < 1 GB", met))
    return rows + measure_exports()


def measure_exports() -> list[Row]:
    short, long = (cost_of(export, BODIES, factor * TAKE_SECONDS) for factor in (1, 10))
    ratio = long.cpu_seconds / short.cpu_seconds
    met = ratio <= 12 and long.megabytes < 1.5 * short.megabytes
    name, target = "analyze: Motive export, 20 minutes", "≤ 12×, < 1.5× the memory"
    return [Row(name, f"{ratio:.1f}×: {long}", f"2 minutes: {short}", target, met)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="also the bag of 100 minutes")
    show(measure(parser.parse_args().long))
