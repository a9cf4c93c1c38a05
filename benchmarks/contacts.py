"""Do unicycles on a poor tracking system touch anything, or break a limit?"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.paths import over_seeds
from benchmarks.table import Row, show
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.contacts import neighbour_tree
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.loop import Loop

RUNS = 100
# The first seconds are the busiest: robots cross the arena and pack into the target.
POOR_TRACKING = {
    "duration": 15.0,
    "simulator.pose_noise": 0.005,
    "simulator.heading_noise": 0.02,
    "simulator.latency": 0.1,
    "simulator.dropout": 0.05,
}
# Nearly every robot leads, at full speed, into two spots too small to hold them.
CRUSH = {"control.gain": 20, "control.leader_ratio": 20, "target.sigma": 0.12, "target.floor": 0}
WORSE_HARDWARE = {
    "simulator.actuator_lag": 0.1,
    "safety.latency": 0.2,
    "simulator.dead_robots": ["robot_0", "robot_1"],
    "simulator.death_time": 2.0,
}
_ROUNDING = 1 + 1e-9


class Outcome(NamedTuple):
    contacts: int
    smallest_gap: float
    broken_limits: int
    commands: int


def trial(seed: int, changes: Mapping[str, Any] | None = None) -> Outcome:
    """`demo` with poor tracking, and between 10 and 50 robots depending on the seed."""
    settings = {"seed": seed, "swarm.count": 10 + seed * 10 % 41}
    return run(load_scenario("demo", {**POOR_TRACKING, **settings, **(changes or {})}))


def run(scenario: Scenario) -> Outcome:
    """Judge a closed loop by the true positions. Only a robot with no pose may stop at once."""
    loop, dt = Loop(scenario), scenario.period
    robots, robot = loop.plant, scenario.robot
    steps = round(scenario.duration / dt)
    last, gap, broken = np.zeros_like(robots.position), np.inf, 0
    for _ in range(steps):
        period = loop.advance()
        velocity, turn_rate = period.commands.velocity, period.commands.turn_rate
        abrupt = lengths(velocity - last) > robot.max_acceleration * dt * _ROUNDING
        stopped = ~period.state.drivable & ~velocity.any(axis=1)
        within = lengths(velocity) <= robot.max_speed * _ROUNDING
        within &= (np.abs(turn_rate) <= robot.max_turn_rate) & (stopped | ~abrupt)
        broken += int((~within).sum())
        last, gap = velocity, min(gap, smallest_gap(scenario, robots.position))
    return Outcome(robots.contacts.count, gap, broken, steps * len(last))


def smallest_gap(scenario: Scenario, position: np.ndarray) -> float:
    """The least distance from a body to another, or to a wall."""
    world, radius = world_of(scenario), scenario.robot.radius
    tree = neighbour_tree(world, position)
    gap = tree.query(tree.data, k=2)[0][:, 1].min() - 2 * radius
    if not world.periodic:
        gap = min(gap, (world.size / 2 - np.abs(position - world.center)).min() - radius)
    return float(gap)


def compare(work: str, runs: int, changes: Mapping[str, Any]) -> list[Row]:
    unfiltered = partial(trial, changes={**changes, "safety.collision_filter": False})
    bare = np.array([outcome.contacts for outcome in over_seeds(unfiltered, range(runs))])
    rows = []
    for path, is_compiled in (("NumPy", False), ("compiled", True)):
        ours = over_seeds(partial(trial, changes=changes), range(runs), is_compiled)
        contacts, gaps, broken, commands = np.array(ours).T
        rows += [
            Row(
                f"Contacts in {runs} runs of 10 to 50 unicycles, {path}: {work}",
                f"{contacts.sum():.0f}; smallest gap {1000 * gaps.min():.0f} mm",
                f"filter off: {bare.sum():,}, in {np.count_nonzero(bare)} runs",
                "0, and some with the filter off",
                bool(not contacts.any() and bare.any()),
            ),
            Row(
                "Commands over a limit in those runs",
                f"{broken.sum():.0f} of {commands.sum():,.0f}",
                "",
                "0",
                not broken.any(),
            ),
        ]
    return rows


def measure() -> list[Row]:
    return [
        *compare("5 mm noise, 100 ms latency, 5% dropouts", RUNS, {}),
        *compare(
            "also a crush, 100 ms actuator lag and two dead robots",
            RUNS // 10,
            CRUSH | WORSE_HARDWARE,
        ),
    ]


if __name__ == "__main__":
    show(measure())
