"""Do robots on drifting odometry touch, and does a first run still form its shape?

The three presets with odometry take turns. In a long run their target keeps changing, among two
boxes in every other run, for ten minutes or until no robot can drive any more. Long runs are at
5 Hz, the slowest rate that we advise. An argument sets their number, and there are a quarter as
many first runs, which are at the presets' own rate.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from benchmarks.table import Row, show
from swarm_density_control import Scenario, load_scenario, score
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.results.formed import FORMED
from swarm_density_control.simulation.loop import Loop

PRESETS = ("turtlebot3", "turtlebot4", "diff_drive_controller")
_SECONDS_PER_TARGET = 15.0


class Outcome(NamedTuple):
    """least_gap: metres between true bodies, or to a wall. driven, is_held: for each robot."""

    contacts: int
    least_gap: float
    driven: Any
    is_held: Any
    position: Any


def run(scenario: Scenario, is_restless: bool) -> Outcome:
    loop = Loop(scenario)
    robots = loop.plant
    random, plan = np.random.default_rng(scenario.seed), FloorPlan.of(scenario)
    half, radius = np.array(scenario.arena.size) / 2, scenario.robot.radius
    path, next_target, holds = [robots.position], 0.0, np.zeros(1)
    while robots.time < scenario.duration:
        if is_restless and robots.time >= next_target:
            # Narrow, and up to the walls, so that robots press on them and on each other.
            centers = random.uniform(-half, half, (random.integers(1, 3), 2))
            loop.step.change({"target.centers": centers.ravel().tolist(), "target.sigma": 0.25})
            next_target += _SECONDS_PER_TARGET
        status = loop.advance().status
        holds = status.holds
        path.append(robots.position)
        is_over = (holds == Hold.DRIFTED).all() or (status.is_resting and not is_restless)
        if is_over and np.array_equal(*path[-2:]):
            break
    places = np.concatenate(path)
    to_walls = min((half - np.abs(places)).min(), plan.clearance(places).min() if plan else np.inf)
    least_gap = min(to_walls - radius, min(pdist(each).min() for each in path) - 2 * radius)
    driven = lengths(np.diff(path, axis=0)).sum(axis=0)
    return Outcome(robots.contacts.count, least_gap, driven, holds == Hold.DRIFTED, path[-1])


def long_run(seed: int, changes: dict[str, Any] | None = None) -> Outcome:
    values = {"seed": seed, "duration": 600.0, "control.rate": 5.0, "simulator.latency": 0.1}
    values |= {"control.leader_ratio": 1000.0, "target.floor": 0.0}
    boxes = {"arena.obstacles": [-1.3, -0.2, -1.0, 0.2, 1.0, -0.2, 1.3, 0.2]} if seed % 2 else {}
    return run(load_scenario(PRESETS[seed % 3], values | boxes | (changes or {})), True)


def first_run(seed: int, changes: dict[str, Any] | None = None) -> tuple[float, bool]:
    """The true `placement_error` after two minutes, and whether all went well on the way."""
    scenario = load_scenario(PRESETS[seed % 3], {"seed": seed, "duration": 120.0} | (changes or {}))
    outcome = run(scenario, False)
    error = score(scenario, outcome.position)["placement_error"] or np.inf
    return error, not (outcome.contacts or outcome.is_held.any())


def rows(count: int) -> list[Row]:
    runs = [long_run(seed) for seed in range(count)]
    contacts, gap = sum(each.contacts for each in runs), min(each.least_gap for each in runs)
    held = np.concatenate([each.driven[each.is_held] for each in runs])
    ways = "{:.1f}, {:.1f}, {:.1f} m".format(*np.percentile(held, [0, 50, 100]))
    errors, are_sound = np.array([first_run(seed) for seed in range(max(count // 4, 3))]).T
    formed = int(np.sum(are_sound * (errors <= FORMED)))
    return [
        Row(f"Contacts in {count} long runs", f"{contacts}, least gap {gap:.3f} m", "", "0",
            not contacts),
        Row("Way until held: least, median, most", f"{ways}, of {len(held)} robots", "", "", None),
        Row(f"Formed, of {len(errors)} first runs", f"{formed}, worst error {errors.max():.2f}", "",
            "All", formed == len(errors)),
    ]  # fmt: skip


if __name__ == "__main__":
    show(rows(int(sys.argv[1]) if sys.argv[1:] else 200))
