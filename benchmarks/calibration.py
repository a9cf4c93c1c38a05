"""Does `calibrate` recover markers and delay from MuJoCo over DDS, and does its file then run?

Every run is in real time. Give a number of seeds to make it shorter.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.physics import COMMAND, burgers
from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.fleet.kinematics import wrap_angle
from swarm_density_control.ros.nodes.runtime import ros_session
from swarm_density_control.ros.tools.observer import Observer
from swarm_density_control.ros.tools.processes import (
    free_domain,
    localhost_environment,
    node_process,
    wait_to_connect,
)
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.keys import with_values

COUNT, DELAY, SHIFT, SECONDS = 4, 0.15, 0.05, 30
UNDER_A_CAMERA = {
    "topics.pose": "{name}/pose",
    "topics.pose_type": "geometry_msgs/msg/PoseStamped",
    "simulator.engine": "mujoco",
    "simulator.latency": DELAY,
    "simulator.pose_noise": 0.002,
    "simulator.heading_noise": 0.02,
}


class Outcome(NamedTuple):
    unmeasured: bool
    metres: float
    degrees: float
    latency: float
    held: int
    contacts: int
    distance: float


def trial(seed: int, folder: Path) -> Outcome:
    """Every marker is shifted by the full 5 cm, and the first one faces backwards."""
    side, yaw = np.random.default_rng(seed).uniform(-np.pi, np.pi, (2, COUNT))
    yaw[0] = np.pi
    offsets = np.column_stack([SHIFT * np.cos(side), SHIFT * np.sin(side), yaw])
    believed = burgers(COUNT, seed, UNDER_A_CAMERA)
    truth, lab, out = (folder / f"{name}.yaml" for name in ("truth", "lab", "calibrated"))
    save_scenario(with_values(believed, {"tracker.offsets": offsets.ravel().tolist()}), truth)
    save_scenario(believed, lab)
    with node_process("simulator", ["--params-file", str(truth)]):
        status = subprocess.call([*COMMAND, "calibrate", lab, "--out", out, "--yes"], stdout=2)
        found = load_scenario(out)
        error = np.reshape(found.tracker.offsets, (COUNT, 3)) - offsets
        metres, degrees = np.hypot(*error[:, :2].T), np.degrees(np.abs(wrap_angle(error[:, 2])))
        return Outcome(status != 0, metres.max(), degrees.max(), found.safety.latency, *run(out))


def run(file: Path) -> tuple[int, int, float]:
    """Robots that the controller ever holds, contacts so far, and the furthest that one gets."""
    with ros_session() as session, node_process("controller", ["--params-file", str(file)]):
        observer = Observer(load_scenario(file))
        session.executor.add_node(observer)

        def sees_everyone() -> bool:
            is_seen, status = observer.update().drivable.all(), observer.control_status()
            return bool(is_seen and observer.can_arm and status and not status.holds.any())

        wait_to_connect(session.spin_until, sees_everyone)
        start, end = observer.update().position, time.monotonic() + SECONDS
        was_held = np.zeros(COUNT, bool)

        def is_over() -> bool:
            observer.update()
            was_held[observer.control_status().holds != 0] = True
            return time.monotonic() > end

        observer.arm()
        session.spin_until(is_over)
        distance = np.linalg.norm(observer.update().position - start, axis=1).max()
        return was_held.sum(), int(observer.status("swarm_simulator")["contacts"]), distance


def measure(seeds: int = 5) -> list[Row]:
    os.environ.update(localhost_environment(), ROS_DOMAIN_ID=str(free_domain()))
    runs = []
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(trial(seed, Path(folder)))
    unmeasured, metres, degrees, latency, held, contacts, distance = np.array(runs).T
    return [
        Row(
            f"Calibrations of {COUNT} Burgers that left a robot out",
            f"{unmeasured.sum():.0f} of {seeds}", "", "0", not unmeasured.any(),
        ),
        Row(
            "Largest error of a marker",
            f"{1000 * metres.max():.1f} mm, {degrees.max():.2f}°", "", "10 mm, 3°",
            bool(metres.max() < 0.01 and degrees.max() < 3),
        ),
        Row(
            "safety.latency",
            f"{latency.min():g} to {latency.max():g} s", "", f"{DELAY} ± 0.05 s",
            bool(np.abs(latency - DELAY).max() <= 0.05),
        ),
        Row(
            f"{SECONDS} s with each new file",
            f"{held.sum():.0f} holds, {contacts.sum():.0f} contacts; "
            f"in every run a robot got {distance.min():.2f} m or further", "", "0, while moving",
            bool(not held.any() and not contacts.any() and distance.min() > 0.2),
        ),
    ]  # fmt: skip


if __name__ == "__main__":
    show(measure(*map(int, sys.argv[1:])))
