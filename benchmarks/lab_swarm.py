"""How crisply and how fast a lab's swarm forms a shape under `control.law: transport`.

Burger bodies with 2 mm of noise and 0.1 s of latency, in 6 × 4 m. Forty have 9 × 6 m, because they
do not fit on the smaller outlines. The distances are exact, by POT, and share no solver with the
product. Arguments choose among the parts: shapes, lag and cost.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from benchmarks.table import Row, show
from benchmarks.transport import best_placement, even_points, wasserstein
from swarm_density_control import Controller, Scenario, SwarmState, load_scenario
from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.targets.target import Target

# The law's constants were chosen on seeds below 100.
SEEDS, COUNTS = (1000, 1001), (8, 12, 20, 40)
_FORMED, _TIME_LIMIT = 1.25, 90.0
BURGERS = {
    "arena.size": [6.0, 4.0],
    "arena.obstacles": None,
    "control.rate": 20.0,
    "metrics.bandwidth": 0.1,
    "simulator.pose_noise": 0.002,
    "simulator.latency": 0.1,
}
_PIXELS = Grid(Arena(np.array([6.0, 4.0]), np.zeros(2), False), (300, 200))
_X, _Y = np.moveaxis(_PIXELS.points, -1, 0)


def _outline(filled: Flags) -> Flags:
    return filled & (ndimage.distance_transform_edt(filled, _PIXELS.spacing) < 0.14)


def _disc(x: float, y: float, radius: float) -> Flags:
    return np.hypot(_X - x, _Y - y) < radius


def _heart() -> Flags:
    x, y = _X / 1.6, _Y / 1.45 + 0.12
    return (x**2 + y**2 - 1) ** 3 < x**2 * y**3


SHAPES: dict[str, Callable[[], Flags | str]] = {
    "heart outline": lambda: _outline(_heart()),
    "ring": lambda: _outline(_disc(0, 0, 1.7)),
    "letter S": lambda: "S",
    "letters AI": lambda: "AI",
    "filled triangle": lambda: (_Y > -1.5) & (abs(_X) < 1.2 - 0.75 * _Y),
    "three discs": lambda: _disc(-1.9, 0.8, 0.8) | _disc(0, -0.9, 0.7) | _disc(1.9, 0.6, 0.9),
    "ring and bar": lambda: _outline(_disc(-1, 0, 1.3)) | (abs(_X - 1.8) < 0.07) & (abs(_Y) < 1.4),
}
OUTLINES = ("heart outline", "ring")


class Outcome(NamedTuple):
    error: float
    farthest: float
    seconds: float
    contacts: int


def track(scenario: Scenario, seconds: float) -> tuple[Floats, int]:
    """The true positions at each step until the swarm rests, and the contacts."""
    loop, positions = Loop(scenario), []
    while loop.time < seconds and not loop.step.controller.is_resting:
        positions.append(loop.plant.position)
        loop.advance()
    return np.array(positions), loop.plant.contacts.count


def form(scenario: Scenario, points: Floats, best: float, shape: KDTree) -> Outcome:
    positions, contacts = track(scenario, _TIME_LIMIT)
    step = len(positions) - 1
    for stride in (20, 2):
        while step >= stride and wasserstein(positions[step - stride], points) <= _FORMED * best:
            step -= stride
    error, farthest = wasserstein(positions[-1], points) / best, shape.query(positions[-1])[0].max()
    return Outcome(
        error, farthest, step * scenario.period if error <= _FORMED else np.inf, contacts
    )


def cases(folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, draw in SHAPES.items():
        if isinstance(shape := draw(), str):
            target = {"target.kind": "text", "target.text": shape}
        else:
            np.save(folder / f"{name}.npy", shape.astype(float))
            target = {"target.kind": "grid", "target.file": str(folder / f"{name}.npy")}
        for count in COUNTS:
            room = {"arena.size": [9.0, 6.0]} if count > 20 else {}
            yield name, BURGERS | target | room | {"target.centers": None, "swarm.count": count}


def shapes() -> Iterator[Row]:
    laws = {
        "all leading": {"control.law": "transport", "control.leader_ratio": 1000},
        "a third leading": {"control.law": "transport", "control.leader_ratio": 0.5},
        "assignment": {"control.law": "assignment"},
        "the paper's law": {"control.law": "density", "control.leader_ratio": 0.5},
    }
    outcomes: dict[str, list[Outcome]] = {name: [] for name in laws}
    with tempfile.TemporaryDirectory() as folder:
        for name, values in cases(Path(folder)):
            count = values["swarm.count"]
            scenario = load_scenario("rooms", values | laws["assignment"])
            grid = Grid(Arena.of(scenario), _PIXELS.shape)
            mass = Target.of(scenario).density(grid)
            points, *others = (even_points(grid, mass, 2048, seed) for seed in range(4))
            shape = KDTree(grid.points[mass > 0])
            best = min(wasserstein(best_placement(each, count, shape), points) for each in others)
            judge = partial(form, points=points, best=best, shape=shape)
            for law, keys in laws.items():
                # Text would be bold under the paper's law, and its runs are long.
                if law == "the paper's law" and (name not in OUTLINES or count > 20):
                    continue
                runs = [judge(load_scenario("rooms", values | keys | {"seed": s})) for s in SEEDS]
                outcomes[law] += runs
                print(f"{name}, {count}, {law}:", np.round(runs, 2).tolist(), flush=True)
    error, farthest = np.array(outcomes.pop("the paper's law")).T[:2]
    paper = f"median {np.median(error):.2f}, worst {error.max():.2f}; {farthest.max():.2f} m off"
    yield Row("placement_error on outlines, the paper's law", paper, "", "", None)
    baseline = np.array(outcomes.pop("assignment"))[:, 2]
    for (law, runs), most in zip(outcomes.items(), (1.1, 2.2), strict=True):
        error, farthest, seconds, contacts = np.array(runs).T
        median, ratio = np.median(error), seconds / baseline
        yield Row(
            f"placement_error, {law}", f"median {median:.3f}, worst {error.max():.3f}", "",
            "1.05, 1.15", bool(median <= 1.05 and error.max() <= 1.15),
        )  # fmt: skip
        yield Row(
            f"Farthest robot and contacts, {law}", f"{farthest.max():.3f} m, {contacts.sum():.0f}",
            "", "0.03 m, 0", bool(farthest.max() <= 0.03 and not contacts.any()),
        )  # fmt: skip
        yield Row(
            f"Time to form, {law}",
            f"{np.median(seconds):.1f} s; ratio: median {np.median(ratio):.2f}, "
            f"worst {ratio.max():.2f}",
            f"Assignment: {np.median(baseline):.1f} s", f"{most}×", bool(np.median(ratio) <= most),
        )  # fmt: skip


def cost() -> Iterator[Row]:
    """CPU time, from the first step on, of bodies that follow their commands at once."""
    word = {"target.kind": "text", "target.text": "HI", "target.centers": None}
    walls = np.array(load_scenario("rooms").arena.obstacles)
    scales = {100: 1, 1000: 10 / 3, 1500: 4}
    for count, has_walls in ((100, False), (1000, False), (1500, False), (100, True), (1000, True)):
        scale = scales[count]
        values = {"swarm.count": count, "arena.size": [9 * scale, 6 * scale]}
        values |= {"arena.obstacles": (scale * walls).tolist()} if has_walls else {}
        scenario = load_scenario("rooms", BURGERS | word | values | {"robot.model": "holonomic"})
        most, place = 5 if count <= 100 else 50, " in four rooms" * has_walls
        controller, position, spent = Controller(scenario), plant_for(scenario).position, []
        for _ in range(400):
            start = time.process_time()
            commands = controller.step(SwarmState(position), scenario.period)
            spent.append(1000 * (time.process_time() - start))
            position = position + scenario.period * commands.velocity
        mean, worst = np.mean(spent), max(spent)
        ours, goal = f"mean {mean:.1f} ms, worst {worst:.0f} ms", f"{most} ms, 50 ms"
        is_met = bool(mean <= most and worst <= 50)
        yield Row(f"Step, {count:,} bodies{place}", ours, "", goal, is_met)


def lag() -> Iterator[Row]:
    """Of the centre of mass, over the last third, behind a blob that circles at 0.05 m/s."""
    times = np.arange(91.0)
    path = np.column_stack([times, 0.5 * np.cos(0.1 * times) - 0.5, 0.5 * np.sin(0.1 * times)])
    blob = {"target.centers": [0.5, 0], "target.sigma": 0.6, "target.path": path.ravel().tolist()}
    for name, ratio in (("a third", 0.5), ("all", 1000)):
        lags = []
        for seed in SEEDS:
            values = {"swarm.count": 20, "control.leader_ratio": ratio, "seed": seed}
            values |= {"control.law": "transport", "arena.size": [6.0, 6.0]}
            positions = track(load_scenario("rooms", BURGERS | blob | values), 90)[0][:1800]
            angle = 0.1 * np.arange(1200, 1800) / 20
            centre = 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])
            lags.append(np.linalg.norm(positions[1200:].mean(axis=1) - centre, axis=1).mean())
        worst = max(lags)
        yield Row(f"Lag, 20 Burgers, {name} leading", f"{worst:.3f} m", "", "0.03 m", worst <= 0.03)


PARTS = {"shapes": shapes, "lag": lag, "cost": cost}

if __name__ == "__main__":
    show([row for part in sys.argv[1:] or PARTS for row in PARTS[part]()])
