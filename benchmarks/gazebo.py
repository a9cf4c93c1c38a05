"""Do twelve robots of two kinds pass a door and form a word in Gazebo, with no false alarm?

Give a number of seeds to make it shorter. A scenario and `--model` run something else.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.gazebo.export import BRIDGE, SCENARIO, WORLD, write_gazebo
from swarm_density_control.results.placement import score
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.ros.tools.processes import free_domain, localhost_environment
from swarm_density_control.scenario.schema import Scenario

CHECKOUT = Path(__file__).parents[1]
# The diagnostics' lists of the robots that were taken to have a fault.
ALARMS = ("unsteady_robots", "off_course_robots", "astray_robots", "frozen_robots")


class Watch:
    """Judges a run by Gazebo's true poses, and by the controller's diagnostics."""

    def __init__(self, node: Node, scenario: Scenario, namespace: str = "") -> None:
        self._world, self._plan = world_of(scenario), FloorPlan.of(scenario)
        self._radius = np.broadcast_to(Fleet(scenario).radius, scenario.robot_count)
        self.position = np.full((scenario.robot_count, 2), np.nan)
        self.time, self.least_gap = 0.0, np.inf
        self.errors: list[float] = []
        self.alarms: Counter[str] = Counter()
        for row, topic in enumerate(scenario.robot_topics(scenario.topics.pose)):
            on_pose = partial(self._on_pose, row)
            node.create_subscription(PoseStamped, f"{namespace}/{topic}", on_pose, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def _on_pose(self, row: int, message: Any) -> None:
        self.time = message.header.stamp.sec + message.header.stamp.nanosec * 1e-9
        self.position[row] = here = message.pose.position.x, message.pose.position.y
        to_others = np.delete(np.linalg.norm(self.position - here, axis=1) - self._radius, row)
        to_walls = self._world.size / 2 - np.abs(here - self._world.center)
        to_plan = self._plan.clearance(np.array([here])) if self._plan else []
        gap = np.nanmin([*to_others, *to_walls, *to_plan]) - self._radius[row]
        self.least_gap = min(self.least_gap, gap)

    def _on_diagnostics(self, message: Any) -> None:
        values = {pair.key: pair.value for pair in message.status[0].values}
        if int(values.get("tracked_robots", 0)) == len(self.position):
            self.errors.append(float(values["shape_error"]))
        self.alarms.update(f"{key}: {values[key]}" for key in ALARMS if values.get(key))


def has_gazebo() -> bool:
    """Whether `gz` is on the PATH, with the Python bindings that the relay needs."""
    gz = shutil.which("gz")
    return bool(gz and any(Path(gz).parents[1].glob("lib/python*/site-packages/gz/transport14")))


def programs(folder: Path) -> list[list[Any]]:
    """What `gazebo.launch.py` starts, with the relay in place of the bridge."""
    relay = [sys.executable, CHECKOUT / "benchmarks/gz_relay.py", "--ros-args"]
    controller = [sys.executable, "-m", "swarm_density_control.ros.nodes.controller", "--ros-args"]
    return [
        ["gz", "sim", "-s", "-r", folder / WORLD],
        [*relay, "-p", f"config_file:={folder / BRIDGE}"],
        [*controller, "--params-file", folder / SCENARIO, "-p", "safety.start_armed:=true"],
    ]


def trial(scenario: Scenario, models: list[str]) -> Watch:
    domain = str(free_domain())
    os.environ.update(localhost_environment(), ROS_DOMAIN_ID=domain)
    os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=f"benchmark_{domain}")
    with tempfile.TemporaryDirectory() as folder, ros_session() as session:
        write_gazebo(scenario, models, Path(folder))
        session.executor.add_node(node := Node("benchmark"))
        watch = Watch(node, load_scenario(Path(folder, SCENARIO)))
        processes = [subprocess.Popen(words, stdout=2) for words in programs(Path(folder))]

        def has_failed() -> bool:
            return any(process.poll() is not None for process in processes)

        try:
            session.spin_until(lambda: watch.time > scenario.duration or has_failed())
        finally:
            for process in reversed(processes):
                process.terminate()
                process.wait()
    if watch.time <= scenario.duration:
        raise RuntimeError("The run ended early.")
    return watch


def measure(source: str, seeds: int, models: list[str]) -> list[Row]:
    rows = []
    for seed in range(seeds):
        scenario = load_scenario(source, {"seed": seed})
        watch = trial(scenario, models)
        error, alarms = score(scenario, watch.position)["placement_error"], sorted(watch.alarms)
        outcome = f"placement_error {error:.2f}, least gap {watch.least_gap:.3f} m, alarms {alarms}"
        is_met = bool(error <= 1.2 and watch.least_gap > 0 and not alarms)
        rows.append(Row(f"Seed {seed}", outcome, "", "≤ 1.2, no contact, no alarm", is_met))
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=3)
    parser.add_argument("--scenario", default=CHECKOUT / "examples/door.yaml")
    parser.add_argument("--model", action="append", default=[])
    args = parser.parse_args()
    if has_gazebo():
        show(measure(args.scenario, args.seeds, args.model))
    else:
        print("Skipped: put .gazebo/bin, which `make test-simulators` installs, on the PATH.")
