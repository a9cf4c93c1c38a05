"""Four Burgers herd eight, and a hundred points herd 300.

A run succeeds if, within its time, the herd is formed and stands by itself, with no herder near
enough to scare it, and nothing has touched. A large herd need only be formed.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.fleet.fleeing import Fleeing
from swarm_density_control.results.formed import ShapeJudge
from swarm_density_control.results.placement import MOST_ROBOTS
from swarm_density_control.scenario.herding import herd_of
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.targets.target import with_array

RATE, LIMIT, LOOK_PERIOD, CELL = 4.0, 300.0, 2.0, 0.05
# Each pen is the x of its middle, and its side.
PENS = {
    "pen": [(1.0, 1.8)],
    "two pens": [(-1.4, 1.3), (1.4, 1.3)],
    "tight pen": [(1.0, 1.2)],
    "door": [(1.6, 1.8)],
}
ONBOARD = {"swarm.follower_motion": "onboard"}
CHANGES: dict[str, dict[str, Any]] = {
    "door": {"arena.obstacles": [-0.05, -2.5, 0.05, -0.5, -0.05, 0.5, 0.05, 2.5]},
    "bolder herd": ONBOARD | {"plant.repulsion_length": 0.45, "plant.flee_speed": 0.09},
    "shyer herd": ONBOARD | {"plant.repulsion_length": 0.75, "plant.flee_speed": 0.15},
    "hundreds": {
        "arena.size": [24.0, 20.0], "target.box": [-7.0, -7.0, 7.0, 7.0], "metrics.bandwidth": 0.5,
        "swarm.count": 400, "swarm.plastic_fraction": 0.25, "control.rate": 2.0, **ONBOARD,
        "robot.model": "holonomic", "robot.radius": 0.0, "robot.max_speed": 0.3,
        "robot.track_width": None, "robot.max_wheel_speed": np.inf,
        "robot.max_acceleration": np.inf,
    },
}  # fmt: skip
MAIN = ("ring", "pen", "two pens")
RUNS = dict.fromkeys(MAIN, 100) | dict.fromkeys([*CHANGES, "tight pen"], 10) | {"hundreds": 3}


def scenario_of(case: str, seed: int) -> Scenario:
    changes = {"seed": seed, "control.rate": RATE, **CHANGES.get(case, {})}
    if case not in PENS:
        return with_values(load_scenario("herd"), changes)
    scenario = with_values(load_scenario("herd"), changes | {"target.box": None})
    x, y = (np.arange(CELL / 2, side, CELL) - side / 2 for side in scenario.arena.size)
    pens = [np.outer(abs(x - middle) < side / 2, abs(y) < side / 2) for middle, side in PENS[case]]
    return with_array(scenario, np.sum(pens, axis=0))


def run(scenario: Scenario) -> tuple[float, int]:
    """The seconds to success, or infinity, and the number of contacts."""
    loop = Loop(scenario)
    judge, is_herd = ShapeJudge(loop.step.scenario), herd_of(scenario)
    while loop.time < LIMIT and not loop.plant.contacts.count:
        position = loop.run(LOOK_PERIOD).plant.position
        nearest = cdist(position[is_herd], position[~is_herd]).min()
        is_calm = nearest > Fleeing.true(scenario).reach or is_herd.sum() > MOST_ROBOTS
        if is_calm and not loop.plant.contacts.count and judge.standing(position).is_formed:
            return loop.time, 0
    return np.inf, loop.plant.contacts.count


def rows(runs: dict[str, int], first_seed: int) -> Iterator[Row]:
    results: dict[str, list[tuple[float, int]]] = {case: [] for case in runs}
    for number in range(max(runs.values())):
        for case in (case for case, count in runs.items() if number < count):
            results[case].append(run(scenario_of(case, first_seed + number)))
            print(case, first_seed + number, *results[case][-1], sep=", ", flush=True)
    for case, found in results.items():
        seconds, contacts = np.transpose(found)
        good, is_main = np.isfinite(seconds), case in MAIN
        ours = (
            f"{good.sum()} of {len(found)}, in {np.median(seconds):.0f} s at the median, with "
            f"{contacts.sum():.0f} contacts"
        )
        is_met = bool(good.mean() >= 0.95 and not contacts.any()) if is_main else None
        yield Row(f"Herding: {case}", ours, "", "95%, no contact" * is_main, is_met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--runs", type=int, help="for each case")
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    show(rows({case: args.runs or RUNS[case] for case in args.cases}, args.first_seed))
