"""Whether robots keep off people and unmapped boxes, and what the lidars cost.

Name parts on the command line to run only those, each with another count if wanted: crossing=20.
"""

import copy
from collections.abc import Iterator

import numpy as np

from benchmarks.table import Row
from swarm_density_control import Controller, Scenario, load_scenario
from swarm_density_control.perception.perception import Perception
from swarm_density_control.results.people_log import Clearance
from swarm_density_control.simulation.plant import plant_for

FIRST_SEED = 1000
# TurtleBot3s under motion capture, with late poses and wheels that lag.
LAB = {
    "topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped",
    "topics.start_poses": None, "simulator.pose_noise": 0.002, "simulator.heading_noise": 0.005,
    "simulator.latency": 0.1, "simulator.actuator_lag": 0.1,
}  # fmt: skip
TWELVE = {"swarm.names": [f"tb3_{number}" for number in range(12)], "arena.size": [6, 4]}


def lab(seed: int, changes: dict[str, object]) -> Scenario:
    return load_scenario("turtlebot3", {**LAB, "seed": seed, **changes})


class Run:
    """The closed loop of `simulate`, in a form that can be copied and told of people."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.controller = scenario, Controller(scenario)
        self.plant, self.perception = plant_for(scenario), Perception(scenario)
        self.clearance = Clearance(scenario)

    def step(self, is_told: bool = False) -> None:
        plant, perception, now = self.plant, self.perception, self.plant.time
        perception.observe_poses(plant.sense(), now)
        people, scans, _ = plant.look_around()
        perception.observe_scans(scans, now)
        if people is not None and not is_told:
            perception.observe_obstacles(people, now)
        self.state = perception.state(now)
        commands = self.controller.step(self.state, self.scenario.period)
        perception.commanded(commands, now)
        plant.advance(commands.velocity, commands.turn_rate, commands.role)
        self.clearance.add(plant.time, plant.position, plant.surroundings.people)


def crossed(run: Run, rate: int, noise: float, random: np.random.Generator) -> float:
    """The least gap while a person walks at 1 m/s, from 8 m away, straight at one of the robots."""
    angle, start, least = random.uniform(0, 2 * np.pi), run.plant.time, np.inf
    velocity = np.array([np.cos(angle), np.sin(angle)])
    origin = random.choice(run.plant.position) + random.normal(0, 0.05, 2) - 8 * velocity
    touching, sent = run.scenario.robot.radius + run.scenario.safety.obstacle_radius, 0
    while (elapsed := run.plant.time - start) < 11:
        while sent / rate <= elapsed + 1e-9:
            seen = origin + (sent / rate - run.scenario.simulator.latency) * velocity
            run.perception.observe_obstacles(random.normal([seen], noise), start + sent / rate)
            sent += 1
        gaps = np.linalg.norm(run.plant.position - origin - elapsed * velocity, axis=1) - touching
        least = min(least, gaps.min())
        run.step(is_told=True)
    return float(least)


def crossing(runs: int) -> Iterator[Row]:
    gaps: dict[int, list[float]] = {10: [], 100: []}
    for number in range(runs):
        if number % 20 == 0:
            formed = Run(lab(FIRST_SEED + number, {"topics.obstacles": "people"}))
            while formed.plant.time < 30:
                formed.step()
        for rate, found in gaps.items():
            random = np.random.default_rng([FIRST_SEED, number, rate])
            found.append(crossed(copy.deepcopy(formed), rate, 0.02, random))
    for rate, found in gaps.items():
        overlaps = int(np.sum(np.array(found) < 0))
        ours = f"{overlaps} of {runs} overlap; least gap {min(found):.3f} m"
        yield Row(f"A crossing with 2 cm of noise, at {rate} Hz", ours, "", "none", not overlaps)
