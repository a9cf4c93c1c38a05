"""Whole days with docks. `python -m benchmarks.all_day NAME [HOURS [HZ]]` runs one of the two."""

import resource
import sys
from typing import Any

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.design.charging import charging_of
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.results.placement import PlacementScorer
from swarm_density_control.simulation.closed_loop import SimulatedStep, run_loop

_SCORE_PERIOD = 10.0  # s
# Every battery starts full, so that they all run low together.
_COMMON = {"seed": 100, "simulator.start_charge": 1}
# The docks are in a side room with two doors, and a pillar stands on the way.
_PLAN = {
    "arena.size": [8, 4],
    "arena.center": [-1, 0],
    "arena.obstacles": [
        -3.05, -2, -2.95, -1.6,  -3.05, -0.6, -2.95, 0.6,  -3.05, 1.6, -2.95, 2,
        -2.1, -0.25, -1.6, 0.25,
    ],
    "simulator.broken_docks": ["dock_1"],
}  # fmt: skip
# The hours, the changes to the scenario `all_day`, the docks' x, and how many are spare.
DAYS: dict[str, tuple[float, dict[str, Any], float, int]] = {
    "open": (24, {}, -2.8, 0),
    "rooms": (8, _PLAN, -4.8, 1),
}


def measure(name: str, hours: float | None = None, rate: float = 5) -> list[Row]:
    usual_hours, values, x, spare = DAYS[name]
    hours = hours or usual_hours
    timing = {"safety.command_timeout": 2.5 / rate, "safety.pose_timeout": 3.5 / rate}
    values = {**_COMMON, **values, **timing, "control.rate": rate, "duration": 3600 * hours}
    needs = charging_of(load_scenario("all_day", values))
    assert needs
    docks = [(x, y, np.pi) for y in np.linspace(-1.4, 1.4, needs.docks_needed + spare)]
    scenario = load_scenario("all_day", {**values, "docks.poses": np.ravel(docks).tolist()})
    scorer, placement = PlacementScorer(scenario), []
    least, megabytes = 1.0, {}

    def watch(step: SimulatedStep) -> None:
        nonlocal least
        assert step.plant.charge is not None
        least = min(least, step.plant.charge.min())
        if step.time >= _SCORE_PERIOD * len(placement):
            placement.append(scorer.error(on_shape(step.plant.position, step.status.errands)))
        if (hour := int(step.time / 3600)) not in megabytes:
            megabytes[hour] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"Hour {hour}: the emptiest battery so far had {least:.2f}.", flush=True)

    result = run_loop(scenario, watch)
    summary = result.summary
    share, good = summary["robots_on_shape"] / needs.ceiling, np.mean(np.less(placement, 1.2))
    print(*result.notes, sep="\n")
    work = (
        f"{name}, {hours:g} h at {rate:g} Hz, {len(docks)} docks, {summary['dock_visits']} visits"
    )
    growth = max(megabytes.values()) - megabytes[max(megabytes) // 2]
    return [
        Row(f"{work}: least charge", f"{least:.3f}", "", "above 0", least > 0),
        Row("Contacts", str(summary["contacts"]), "", "0", summary["contacts"] == 0),
        Row("Robots on the shape", f"{summary['robots_on_shape']:.2f} ({share:.1%})",
            f"ceiling {needs.ceiling:.2f}", "≥ 90%", share >= 0.9),
        Row("Time with placement_error under 1.2", f"{good:.1%}, median {np.median(placement):.2f}",
            "", "≥ 90%", good >= 0.9),
        Row("Memory gained in the second half", f"{growth:.1f} MB", "", "", None),
    ]  # fmt: skip


if __name__ == "__main__":
    for day in sys.argv[1:2] or DAYS:
        show(measure(day, *map(float, sys.argv[2:])))
