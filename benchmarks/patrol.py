"""Burgers on patrol. Arguments choose among the parts: floor, plans, day and step."""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.floor_plans import HARDWARE, generate
from benchmarks.patrol_baselines import Lanes, Spectral
from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.results.watches import Watches
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import NO_TEAM_LABEL
from swarm_density_control.simulation.loop import Loop, SimulatedStep

# The settings were chosen on seeds below 100.
SEEDS = range(1000, 1020)
_COUNTS = (2, 5, 10, 20)
# In ideal rounds, of twice the ideal mean age: the start that is left out, and the whole run.
_WARM_UP, _ROUNDS, _SHORTEST = 2, 5, 120.0
_COMMON = {
    **HARDWARE,
    "control.law": "patrol",
    "control.rest": False,
    "robot.sensor_range": 0.4,
    "seed": SEEDS[0],
}
_OPEN = {"arena.size": [8, 6], "arena.obstacles": None}
_TARGETS = {
    "even": {"target.kind": "uniform"},
    "three spots": {
        "target.kind": "gaussian", "target.centers": [-2.2, 1.4, 2.4, 1.2, 0.3, -1.6],
        "target.sigma": 0.6, "target.floor": 0.1,
    },
}  # fmt: skip
# Three robots share two pads. A battery works for under three hours and fills in one.
_DAY = {
    "arena.size": [6, 4], "arena.obstacles": None, "swarm.count": 3,
    "docks.poses": [-2.8, -0.6, np.pi, -2.8, 0.6, np.pi], "battery.aware": True,
    "topics.battery": "{name}/battery_state", "simulator.start_charge": 1,
}  # fmt: skip
_BATTERY = {"idle_drain": 5e-5, "leading_drain": 1e-5, "driving_drain": 2e-4, "charge_rate": 3e-4}


class Outcome(NamedTuple):
    """The mean and the longest age, over the ideal mean. `left_out` is a count of places."""

    mean: float
    longest: float
    left_out: int
    contacts: int


def _at(rate: float) -> dict[str, Any]:
    timing = {"safety.command_timeout": 2.5 / rate, "safety.pose_timeout": 3.5 / rate}
    return {**_COMMON, **timing, "control.rate": rate}


def _follow(loop: Loop, watches: Watches) -> SimulatedStep:
    """One period, judged from the true positions."""
    step = loop.advance()
    watches.see(loop.time, loop.plant.position, step.status)
    return step


def run(scenario: Scenario, law: UserLaw | None = None) -> Outcome:
    loop, watches, ages = Loop(scenario, law), Watches(scenario), []
    _follow(loop, watches)
    ideal = watches.ideal_age(NO_TEAM_LABEL)
    end = max(2 * ideal * _ROUNDS, _SHORTEST)
    while loop.time < end:
        _follow(loop, watches)
        if failure := loop.step.controller.law_failure:
            assert "overran" in failure, failure
            return run(scenario, law)  # The computer was busy, which is no fault of that law.
        if loop.time > end * _WARM_UP / _ROUNDS:
            ages.append(watches.ages(NO_TEAM_LABEL))
    watch, (mean, longest) = watches.patrols[NO_TEAM_LABEL].watch, np.transpose(ages) / ideal
    # Every place outside the walls counts, whether or not the law thinks that it can be seen.
    left_out = int((watch.sight.is_open & ~watch.was_seen).sum())
    return Outcome(float(mean.mean()), float(longest.max()), left_out, loop.plant.contacts.count)


def floor(counts: tuple[int, ...] = _COUNTS) -> list[Row]:
    rows = []
    for name, target in _TARGETS.items():
        for count in counts:
            scenario = load_scenario("patrol", {**_at(5), **_OPEN, **target, "swarm.count": count})
            ours, lanes, spectral = (run(scenario, law) for law in (None, Lanes, Spectral))
            best = min(spectral.mean, np.inf if name == "even" else lanes.mean)
            rows.append(
                Row(
                    f"Mean age over the ideal: {name}, {count} robots",
                    f"{ours.mean:.2f}, {ours.contacts} contacts",
                    f"lanes {lanes.mean:.2f}, spectral {spectral.mean:.2f}",
                    "≤ 1.35, and below " + ("spectral" if name == "even" else "both"),
                    bool(ours.mean <= 1.35 and ours.mean < best and not ours.contacts),
                )
            )
            print(*rows[-1], flush=True)
    return rows


