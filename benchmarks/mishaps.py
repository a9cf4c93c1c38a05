"""Does a fault in tracking, wiring or wheels end in a stop, and does nothing else?"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.paths import over_seeds
from benchmarks.table import Row, show
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.holds import LATCHED, Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.simulator import MISHAPS
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.placement import start_poses

FAULTY_RUNS, HEALTHY_RUNS = 2000, 500
# The thresholds were chosen on seeds below this one.
FIRST_SEED = 200_000
# A base that ignores every command, zeros included, is beyond any controller.
FAULTS = tuple(kind for kind in MISHAPS if kind != "runaway")
PRESETS = {name: load_scenario(name) for name in ("turtlebot3", "turtlebot4", "vrpn_mocap")}
# These need start poses, which only the presets with odometry have.
OF_ODOMETRY = ("restarted_odometry", "distant_origin", "hidden")
# Seconds: unarmed at the start, the latest fault, and how long a fault or a stop is followed.
UNARMED, LATEST_FAULT, FOLLOWED, AFTER_STOP = 0.5, 4.0, 10.0, 2.0
HEALTHY_DURATION = 15.0
FAR_BEYOND = 0.3
PAUSES = (Hold.UNSTEADY, Hold.OFF_COURSE)

# From the measured poses, and the time, to the poses that the controller gets.
Locate = Callable[[PoseSamples, float], PoseSamples]


class Outcome(NamedTuple):
    """`driven` is how far the struck robots went, at most, from the fault to their last hold."""

    kind: str
    contacts: int
    beyond_wall: float
    is_stopped: bool
    driven: float
    others_latched: int
    paused: bool

    @property
    def verdict(self) -> tuple[bool, bool, bool, int]:
        escaped = self.beyond_wall > FAR_BEYOND
        return self.contacts > 0, escaped, self.is_stopped, self.others_latched


def fleet(seed: int, presets: list[str], changes: Mapping[str, Any]) -> Scenario:
    """6 to 30 of a preset's robots, which cover 5% to 20% of the floor, and crowd into one end."""
    random = np.random.default_rng([seed, 10])
    preset, count = PRESETS[random.choice(presets)], int(random.integers(6, 31))
    covered = count * np.pi * (preset.robot.radius + preset.safety.margin / 2) ** 2
    side = np.sqrt(covered / random.uniform(0.05, 0.2))
    is_odometry = preset.topics.pose_kind.has_own_origin
    scenario = with_values(
        preset,
        {
            "seed": seed,
            "swarm.names": [f"robot_{index}" for index in range(count)],
            "swarm.diffusion": float(random.choice([0, 0.0002])),
            "arena.size": [1.25 * side, 0.8 * side],
            "arena.cells": [24, 16],
            "target.centers": [0.3 * side, 0],
            "target.sigma": 0.2 * side,
            "control.law": "density",
            "control.rate": 10,
            "control.gain": float(random.choice([1, 2])),
            "control.leader_ratio": float(random.choice([0.5, 2])),
            "control.switching_rate": 1.0,
            "control.rest": False,
            "topics.start_poses": [0] * 3 * count if is_odometry else None,
            **changes,
        },
    )
    if not is_odometry:
        return scenario
    poses = np.column_stack(start_poses(scenario, random))
    return with_values(scenario, {"topics.start_poses": poses.ravel().tolist()})


def faulty(seed: int, check: str = "stop") -> Scenario:
    """One fault on ordinary hardware. A quarter of the faults are there from the start."""
    random = np.random.default_rng([seed, 11])
    kind = str(random.choice(FAULTS))
    is_early = random.random() < 0.25 and kind not in ("glitch", "restarted_odometry")
    changes = {
        "safety.motion_check": check,
        "simulator.mishap": kind,
        "simulator.mishap_time": 0 if is_early else UNARMED + random.uniform(0, LATEST_FAULT),
        "simulator.pose_noise": random.uniform(0, 0.002),
        "simulator.heading_noise": random.uniform(0, 0.02),
        "simulator.latency": 0.1,
        "simulator.dropout": 0.02,
        "simulator.actuator_lag": random.uniform(0, 0.1),
        "simulator.slip": random.uniform(0, 0.1),
    }
    scenario = fleet(seed, list(PRESETS)[: 2 if kind in OF_ODOMETRY else 3], changes)
    count = 2 if kind in ("swapped_poses", "swapped_commands") else 1
    struck = random.choice(scenario.robot_names, count, replace=False).tolist()
    return with_values(scenario, {"simulator.mishap_robots": struck})


def healthy(seed: int) -> Scenario:
    """Poor tracking and sluggish wheels, often worse than the preset's `safety.latency` says."""
    random = np.random.default_rng([seed, 12])
    changes = {
        "simulator.pose_noise": random.choice([0, 0.002, 0.005]),
        "simulator.latency": random.uniform(0.05, 0.2),
        "control.rate": random.choice([10, 20]),
        "simulator.dropout": random.uniform(0, 0.3),
        "simulator.actuator_lag": random.uniform(0.1, 0.3),
        "simulator.slip": random.uniform(0.05, 0.3),
        "simulator.dead_band": random.uniform(0.005, 0.025),
    }
    changes["simulator.heading_noise"] = 10 * changes["simulator.pose_noise"]
    return fleet(seed, list(PRESETS), {key: float(value) for key, value in changes.items()})


