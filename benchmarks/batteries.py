"""How much longer a swarm lasts when its leaders are chosen by charge."""

from typing import Any

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import Result, load_scenario, simulate

SEEDS = range(100, 110)
# The target's two groups change sides of the arena every 15 s, in 5 s.
_SHUTTLE = [
    number
    for leg in range(40)
    for time in (15 * leg, 15 * leg + 10)
    for number in (time, 0, 0.15 * (-1) ** leg)
]
_DRIVING = {
    "simulator.idle_drain": 0, "simulator.leading_drain": 0, "simulator.driving_drain": 0.1,
    "target.path": _SHUTTLE, "duration": 300, "control.rate": 10,
}  # fmt: skip
# A larger floor, on which roles mix as slowly as in the presets for real robots.
_SLOW = {
    "arena.size": [6, 4], "target.centers": [-1.5, 0, 1.5, 0], "target.floor": 0,
    "control.rate": 5, "control.gain": 0.5, "control.switching_rate": 0.3,
}  # fmt: skip


def runs(values: dict[str, Any]) -> list[Result]:
    return [simulate(load_scenario("endurance", {**values, "seed": seed})) for seed in SEEDS]


def first_flat(results: list[Result]) -> np.ndarray:
    """A run in which no battery goes flat counts with its duration."""
    return np.array([run.summary["time_to_first_flat"] or run.time[-1] for run in results])


def error(results: list[Result], start: float, end: float) -> np.ndarray:
    metrics = [run.metrics for run in results]
    return np.array(
        [m["shape_error"][(m["time"] > start) & (m["time"] < end)].mean() for m in metrics]
    )


def spread(values: np.ndarray) -> str:
    return f"{values.mean():.3g} ({values.min():.3g} to {values.max():.3g})"


def ceiling_of_endurance() -> float:
    """No choice of leaders keeps every battery alive for longer."""
    scenario = load_scenario("endurance")
    drains, charge = scenario.simulator, np.array(scenario.simulator.start_charge)
    mean_drain = drains.idle_drain + scenario.control.leader_share * drains.leading_drain
    return min(charge.mean() / mean_drain, charge.min() / drains.idle_drain)


def on_a_large_floor() -> list[Row]:
    rows = []
    for law in ("density", "transport"):
        share = 100 * first_flat(runs({**_SLOW, "control.law": law})) / ceiling_of_endurance()
        work = f"6 × 4 m, {law}: first flat battery, % of the ceiling"
        rows.append(Row(work, spread(share), "", "≥ 90", bool(share.min() >= 90)))
    return rows


def measure() -> list[Row]:
    ceiling = ceiling_of_endurance()
    aware, unaware = runs({}), runs({"battery.aware": False})
    # The unaware swarm's flat robots spoil its shape, so a swarm with no drain is the harder test.
    tireless = runs({"battery.aware": False, "simulator.leading_drain": 0})
    flat, ours = first_flat(aware), error(aware, 20, 140)
    rows = [
        Row("First flat battery, s", spread(flat), f"unaware {spread(first_flat(unaware))}",
            f"≥ 90% of {ceiling:.1f}", bool(flat.min() >= 0.9 * ceiling))
    ]  # fmt: skip
    for name, results in (("unaware", unaware), ("never flat", tireless)):
        theirs = error(results, 20, 140)
        ratio = ours / theirs
        rows.append(
            Row("shape_error, 20 to 140 s", spread(ours), f"{name} {spread(theirs)}",
                f"≤ 1.5×: {spread(ratio)}", bool(ratio.max() <= 1.5))
        )  # fmt: skip
    aware, unaware = runs(_DRIVING), runs({**_DRIVING, "battery.aware": False})
    for work, figure in (
        ("first flat battery, s", first_flat),
        ("shape_error, 20 to 60 s", lambda results: error(results, 20, 60)),
    ):
        baseline = f"unaware {spread(figure(unaware))}"
        rows.append(Row(f"Only driving costs: {work}", spread(figure(aware)), baseline, "", None))
    return rows + on_a_large_floor()


if __name__ == "__main__":
    show(measure())