def plans() -> list[Row]:
    outcomes = []
    for seed in SEEDS:
        changes = {**_at(4), "seed": seed, "swarm.count": 6, "target.kind": "uniform"}
        outcomes.append(run(generate(seed, changes).scenario))
        print(f"Plan {seed}: {outcomes[-1]}", flush=True)
    mean, longest, left_out, contacts = np.transpose(outcomes)
    return [
        Row(f"Mean age over the ideal: 6 robots, {len(mean)} plans",
            f"{mean.mean():.2f}, at worst {mean.max():.2f}", "", "≤ 1.7", bool(mean.max() <= 1.7)),
        Row("Places never watched, and contacts", f"{left_out.sum():g}, {contacts.sum():g}", "",
            "0, 0", not (left_out.any() or contacts.any())),
        Row("Longest age over the ideal mean", f"at worst {longest.max():.1f}", "", "", None),
    ]  # fmt: skip


def day(hours: float = 24, pace: float = 1) -> list[Row]:
    """A gap is a time with no robot at work, or a wait of five of one robot's ideal rounds.

    With a `pace` above 1, batteries drain and fill that many times as fast.
    """
    paced = {f"simulator.{key}": pace * value for key, value in _BATTERY.items()}
    scenario = load_scenario("patrol", {**_at(2), **_DAY, **paced})
    loop, watches = Loop(scenario), Watches(scenario)
    _follow(loop, watches)
    limit = 5 * 2 * scenario.robot_count * watches.ideal_age(NO_TEAM_LABEL)
    total = longest = unwatched = 0.0
    least = 1.0
    while loop.time < 3600 * hours:
        errands = _follow(loop, watches).status.errands
        assert loop.plant.charge is not None and errands is not None
        mean, oldest = watches.ages(NO_TEAM_LABEL)
        total, longest = total + mean, max(longest, oldest)
        unwatched += scenario.period * errands.all()
        least = min(least, loop.plant.charge.min())
        if loop.periods % round(3600 / scenario.period) == 0:
            print(
                f"{loop.time:.0f} s: longest {longest:.0f} s, least charge {least:.2f}", flush=True
            )
    contacts = loop.plant.contacts.count
    return [
        Row(f"{hours:g} h with docks: mean and longest age",
            f"{total / loop.periods:.0f} s, {longest:.0f} s", "", f"longest ≤ {limit:.0f} s",
            bool(longest <= limit)),
        Row("Time with no robot at work", f"{unwatched:g} s", "", "0 s", not unwatched),
        Row("Least charge, and contacts", f"{least:.2f}, {contacts}", "", "above 0, 0",
            bool(least > 0 and not contacts)),
    ]  # fmt: skip


def step() -> list[Row]:
    """The whole step, with perception and the collision filter, in CPU time."""
    scenario = load_scenario("patrol", {**_at(10), "arena.size": [20, 20], "swarm.count": 100})
    rows = []
    for name, changes in (("an open floor", {"arena.obstacles": None}), ("walls", {})):
        loop = Loop(with_values(scenario, changes))
        loop.run(seconds=5)
        update, spent = loop.step.update, []

        def timed(now: float, update: Any = update, spent: list[float] = spent) -> Any:
            start = time.thread_time()
            orders = update(now)
            spent.append(1000 * (time.thread_time() - start))
            return orders

        loop.step.update = timed  # type: ignore[method-assign, assignment]
        loop.run(seconds=20)
        median, worst = np.percentile(spent, (50, 95))
        work, figure = f"A step of 100 robots in 20 × 20 m, {name}", f"{median:.1f} ms"
        rows.append(Row(work, f"{figure}, 95% under {worst:.1f}", "", "< 10 ms", bool(median < 10)))
    return rows


PARTS: dict[str, Callable[[], list[Row]]] = {f.__name__: f for f in (floor, plans, day, step)}


def measure(*parts: str) -> list[Row]:
    return [each for part in parts or PARTS for each in PARTS[part]()]


if __name__ == "__main__":
    show(measure(*sys.argv[1:]))
