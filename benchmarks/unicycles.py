"""Does every unicycle drive off, whichever way it faces, and then keep to one way of turning?

Burgers without bodies each head for a goal 2 m away, on late and noisy poses. A quarter of them
have it nearly abeam, and a quarter nearly behind. An argument sets their number.
"""

import sys
from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import SwarmState
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.kinematic import KinematicPlant

RATES, LATENCIES = (5.0, 10.0, 20.0), (0.1, 0.2)
_SECONDS, _GOAL = 6.0, np.array([2.0, 0.0])
# Metres that a robot must have come, and the rad/s above which a turn is more than noise.
_LEFT, _TURNING = 0.3, 0.3
# One change of mind at the start and one overshoot are no shaking.
_MOST_REVERSALS = 2
_BURGERS = {
    "arena.size": [10.0, 10.0],
    "swarm.follower_motion": "commanded",
    "robot.model": "unicycle",
    "robot.radius": 0.0,
    "robot.max_speed": 0.2,
    "robot.max_turn_rate": 2.5,
    "robot.max_acceleration": 0.5,
    "robot.track_width": 0.16,
    "robot.max_wheel_speed": 0.22,
    "safety.latency": 0.2,
    "simulator.pose_noise": 0.002,
    "simulator.heading_noise": 0.01,
    "topics.layout": "batched",
}


class Outcome(NamedTuple):
    stuck: int
    shaking: int


def drive_off(count: int, rate: float, latency: float, can_reverse: bool) -> Outcome:
    keys = {"swarm.count": count, "control.rate": rate, "simulator.latency": latency}
    scenario = scenario_from(_BURGERS | keys | {"robot.can_reverse": can_reverse})
    pilot, robots, random = Pilot(scenario), KinematicPlant(scenario), np.random.default_rng(0)
    robots.position = np.zeros((count, 2))
    awkward = random.choice([-np.pi / 2, np.pi / 2, -np.pi, np.pi], count // 2)
    robots.heading[: count // 2] = random.normal(awkward, 0.02)
    last_turn, reversals, role = np.zeros(count), np.zeros(count, int), np.zeros(count, int)
    while robots.time < _SECONDS:
        velocity, turn_rate = np.zeros((count, 2)), np.zeros(count)
        if len((seen := robots.sense()).robot):
            state = SwarmState(seen.position, seen.heading)
            velocity, turn_rate = pilot.drive(state, _GOAL - seen.position, scenario.period)
        robots.advance(velocity, turn_rate, role)
        is_turning = np.abs(turn_rate) > _TURNING
        reversals += is_turning & (turn_rate * last_turn < 0)
        last_turn = np.where(is_turning, turn_rate, last_turn)
    stuck, shaking = lengths(robots.position) < _LEFT, reversals > _MOST_REVERSALS
    return Outcome(int(stuck.sum()), int(shaking.sum()))


def row(count: int, rate: float, latency: float, can_reverse: bool) -> Row:
    stuck, shaking = drive_off(count, rate, latency, can_reverse)
    work = f"{count:,} at {rate:g} Hz, {latency:g} s late{'' if can_reverse else ', forward only'}"
    return Row(work, f"{stuck} stuck, {shaking} shaking", "", "0, 0", not (stuck or shaking))


if __name__ == "__main__":
    robots = int(sys.argv[1]) if sys.argv[1:] else 10_000
    show(row(robots, *case) for case in product(RATES, LATENCIES, (True, False)))
