"""Do the steps of a localiser such as AMCL stop healthy robots, or hide faulty ones?"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import mishaps
from benchmarks.paths import over_seeds
from benchmarks.table import Row, show
from swarm_density_control.fleet.kinematics import lengths, rotate, wrap_angle
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.pose_types import POSE_STAMPED
from swarm_density_control.scenario.schema import Scenario

# AMCL's defaults: it updates after so many metres, or radians, at the next scan.
UPDATE_DISTANCE, UPDATE_TURN = 0.25, 0.2
SCAN_PERIODS = (0.1, 0.2)
LONGEST_STEP, HEALTHY_RUNS, FAULTY_RUNS = 0.1, 200, 2000
SOURCES = {"/tf": True, "a pose topic": False}


class Localiser:
    """Takes the measured poses as odometry. Each update moves the error by up to `step` metres,
    and as many radians, and leaves it within as much of the truth.

    is_split: whether the odometry is reported too, as on `/tf`.
    """

    def __init__(self, scenario: Scenario, step: float, is_split: bool) -> None:
        self._random = np.random.default_rng([scenario.seed, 13])
        self._step, self._is_split = step, is_split
        self._scan_period = self._random.choice(SCAN_PERIODS)
        self._error = np.zeros((scenario.robot_count, 3))
        self._updated_pose = np.full_like(self._error, np.nan)
        self._updated_at = np.zeros(scenario.robot_count)

    def locate(self, samples: PoseSamples, time: float) -> PoseSamples:
        robot, odometry = samples.robot, np.column_stack([samples.position, samples.heading])
        is_new = np.isnan(self._updated_pose[robot, 0])
        self._updated_pose[robot[is_new]] = odometry[is_new]
        moved = odometry - self._updated_pose[robot]
        is_due = lengths(moved[:, :2]) > UPDATE_DISTANCE
        is_due |= np.abs(wrap_angle(moved[:, 2])) > UPDATE_TURN
        is_due &= time - self._updated_at[robot] > 0.99 * self._scan_period
        for row in np.flatnonzero(is_due):
            self._error[robot[row]] = self._next_error(self._error[robot[row]])
            self._updated_pose[robot[row]], self._updated_at[robot[row]] = odometry[row], time
        pose = odometry + self._error[robot]
        located = replace(samples, position=pose[:, :2], heading=wrap_angle(pose[:, 2]))
        return replace(located, odometry=odometry) if self._is_split else located

    def _next_error(self, error: np.ndarray) -> np.ndarray:
        while True:
            length, bearing, turn = self._random.uniform((0, -np.pi, -1), (1, np.pi, 1))
            shift = rotate(np.array([[np.sqrt(length), 0]]), np.array([bearing]))[0]
            new = error + self._step * np.append(shift, turn)
            if max(np.hypot(*new[:2]), abs(new[2])) <= self._step:
                return new


def with_a_map(scenario: Scenario) -> Scenario:
    """The same robots in the same places, with poses in the arena's frame."""
    starts = np.reshape(scenario.topics.start_poses or (), (-1, 3))[:, :2].ravel().tolist()
    changes = {"topics.pose_type": POSE_STAMPED, "topics.start_poses": None}
    return with_values(scenario, {**changes, "simulator.start_positions": starts or None})


def located_fleet(seed: int) -> Scenario:
    """Healthy TurtleBots, which are the presets that carry a lidar."""
    random = np.random.default_rng([seed, 14])
    changes = {
        "simulator.pose_noise": float(random.choice([0, 0.002])),
        "control.law": str(random.choice(["density", "transport"])),
        "simulator.latency": 0.1,
        "simulator.dropout": 0.02,
        "simulator.actuator_lag": 0.1,
        "simulator.slip": 0.05,
    }
    return with_a_map(mishaps.fleet(seed, ["turtlebot3", "turtlebot4"], changes))


def run(seed: int, longest: float, is_split: bool, is_faulty: bool) -> mishaps.Outcome:
    """Half of the runs have the longest steps, and the rest anything from a tenth of that."""
    scenario = mishaps.faulty(seed) if is_faulty else located_fleet(seed)
    if scenario.simulator.mishap in mishaps.OF_ODOMETRY:
        return mishaps.run(scenario)  # These faults are staged on odometry, which has no steps.
    scenario = with_a_map(scenario)
    step = longest * (1 if seed % 2 else np.random.default_rng(seed).uniform(0.1, 1))
    return mishaps.run(scenario, Localiser(scenario, step, is_split).locate)


def measure(seeds: range, longest: float, source: str, is_faulty: bool) -> Row:
    trial = partial(run, longest=longest, is_split=SOURCES[source], is_faulty=is_faulty)
    outcomes = over_seeds(trial, seeds)
    latched = sum(outcome.others_latched for outcome in outcomes)
    touched = [seed for seed, outcome in zip(seeds, outcomes, strict=True) if outcome.contacts]
    wronged = [seed for seed, each in zip(seeds, outcomes, strict=True) if each.others_latched]
    held = f"; {sum(each.is_stopped for each in outcomes)} held at the end" if is_faulty else ""
    allowed = 0.005 * len(seeds) * is_faulty
    return Row(
        f"{len(seeds):,} runs {'with one fault' if is_faulty else 'of healthy robots'}, "
        f"with steps of up to {longest:g} m on {source}",
        f"{latched} healthy robots latched {wronged}; "
        f"{len(touched)} runs with a contact {touched}; "
        f"{sum(outcome.paused for outcome in outcomes)} with a pause{held}",
        "",
        f"none latched; at most {allowed:g} with a contact",
        not latched and len(touched) <= allowed,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=mishaps.FIRST_SEED)
    parser.add_argument("--step", type=float, default=LONGEST_STEP, help="the longest, in metres")
    parser.add_argument("--faulty", type=int, default=FAULTY_RUNS, help="runs with a fault")
    parser.add_argument("--healthy", type=int, default=HEALTHY_RUNS, help="runs without")
    args = parser.parse_args()
    show(
        measure(range(args.first_seed, args.first_seed + runs), args.step, source, is_faulty)
        for runs, is_faulty in ((args.healthy, False), (args.faulty, True))
        for source in SOURCES
        if runs
    )
