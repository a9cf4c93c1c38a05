"""Whole days with docks. `python -m benchmarks.all_day NAME [HOURS [HZ [PACE]]]` runs one.

With a PACE above 1, batteries drain and fill, and contacts are lost, that many times as fast.
"""

import resource
import sys
from typing import Any, NamedTuple

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.design.charging import charging_of
from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.results.placement import PlacementScorer
from swarm_density_control.scenario.presets import shipped_scenarios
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
# Four TurtleBot4s with their habits, on motion capture. They lose contact about once in each visit.
_TURTLEBOT4S = {
    "target.kind": "image", "target.floor": 0,
    "target.file": str(shipped_scenarios()["all_day"].with_name("ring.png")),
    "topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped",
    "topics.start_poses": None, "topics.scan": "{name}/scan", "control.leader_ratio": 1,
    "topics.battery": "{name}/battery_state", "battery.aware": True, "simulator.pose_noise": 0.002,
    "simulator.idle_drain": 9e-5, "simulator.leading_drain": 2e-5, "simulator.driving_drain": 2e-4,
    "simulator.charge_rate": 3e-4, "simulator.contact_time": 2000,
}  # fmt: skip
_PACED = ("idle_drain", "leading_drain", "charge_rate")


class Day(NamedTuple):
    """The docks stand at `x`. `least` and `share` are the targets for charge and availability."""

    scenario: str
    hours: float
    changes: dict[str, Any]
    x: float
    spare_docks: int = 0
    least: float = 0.0
    share: float = 0.9


DAYS = {
    "open": Day("all_day", 24, {}, -2.8),
    "rooms": Day("all_day", 8, _PLAN, -4.8, spare_docks=1),
    "turtlebot4": Day("turtlebot4", 24, _TURTLEBOT4S, -2.75, least=0.12, share=0.85),
}


def measure(name: str, hours: float | None = None, rate: float = 5, pace: float = 1) -> list[Row]:
    day = DAYS[name]
    hours = hours or day.hours
    timing = {"safety.command_timeout": 2.5 / rate, "safety.pose_timeout": 3.5 / rate}
    values = {**_COMMON, **day.changes, **timing, "control.rate": rate, "duration": 3600 * hours}
    usual = load_scenario(day.scenario, values).simulator
    values |= {f"simulator.{key}": pace * getattr(usual, key) for key in _PACED}
    if "simulator.contact_time" in values:
        values["simulator.contact_time"] /= pace
    needs = charging_of(load_scenario(day.scenario, values))
    assert needs
    docks = [
        (day.x, y, np.pi) for y in np.linspace(-1.4, 1.4, needs.docks_needed + day.spare_docks)
    ]
    scenario = load_scenario(day.scenario, {**values, "docks.poses": np.ravel(docks).tolist()})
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
        Row(f"{work}: least charge", f"{least:.3f}", "", f"above {day.least:g}", least > day.least),
        Row("Contacts", str(summary["contacts"]), "", "0", summary["contacts"] == 0),
        Row("Robots on the shape", f"{summary['robots_on_shape']:.2f} ({share:.1%})",
            f"ceiling {needs.ceiling:.2f}", f"≥ {day.share:.0%}", share >= day.share),
        Row("Time with placement_error under 1.2", f"{good:.1%}, median {np.median(placement):.2f}",
            "", "≥ 90%", good >= 0.9),
        Row("Memory gained in the second half", f"{growth:.1f} MB", "", "", None),
    ]  # fmt: skip


if __name__ == "__main__":
    for day in sys.argv[1:2] or DAYS:
        show(measure(day, *map(float, sys.argv[2:])))
