"""Whether robots keep off people and unmapped boxes, and what the lidars cost.

Name parts on the command line to run only those, each with another count if wanted: crossing=20.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import Scenario, load_scenario
from swarm_density_control.control.step import Step
from swarm_density_control.messages.surroundings import SurroundingTopics
from swarm_density_control.results.people_log import Clearance
from swarm_density_control.results.placement import PlacementScorer
from swarm_density_control.ros.tools.processes import has_ros
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.simulation.plant import plant_for

FIRST_SEED = 1000
# TurtleBot3s under motion capture, with late poses and wheels that lag.
LAB = {
    "topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped",
    "topics.start_poses": None, "simulator.pose_noise": 0.002, "simulator.heading_noise": 0.005,
    "simulator.latency": 0.1, "simulator.actuator_lag": 0.1,
}  # fmt: skip
TWELVE = {"swarm.names": [f"tb3_{number}" for number in range(12)], "arena.size": [6, 4]}
SCANS = {"topics.scan": "{name}/scan", "control.rate": 10, "control.law": "transport"}
LISTS = {"simulator.walker_noise": 0.02, "control.rate": 10}
# A shape counts as formed once `placement_error` has been this low for this many seconds.
FORMED, STAY = 1.25, 3


def lab(seed: int, changes: dict[str, object]) -> Scenario:
    return load_scenario("turtlebot3", {**LAB, "seed": seed, **changes})


class Run:
    """The closed loop of `simulate`, and how near its robots come to people."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.loop = scenario, Loop(scenario)
        self.plant, self.controller = self.loop.plant, self.loop.step.controller
        self.perception = self.loop.step.perception
        self.clearance = Clearance(scenario)

    def step(self) -> None:
        plant = self.plant
        self.loop.advance()
        self.clearance.add(plant.time, plant.position, plant.surroundings.people)

    def alone(self, seconds: float) -> None:
        for _ in range(round(seconds / self.scenario.period)):
            self.perception.observe_obstacles(np.zeros((0, 2)), self.loop.time)
            self.step()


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
        run.step()
    return float(least)


