"""Thirty unicycles find the target's rooms on generated floor plans, beside two baselines.

Arguments choose among the parts: plans, other_laws, physics and dds.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.floor_plans import Rooms, generate
from benchmarks.planner import Planner
from benchmarks.table import Row, show
from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Commands, Role
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.ros.tools.processes import has_ros
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

# The settings were chosen on seeds below 100.
SEEDS = range(1000, 1020)
# The first of them in which every robot starts in the farthest room.
_CROWDED_SEED = 1001
ENOUGH = 0.95
_GOAL = f"≥ {ENOUGH:.0%} in the target's rooms, no contact"
# In seconds. A run ends once enough robots have stayed in the target's rooms for `_STAY`.
_TIME_LIMIT, _STAY = 500.0, 20.0
# It also ends when no robot has moved this many metres in that time.
_STUCK = 0.2

# Robots under some control: as they start, and then after each period.
Policy = Iterator[Plant]


class Outcome(NamedTuple):
    """`time` is when enough robots had arrived to stay, and `distance` is the mean until then."""

    arrived: float
    time: float
    distance: float
    contacts: int


def run(rooms: Rooms, policy: Policy, time_limit: float = _TIME_LIMIT) -> Outcome:
    dt = rooms.scenario.period
    robots = next(policy)
    driven = last_short = distance = arrived = 0.0
    earlier = np.full_like(robots.position, np.inf)
    for step, time in enumerate(np.arange(0, time_limit, dt)):
        before = robots.position.copy()
        next(policy)
        driven += lengths(robots.position - before).mean()
        arrived = rooms.arrived(robots.position)
        if arrived < ENOUGH:
            last_short, distance = time, driven
        elif time >= last_short + _STAY:
            return Outcome(arrived, last_short, distance, robots.contacts.count)
        if step % round(_STAY / dt) == 0 and arrived < ENOUGH:
            if lengths(robots.position - earlier).max() < _STUCK:
                break
            earlier = robots.position.copy()
    return Outcome(arrived, np.inf, driven, robots.contacts.count)


def ours(scenario: Scenario) -> Policy:
    loop = Loop(scenario)
    while True:
        yield loop.plant
        loop.advance()


def ours_all_leading(scenario: Scenario) -> Policy:
    return ours(with_values(scenario, {"control.leader_ratio": 1000}))


def lloyd(scenario: Scenario) -> Policy:
    return ours(with_values(scenario, {"control.law": "lloyd"}))


def orca(scenario: Scenario) -> Policy:
    unfiltered = with_values(scenario, {"safety.collision_filter": False})
    return _steering_all(unfiltered, Planner(scenario).velocity)


def _steering_all(scenario: Scenario, velocity: Callable[[Floats], Floats]) -> Policy:
    """The baselines share our unicycle steering and our limits."""
    pilot, role = Pilot(scenario), np.full(scenario.robot_count, Role.LEADER)
    robots, tracker = plant_for(scenario), Tracker(scenario)
    while True:
        yield robots
        tracker.observe(robots.sense(), robots.time)
        state, commands = tracker.state(robots.time), Commands.stop(role, 2)
        if not np.isnan(state.position).any():
            motion = pilot.drive(state, velocity(state.position), scenario.period)
            commands = Commands(*motion, role, np.zeros(len(role)))
        tracker.commanded(commands, robots.time)
        robots.advance(commands.velocity, commands.turn_rate, commands.role)


def campaign(policy: Callable[[Scenario], Policy]) -> list[Outcome]:
    outcomes = []
    for seed in SEEDS:
        rooms = generate(seed)
        outcomes.append(run(rooms, policy(rooms.scenario)))
        print(f"{policy.__name__}, plan {seed}: {describe(outcomes[-1:])}", flush=True)
    return outcomes


def describe(outcomes: Sequence[Outcome]) -> str:
    """The time and the distance are means over the plans that were done."""
    arrived, time, distance, contacts = np.array(outcomes).T
    done = np.isfinite(time)
    parts = [f"{done.sum()} of {len(done)} done", f"{arrived.mean():.1%} arrived"]
    if done.any():
        parts += [f"{time[done].mean():.0f} s", f"{distance[done].mean():.1f} m"]
    return ", ".join([*parts, f"{contacts.sum():.0f} contacts"])


def row(work: str, outcomes: Sequence[Outcome], baseline: str = "") -> Row:
    is_met = all(np.isfinite(each.time) and not each.contacts for each in outcomes)
    return Row(work, describe(outcomes), baseline, _GOAL, is_met)


def density_all_leading(scenario: Scenario) -> Policy:
    return ours_all_leading(with_values(scenario, {"control.law": "density"}))


def plans() -> list[Row]:
    work, planner, leading = (
        "30 unicycles on floor plans",
        campaign(orca),
        campaign(ours_all_leading),
    )
    ratio = sum(each.time for each in leading) / sum(each.time for each in planner)
    return [
        row(f"{work}, all leading", leading, f"Assignment, paths and ORCA: {describe(planner)}"),
        Row("Its time, over the planner's", f"{ratio:.2f}×", "", "1.1×", bool(ratio <= 1.1)),
        row(f"{work}, a third leading", campaign(ours)),
    ]


def other_laws() -> list[Row]:
    baseline = f"Lloyd: {describe(campaign(lloyd))}"
    return [row("The paper's law, all leading", campaign(density_all_leading), baseline)]


def physics() -> list[Row]:
    rooms = generate(_CROWDED_SEED, {"simulator.engine": "mujoco"})
    return [row("One plan in MuJoCo", [run(rooms, ours(rooms.scenario))])]


def dds() -> list[Row]:
    """`swarm-density run`, in real time, judged by its result files."""
    if not has_ros():
        return [Row("One plan over DDS", "skipped: it needs ROS 2", "", _GOAL, None)]
    rooms = generate(_CROWDED_SEED, {"duration": 300})
    with tempfile.TemporaryDirectory() as name:
        file, out = Path(name, "plan.yaml"), Path(name, "results")
        save_scenario(rooms.scenario, file)
        command = [sys.executable, "-m", "swarm_density_control", "run", file, "--out", out]
        subprocess.run(list(map(str, command)), check=True)
        contacts = json.loads((out / "summary.json").read_text())["contacts"]
        with np.load(out / "trajectory.npz") as trajectory:
            time, position = trajectory["time"], trajectory["position"]
    arrived = np.array([rooms.arrived(each) for each in position])
    last_short = np.flatnonzero(arrived < ENOUGH)[-1]
    distance = np.nansum(lengths(np.diff(position[: last_short + 1], axis=0)), axis=0).mean()
    seconds = time[last_short] if arrived[-1] >= ENOUGH else np.inf
    return [row("One plan over DDS", [Outcome(arrived[-1], seconds, distance, contacts)])]


PARTS = {"plans": plans, "other_laws": other_laws, "physics": physics, "dds": dds}


def measure(*parts: str) -> list[Row]:
    return [each for part in parts or PARTS for each in PARTS[part]()]


if __name__ == "__main__":
    show(measure(*sys.argv[1:]))
