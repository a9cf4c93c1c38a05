"""Whether TurtleBots get home when their ways cross, and when their homes are crowded."""

import argparse

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.arrays import Floats
from swarm_density_control.simulation.loop import Loop

_LONGEST, _NEAR = 240, 0.05


def block(columns: int, rows: int, pitch: float, corner: tuple[float, float]) -> Floats:
    return corner + pitch * np.mgrid[:columns, :rows].reshape(2, -1).T


_ANGLES = np.arange(12) * np.pi / 6
_RING = 1.2 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SCATTERED = block(4, 4, 0.8, (-0.5, -1))
# Bodies and their margin take 33 cm of a pitch of 36 cm.
HOMES = {
    "12 across a ring": _RING,
    "16 in a tight block": block(4, 4, 0.36, (-0.5, -0.5)),
    "16 in a tight block in a corner": block(4, 4, 0.36, (-2.78, -1.78)),
    "12 in two tight rows at a wall": block(6, 2, 0.36, (-1, -1.78)),
}


def trial(homes: Floats, seed: int) -> tuple[float, int]:
    """The seconds until all are home, and the contacts."""
    starts = -homes if homes is _RING else np.random.default_rng(seed).permutation(_SCATTERED)
    keys = {"target.kind": "home", "control.rate": 5, "swarm.count": len(homes), "seed": seed}
    keys["simulator.start_positions"] = starts[: len(homes)].ravel().tolist()
    loop = Loop(load_scenario("lab", keys))
    loop.advance()
    loop.step.controller.homes.places[:] = homes
    while loop.time < _LONGEST:
        if np.linalg.norm(loop.run(1).plant.position - homes, axis=1).max() < _NEAR:
            return loop.time, loop.plant.contacts.count
    return np.inf, loop.plant.contacts.count


def measure(name: str, runs: int) -> Row:
    seconds, contacts = np.transpose([trial(HOMES[name], 100 + run) for run in range(runs)])
    arrived = int(np.isfinite(seconds).sum())
    times = f"median {np.median(seconds):.0f} s, at most {seconds.max():.0f} s"
    figures = f"{arrived} of {runs} home, {times}, {contacts.sum():.0f} contacts"
    return Row(name, figures, "", "all home, no contact", arrived == runs and not contacts.any())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    show(measure(name, runs) for name in HOMES)
