"""How well do five Burgers map a field, find its peak, and know their own error?

The shipped `survey` runs at 5 Hz, with each reading's noise at 3% of the field's range. A random
field has one to four sources of any shape on a slope, and a random unit and offset. Errors are
root mean squares over the whole arena, as a share of the range. An argument sets the number of
fields. Every tenth then changes, and is also mapped by robots that gather.
The argument `speed` times a large survey instead.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from matplotlib import cbook

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.simulation.loop import Loop

SECONDS, NOISE, FOUND = 120.0, 0.03, 0.2
FINE = Grid(Arena(np.array([6.0, 4.0]), np.zeros(2), False), (240, 160))
_SETTINGS = {
    "control.rate": 5.0, "safety.command_timeout": 0.6, "simulator.latency": 0.2,
    "simulator.heading_noise": 0.01,
}  # fmt: skip


class Outcome(NamedTuple):
    """miss: metres from the peak. within: shares of the cells within one doubt, and within two."""

    error: float
    miss: float
    within: tuple[float, float]


def random_field(seed: int) -> Floats:
    """The other sources are 30% to 70% as strong as the first, and may overlap it."""
    random = np.random.default_rng([seed, 0])
    field = FINE.points @ random.normal(0, 0.03, 2)
    for strength in (1, *random.uniform(0.3, 0.7, random.integers(4))):
        turn, centre = random.uniform(0, np.pi), random.uniform((-2.6, -1.6), (2.6, 1.6))
        axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        offset = (FINE.points - centre) @ axes / random.uniform(0.3, 0.9, 2)
        field += strength * np.exp(-(offset**2).sum(axis=-1) / 2)
    return np.asarray((field + random.normal(0, 3)) * 10 ** random.uniform(-2, 4))


def terrain() -> Floats:
    """Matplotlib's sample of the ground's height at the Jacksboro fault, in Tennessee."""
    with np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as data:
        return np.asarray(data["elevation"][::-1].T, float)


def loop_over(fields: list[Floats], seed: int, changes: dict[str, Any] | None = None) -> Loop:
    """Each field lasts two minutes, and the last one stays."""
    with TemporaryDirectory() as folder:
        for number, field in enumerate(fields):
            np.save(Path(folder, f"{number}.npy"), field)
        steps = [f"- {{file: {number}.npy, hold: {SECONDS}}}\n" for number in range(len(fields))]
        (path := Path(folder, "field.yaml")).write_text("".join(steps))
        noise = NOISE * float(np.ptp(fields[0]))
        values = {"seed": seed, "simulator.field": str(path), "simulator.reading_noise": noise}
        return Loop(load_scenario("survey", _SETTINGS | values | (changes or {})))


def judge(loop: Loop) -> Outcome:
    field, sensors = loop.step.controller.field, loop.plant.sensors
    assert field and sensors
    time = loop.time - loop.step.scenario.period
    truth = sensors.truth.at(FINE.points, time)
    error = np.abs(field.mean - sensors.truth.at(field.grid.points, time))
    return Outcome(
        float(np.sqrt(np.mean(error**2)) / np.ptp(truth)),
        float(np.linalg.norm(field.peak - peak_of(truth))),
        (float(np.mean(error < field.doubt)), float(np.mean(error < 2 * field.doubt))),
    )


def peak_of(field: Floats) -> Floats:
    return np.asarray(FINE.points[np.unravel_index(field.argmax(), field.shape)])


def seconds_to_find_again(loop: Loop) -> tuple[float, float]:
    """Until the peak is first right, and until the map is within 4% as well."""
    start, found = loop.time, np.inf
    while loop.time < start + 3 * SECONDS:
        loop.run(2)
        error, miss, _ = judge(loop)
        if miss < FOUND:
            found = min(found, loop.time - start)
            if error < 0.04:
                return found, loop.time - start
    return found, np.inf


def moved(seed: int) -> Floats:
    """The field turned by half a turn, so that every source is somewhere else."""
    return random_field(seed)[::-1, ::-1]


def mapping(seeds: range) -> Iterator[Row]:
    early, late, again, contacts = [], [], [], 0
    for seed in seeds:
        loop = loop_over([random_field(seed), moved(seed)], seed)
        loop.run(SECONDS / 4)
        early.append(judge(loop))
        loop.run(SECONDS * 3 / 4)
        late.append(judge(loop))
        if seed % 10 == 0:
            again.append(seconds_to_find_again(loop))
        contacts += loop.plant.contacts.count
    errors, misses = (np.array([each[at] for each in late]) for at in range(2))
    work = f"{len(late)} fields after 120 s"
    ours = f"median {np.median(errors):.1%}, worst {errors.max():.1%}"
    yield Row(f"Error, {work}", ours, "", "4%", errors.max() <= 0.04)
    ours = f"median {np.median(misses):.2f} m, worst {misses.max():.2f} m"
    ours += f", {np.sum(misses <= FOUND)} within {FOUND} m"
    yield Row(f"Peak, {work}", ours, "", f"{FOUND} m", misses.max() <= FOUND)
    for seconds, outcomes in ((30, early), (120, late)):
        one, two = np.mean([each.within for each in outcomes], axis=0)
        ours = f"{one:.0%} and {two:.0%}"
        work = f"Cells within one and two doubts after {seconds} s"
        yield Row(work, ours, "", "68% and 95%", abs(one - 0.68) < 0.1 and abs(two - 0.95) < 0.05)
    for work, times in zip(("Peak found", "Mapped"), np.transpose(again), strict=True):
        ours = f"median {np.median(times):.0f} s, worst {max(times):.0f} s"
        yield Row(f"{work} again, {len(again)} moves", ours, "", "always", max(times) < np.inf)
    yield Row("Contacts", str(contacts), "", "0", contacts == 0)


def gathering(seeds: range) -> Row:
    """How high the field is under the robots, from 0 at its lowest to 1 at its highest."""
    heights, errors = [], []
    for seed in seeds:
        field = random_field(seed)
        loop = loop_over([field], seed, {"control.law": "transport", "control.leader_ratio": 1e3})
        loop.run(SECONDS)
        assert loop.plant.sensors
        under = loop.plant.sensors.truth.at(loop.plant.position, 0)
        heights.append((under.mean() - field.min()) / np.ptp(field))
        errors.append(judge(loop).error)
    ours = f"height median {np.median(heights):.2f}, least {min(heights):.2f}; "
    ours += f"error median {np.median(errors):.1%}, worst {max(errors):.1%}"
    return Row(f"Gathering under transport, {len(seeds)} fields", ours, "", "", None)


def measured() -> Row:
    loop = loop_over([terrain()], 0)
    loop.run(SECONDS)
    error, miss, (one, two) = judge(loop)
    ours = f"error {error:.1%}, peak {miss:.2f} m off, {one:.0%} and {two:.0%} within the doubts"
    return Row("Measured terrain", ours, "", "", None)


def speed() -> Row:
    """With its fit, which is done a little in each step."""
    changes = {"arena.size": [20, 20], "swarm.count": 100, "control.rate": 20.0}
    loop, seconds = loop_over([random_field(0)], 0, changes), []
    update = loop.step.update

    def timed(now: float) -> Any:
        started, orders = perf_counter(), update(now)
        seconds.append(perf_counter() - started)
        return orders

    loop.step.update = timed  # type: ignore[assignment,method-assign]
    loop.run(30)
    mean, longest = 1000 * np.mean(seconds[20:]), 1000 * max(seconds[20:])
    ours = f"mean {mean:.1f} ms, longest {longest:.1f} ms"
    return Row("A step for 100 robots in 20 × 20 m", ours, "", "10 ms", bool(mean < 10))


def main() -> None:
    if sys.argv[1:] == ["speed"]:
        show([speed()])
        return
    count = int(sys.argv[1]) if sys.argv[1:] else 50
    show([*mapping(range(count)), gathering(range(0, count, 10)), measured()])


if __name__ == "__main__":
    main()