def crossing(runs: int) -> Iterator[Row]:
    """Each swarm forms its shape, and is then crossed 20 times at each rate."""
    gaps: dict[int, list[float]] = {10: [], 100: []}
    for number in range(runs):
        if number % 20 == 0:
            law = {"control.law": ("density", "transport")[number // 20 % 2], "control.rate": 10}
            run = Run(lab(FIRST_SEED + number, {"topics.obstacles": "people"} | law))
            run.alone(30)
        for rate, found in gaps.items():
            random = np.random.default_rng([FIRST_SEED, number, rate])
            found.append(crossed(run, rate, 0.02, random))
            run.alone(2)
    for rate, found in gaps.items():
        overlaps = int(np.sum(np.array(found) < 0))
        ours = f"{overlaps} of {runs} overlap; least gap {min(found):.3f} m"
        yield Row(f"A crossing with 2 cm of noise, at {rate} Hz", ours, "", "none", not overlaps)


def walkers(runs: int) -> Iterator[Row]:
    """Twelve robots on their way, among one to five walkers at 0.5 to 1.5 m/s, under both laws."""
    for source, count in (("lists", runs), ("scans", runs // 10)):
        touches = blamed = contacts = 0
        for number in range(count):
            crowd = {
                "simulator.walkers": 1 + number % 5,
                "simulator.walker_speed": 0.5 + number % 11 / 10,
            }
            law = {"control.law": ("density", "transport")[number % 2]}
            values = TWELVE | (LISTS if source == "lists" else SCANS) | crowd | law
            run = Run(lab(FIRST_SEED + number, values))
            while run.plant.time < 20:
                run.step()
            found = run.clearance.summary(run.scenario.robot_names) or {}
            touches, blamed = (
                touches + found["touches"],
                blamed + found["touches_while_approaching"],
            )
            contacts += run.plant.contacts.count
        ours = f"{blamed} of {touches} touches in {count} runs; {contacts} other contacts"
        work = f"Robots that touch a walker while approaching, by {source}"
        yield Row(work, ours, "", "none", not blamed)


def among_boxes(seed: int, changes: dict[str, object]) -> tuple[Scenario, PlacementScorer]:
    """Three boxes of 0.2 to 0.6 m near the shape, and a judge who knows where no robot fits."""
    random = np.random.default_rng(seed)
    centre = np.column_stack([(-1.7, 0, 1.7), random.uniform(-1, 1, 3)]) + random.normal(
        0, 0.1, (3, 2)
    )
    half = random.uniform(0.1, 0.3, (3, 2))

    def corners(room: float) -> list[float]:
        return list(np.hstack([centre - half - room, centre + half + room]).ravel().tolist())

    values = TWELVE | SCANS | {"simulator.walkers": 1, "simulator.obstacles": corners(0)} | changes
    scenario = lab(seed, values)
    no_room = tuple(corners(scenario.safety.margin))  # The scorer adds the radius.
    judged = replace(scenario, arena=replace(scenario.arena, obstacles=no_room))
    return scenario, PlacementScorer(judged)


def boxes(runs: int) -> Iterator[Row]:
    times, contacts, blamed = [], 0, 0
    for number in range(runs):
        scenario, judge = among_boxes(FIRST_SEED + number, {})
        run, streak = Run(scenario), 0
        while streak <= STAY and run.plant.time < 150:
            for _ in range(round(scenario.control.rate)):
                run.step()
            streak = (streak + 1) * (judge.error(run.plant.position) <= FORMED)
        times.append(run.plant.time - STAY if streak > STAY else np.inf)
        contacts += run.plant.contacts.count
        blamed += (run.clearance.summary(scenario.robot_names) or {})["touches_while_approaching"]
    formed = int(np.isfinite(times).sum())
    ours = (
        f"{formed} of {runs} formed, after {np.median(times):.0f} s (median) and "
        f"{max(times):.0f} s at most; {contacts} contacts; {blamed} approaching touches"
    )
    met = formed == runs and not contacts
    yield Row("Three unmapped boxes and a walker", ours, "", "all, with no contact", met)


def boxes_over_dds(runs: int) -> Iterator[Row]:
    """`swarm-density run`, in real time, judged by its result files."""
    for number in range(runs if has_ros() else 0):
        scenario, judge = among_boxes(FIRST_SEED + number, {"duration": 90})
        with tempfile.TemporaryDirectory() as folder:
            file, out = Path(folder, "boxes.yaml"), Path(folder, "out")
            save_scenario(scenario, file)
            command = [sys.executable, "-m", "swarm_density_control", "run", file, "--out", out]
            subprocess.run(list(map(str, command)), check=True, stdout=2)
            contacts = json.loads((out / "summary.json").read_text())["contacts"]
            with np.load(out / "trajectory.npz") as stored:
                seconds = np.searchsorted(stored["time"], np.arange(stored["time"][-1]))
                is_low = [
                    judge.error(position) <= FORMED for position in stored["position"][seconds]
                ]
        formed = [at for at in range(len(is_low) - STAY) if all(is_low[at : at + STAY + 1])]
        ours = f"{f'formed after {formed[0]} s' if formed else 'never formed'}; {contacts} contacts"
        yield Row(
            "The same over DDS", ours, "", "formed, with no contact", bool(formed) and not contacts
        )


def standing(runs: int) -> Iterator[Row]:
    """The share of a minute at rest, from the first stop, with a person in the arena."""
    for source, values in (("lists", LISTS), ("scans", SCANS)):
        shares = []
        for number in range(runs):
            person = {"simulator.walkers": 1, "simulator.walker_speed": 0}
            law = {"control.law": ("density", "transport")[number % 2]}
            run = Run(lab(FIRST_SEED + number, values | person | law))
            while not run.controller.is_resting and run.plant.time < 300:
                run.step()
            rested = 0
            for _ in range(600):
                run.step()
                rested += run.controller.is_resting
            shares.append(rested / 600)
        ours = f"{np.mean(shares):.1%}; least of {runs} runs {min(shares):.1%}"
        yield Row(
            f"Time at rest with a person standing, by {source}",
            ours,
            "",
            "> 95%",
            min(shares) > 0.95,
        )


def cost(seconds: int) -> Iterator[Row]:
    """Forty robots in a walled room, where every beam within range hits something."""
    walls = [-4, -3, 4, -2.9, -4, 2.9, 4, 3, -4, -3, -3.9, 3, 3.9, -3, 4, 3]
    room = {
        "swarm.names": [f"tb3_{number}" for number in range(40)], "arena.size": [8, 6],
        "target.centers": [-2, 0, 2, 0], "target.sigma": 0.9, "simulator.walkers": 3,
        "arena.obstacles": walls, "control.rest": False, "control.law": "density",
        "simulator.obstacles": [-1, -1, -0.5, -0.5, 1, 1, 1.6, 1.4, 2, -2, 2.4, -1.5],
    }  # fmt: skip
    scenario = lab(FIRST_SEED, SCANS | room)
    step, plant = Step(scenario), plant_for(scenario)
    step.interlock.arm_unchecked()
    perception, topics, spent = step.perception, SurroundingTopics(scenario), 0.0
    while (now := plant.time) < seconds:
        poses, sent = plant.sense(), list(topics.encode(round(now * 1e9), plant.look_around()))
        started = time.process_time()
        perception.observe_poses(poses, now)
        scans = [topics.read_scan(at, data) for to, at, data in sent if to is topics.scans]
        perception.observe_scans([scan for scan in scans if scan], now)
        perception.state(now)
        spent += time.process_time() - started
        orders = step.update(now)
        step.written(orders, now)
        commands = orders.commands
        plant.advance(commands.velocity, commands.turn_rate, commands.role)
    work, share = "Forty scans of 360 beams at 10 Hz", spent / seconds
    yield Row(
        f"{work}: from bytes to obstacles", f"{share:.1%} of a core", "", "< 25%", share < 0.25
    )
    if has_ros():
        share, rate = _node_load(LAB | SCANS | room, seconds)
        without, _ = _node_load(LAB | SCANS | room | {"topics.scan": ""}, seconds)
        for what, part in (("what they add to the node", share - without), ("the node", share)):
            ours, met = f"{part:.1%} of a core, at {rate:.1f} Hz", part < 0.25 and rate > 9.8
            yield Row(f"{work}: {what}", ours, "", "< 25%, at 10 Hz", met)


def _node_load(values: dict[str, object], seconds: int) -> tuple[float, float]:
    """The controller's share of a core, and the rate that both nodes keep."""
    from benchmarks.live_pair import live_pair

    with live_pair("turtlebot3", values) as pair:
        node, robots = map(pair.growth(seconds).__getitem__, ("controller", "simulator"))
    # On a busy machine both ends miss steps, which would flatter the controller.
    rate = min(end["steps"] / end["seconds"] for end in (node, robots))
    return node["cpu"] / node["seconds"], rate


PARTS = {crossing: 200, walkers: 500, boxes: 100, boxes_over_dds: 1, standing: 10, cost: 20}

if __name__ == "__main__":
    asked = dict(argument.partition("=")[::2] for argument in sys.argv[1:])
    for part, usual in PARTS.items():
        if not asked or part.__name__ in asked:
            show(part(int(asked.get(part.__name__) or usual)))