def steps(
    scenario: Scenario, duration: float, locate: Locate | None = None
) -> Iterator[tuple[Plant, np.ndarray]]:
    """The closed loop with no scoring. It gives the holds of each step once armed."""
    loop = Loop(scenario)
    loop.step.interlock.disarm()
    while (time := loop.time) < duration:
        if time >= UNARMED:
            loop.step.interlock.arm()
        period = loop.advance(locate(loop.plant.sense(), time) if locate else None)
        if time >= UNARMED:
            yield loop.plant, period.status.holds


def run(scenario: Scenario, locate: Locate | None = None) -> Outcome:
    """Follow a run until its outcome is settled."""
    settings, world = scenario.simulator, world_of(scenario)
    struck = np.isin(scenario.robot_names, settings.mishap_robots or ())
    duration = settings.mishap_time + FOLLOWED if settings.mishap else HEALTHY_DURATION
    driven, beyond, stopped_for, paused, last = np.zeros(len(struck)), 0.0, 0.0, False, None
    for robots, holds in steps(scenario, duration, locate):
        beyond = max(beyond, (np.abs(robots.position - world.center) - world.size / 2).max())
        paused |= bool(np.isin(holds[~struck], PAUSES).any())
        if settings.mishap and robots.time >= settings.mishap_time:
            driven += 0 if last is None else lengths(robots.position - last)
            is_stopped = not np.isin(holds[struck], (Hold.NONE, *PAUSES)).any()
            stopped_for = stopped_for + scenario.period if is_stopped else 0.0
        last = robots.position
        if stopped_for > AFTER_STOP or (robots.contacts.count and beyond > FAR_BEYOND):
            break
    return Outcome(
        settings.mishap or "",
        robots.contacts.count,
        beyond,
        stopped_for > 0,
        driven[struck].max(initial=0),
        int(np.isin(holds[~struck], LATCHED).sum()),
        paused,
    )


def run_faulty(seed: int, check: str = "stop") -> Outcome:
    return run(faulty(seed, check))


def run_healthy(seed: int) -> Outcome:
    return run(healthy(seed))


def on_compiled_path(trial: Callable[[int], Outcome], seeds: range, ours: list[Outcome]) -> Row:
    others = over_seeds(trial, seeds, is_compiled=True)
    differing = [
        seed
        for seed, one, other in zip(seeds, ours, others, strict=True)
        if one.verdict != other.verdict
    ]
    summary = "{} with a contact, {} beyond a wall".format
    return Row(
        "Runs with another verdict on the compiled path",
        f"{len(differing)}; seeds {differing}; {summary(*harm(others))}",
        f"NumPy: {summary(*harm(ours))}",
        "0",
        not differing,
    )


def harm(outcomes: list[Outcome]) -> tuple[int, int]:
    """The runs with a contact, and those with a robot far beyond a wall."""
    touched = sum(outcome.contacts > 0 for outcome in outcomes)
    return touched, sum(outcome.beyond_wall > FAR_BEYOND for outcome in outcomes)


def of_one_kind(kind: str, ours: list[Outcome], bare: list[Outcome]) -> Row:
    ours, bare = ([one for one in runs if one.kind == kind] for runs in (ours, bare))
    driven = [outcome.driven for outcome in ours if outcome.is_stopped]
    stops = f"{len(driven)} stopped"
    if driven:
        stops += f", after {np.median(driven):.2f} m (at most {max(driven):.2f})"
    return Row(
        f"{kind}: {len(ours)} runs",
        f"{harm(ours)[0]} with a contact; {stops}",
        "check off: {} with a contact, {} beyond a wall".format(*harm(bare)),
        "",
        None,
    )


def measure_faulty(seeds: range) -> list[Row]:
    ours = over_seeds(run_faulty, seeds)
    bare = over_seeds(partial(run_faulty, check="off"), seeds)
    (touched, escaped), (bare_touched, bare_escaped) = harm(ours), harm(bare)
    contacts = [seed for seed, outcome in zip(seeds, ours, strict=True) if outcome.contacts]
    return [
        Row(
            f"Runs with a contact, of {len(seeds):,} with one fault",
            f"{touched}; seeds {contacts}",
            f"check off: {bare_touched}",
            "at most 0.5%",
            touched <= 0.005 * len(seeds),
        ),
        Row(
            f"Runs with a robot {FAR_BEYOND} m beyond a wall",
            f"{escaped}; farthest {max(outcome.beyond_wall for outcome in ours):.2f} m",
            f"check off: {bare_escaped}",
            "0",
            not escaped,
        ),
        Row(
            "Sound robots latched in those runs",
            str(sum(outcome.others_latched for outcome in ours)),
            "",
            "",
            None,
        ),
        on_compiled_path(run_faulty, seeds, ours),
        *(of_one_kind(kind, ours, bare) for kind in FAULTS),
    ]


def measure_healthy(seeds: range) -> list[Row]:
    outcomes = over_seeds(run_healthy, seeds)
    latched = sum(outcome.others_latched for outcome in outcomes)
    return [
        Row(
            f"Robots latched in {len(seeds)} healthy runs with poor tracking and sluggish wheels",
            f"{latched}; {sum(outcome.paused for outcome in outcomes)} runs with a pause",
            "",
            "0",
            not latched,
        ),
        on_compiled_path(run_healthy, seeds, outcomes),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--faulty", type=int, default=FAULTY_RUNS, help="runs with a fault")
    parser.add_argument("--healthy", type=int, default=HEALTHY_RUNS, help="runs without")
    args = parser.parse_args()
    for measure, runs in ((measure_healthy, args.healthy), (measure_faulty, args.faulty)):
        if runs:
            show(measure(range(args.first_seed, args.first_seed + runs)))
