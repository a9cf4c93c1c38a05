"""Do mixed fleets keep apart, and how soon does a robot that joins get a command?"""

import argparse
from functools import partial
from typing import Any

import numpy as np

from benchmarks.paths import over_seeds
from benchmarks.table import Row, show
from swarm_density_control.arrays import Floats
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.closed_loop import SimulatedStep, run_loop

RUNS = 500
KINDS: dict[str, dict[str, Any]] = {
    "burger": {"preset": "turtlebot3"},
    "create": {"preset": "turtlebot4"},
    "puck": {"robot.model": "unicycle", "robot.radius": 0.04, "robot.max_speed": 0.12},
    "omni": {"robot.radius": 0.25, "robot.max_speed": 0.5, "robot.max_acceleration": 1.0},
}
# A target that is too small keeps them pressing on each other.
SETTINGS = {
    "duration": 12.0,
    "arena.size": [5.0, 4.0],
    "target.kind": "gaussian",
    "target.sigma": 0.35,
    "control.law": "density",
    "control.rest": False,
    "control.switching_rate": 2,
    "swarm.follower_motion": "onboard",
    "control.rate": 10,
    "control.gain": 2,
    "control.leader_ratio": 3,
    "safety.latency": 0.2,
    "safety.margin": 0.06,
    "simulator.pose_noise": 0.003,
    "simulator.heading_noise": 0.02,
    "simulator.latency": 0.1,
    "simulator.dropout": 0.05,
    "simulator.actuator_lag": 0.05,
}
_WALL = [0.9, -2.0, 1.0, -0.6, 0.9, -0.1, 1.0, 0.7]


def settings_for(seed: int) -> dict[str, Any]:
    """Two to four kinds of two to five robots. One arrives and one leaves."""
    random, values = np.random.default_rng(seed), {**SETTINGS, "seed": seed}
    names: list[str] = []
    for kind in random.choice(list(KINDS), random.integers(2, 5), replace=False).tolist():
        own = [f"{kind}_{number}" for number in range(random.integers(2, 6))]
        values |= {f"kinds.{kind}.{key}": v for key, v in {**KINDS[kind], "names": own}.items()}
        names += own
    arrival, departure = random.choice(names, 2, replace=False).tolist()
    return values | {
        "control.law": ("density", "transport")[seed % 2],
        "arena.obstacles": _WALL if seed % 5 == 0 else None,
        "simulator.arrivals": arrival,
        "simulator.arrival_times": 3,
        "simulator.departures": departure,
        "simulator.departure_times": 6,
    }


def trial(seed: int, is_filtered: bool = True) -> tuple[int, float]:
    """The contacts, and the smallest gap between two true bodies."""
    scenario = scenario_from(settings_for(seed) | {"safety.collision_filter": is_filtered})
    kinds = [part.scenario for part in scenario.parts]
    radius = np.concatenate([[kind.robot.radius] * kind.robot_count for kind in kinds])
    first, second = np.triu_indices(len(radius), 1)
    gaps: list[Floats] = []

    def on_step(step: SimulatedStep) -> None:
        position = step.plant.position
        distance = np.linalg.norm(position[first] - position[second], axis=1)
        gaps.append(distance - radius[first] - radius[second])

    return run_loop(scenario, on_step).summary["contacts"], float(np.nanmin(gaps))


def measure(runs: int = RUNS) -> list[Row]:
    contacts, gaps = np.transpose(over_seeds(trial, range(runs)))
    bare = np.transpose(over_seeds(partial(trial, is_filtered=False), range(runs // 25)))[0]
    return [
        Row(
            f"Contacts in {runs} runs of 4 to 20 robots of 2 to 4 kinds",
            f"{contacts.sum():.0f}; smallest gap {1000 * gaps.min():.0f} mm",
            f"filter off: contacts in {np.count_nonzero(bare)} of {len(bare)} runs",
            "0, and some with the filter off",
            bool(not contacts.any() and gaps.min() > 0 and bare.any()),
        )
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS)
    show(measure(parser.parse_args().runs))
