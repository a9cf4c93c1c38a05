"""From live stand-ins of each preset, through `init` and `doctor`, to a shape, with no edit.

The stand-ins are the tests': the simulator on the real robots' topics, under the name of their
driver's node. `init` is told only what it asks for.
"""

import argparse
import os
import sys
import tempfile
import time
from contextlib import ExitStack, closing, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control import Scenario, load_scenario
from swarm_density_control.links.table import link_for
from swarm_density_control.results.formed import ShapeJudge
from swarm_density_control.ros.io.pose_topics import PoseReader
from swarm_density_control.ros.tools.processes import free_domain, localhost_environment
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.pose_types import TF_MESSAGE
from swarm_density_control.scenario.teams import teams_of

_TESTS = Path(__file__).parents[1] / "test"
_SENSORS = {"topics.scan": "{name}/scan", "topics.battery": "{name}/battery_state"}
_PAIR = {"swarm.names": ["ada", "bob"], "simulator.start_positions": [-0.5, 0.2, 0.5, -0.1]}
# The scenario of the stand-ins, changes to it, and the name of their node.
FLEETS = {
    "turtlebot3": ("turtlebot3", {"topics.command": "{name}/cmd_vel"}, "turtlebot3_node"),
    "turtlebot4": ("turtlebot4", _SENSORS, "turtlebot4_node"),
    "diff_drive_controller": ("diff_drive_controller", {}, "diff_drive_controller"),
    "vrpn_mocap": ("vrpn_mocap", {}, "base"),
    "crazyflie": ("crazyflie", {"swarm.names": ["cf1", "cf2", "cf3"]}, "crazyflie_server"),
    "mixed": (
        "air_and_ground",
        {
            "kinds.burger.names": ["tb3_0", "tb3_1", "tb3_2"],
            "kinds.burger.topics.command": "{name}/cmd_vel",
            "kinds.drone.names": ["cf1", "cf2"],
        },
        "robots",
    ),
    "other_names": (
        "vrpn_mocap",
        {
            **_PAIR,
            "swarm.names": None,
            "kinds.a.names": ["ada"],
            "kinds.a.topics.pose": "/vrpn_mocap/Body2/pose",
            "kinds.b.names": ["bob"],
            "kinds.b.topics.pose": "/vrpn_mocap/Body1/pose",
        },
        "base",
    ),
    "tf": (
        "vrpn_mocap",
        {**_PAIR, "topics.pose": "/tf", "topics.pose_type": TF_MESSAGE, "topics.frame": "map"},
        "base",
    ),
}
_LONGEST = 180


def answers(fleet: str, truth: Scenario) -> list[str]:
    """What the owner of these robots would say."""
    ground = truth.parts[0].scenario
    words = [f"--set=robot.radius={ground.robot.radius}"]
    if fleet in ("turtlebot4", "crazyflie"):
        words = []
    if fleet == "other_names":
        words += ["--body=ada=Body2", "--body=bob=Body1"]
    if ground.topics.pose_kind.has_own_origin:
        words.append(f"--set=topics.start_poses={list(ground.topics.start_poses)}")
    return words


def trial(lab: Any, fleet: str) -> str:
    from support.processes import COMMAND

    source, changes, driver = FLEETS[fleet]
    truth, file = load_scenario(source, changes), lab.folder / "my_lab.yaml"
    save_scenario(truth, lab.folder / "truth.yaml")
    parameters = ("--params-file", lab.folder / "truth.yaml", "-r", f"__node:={driver}")
    lab.spawn(sys.executable, "-m", "support.as_real_robots", "--ros-args", *parameters)
    for name in truth.robot_names:
        if name.startswith("tb3"):
            lab.start("guard", "-r", f"__ns:=/{name}")
    lab.wait_for(lambda: lab.status(f"/{driver}"))
    log = lab.run(*COMMAND, "init", "--out", file, *answers(fleet, truth))
    if not file.exists():
        raise RuntimeError(log)
    log = lab.run(*COMMAND, "doctor", file)
    if f"{truth.robot_count} of {truth.robot_count} robots are ready" not in log:
        raise RuntimeError(log)

    scenario = load_scenario(file)
    position = np.full((truth.robot_count, truth.pose_dimension), np.nan)
    rows = [scenario.robot_names.index(name) for name in truth.robot_names]
    reader = PoseReader(lab.node, link_for(truth).poses, print)
    judges = [(team.scenario, ShapeJudge(team.scenario)) for team in teams_of(scenario)]

    def is_formed() -> bool:
        lab.spin(0.5)
        for poses, _ in reader.read():
            position[np.take(rows, poses.samples.robot)] = poses.samples.position
        for team, judge in judges:
            own = position[:, : team.dimension].copy()
            own[list(team.outsiders)] = np.nan
            if not judge.standing(own).is_formed:
                return False
        return True

    lab.wait_for(lambda: is_formed() or np.isfinite(position).all())
    if is_formed():
        raise RuntimeError("The robots began on the shape, so this shows nothing.")
    lab.start_controller(file, sim_time=False)
    if scenario.dimension == 3:
        lab.start("guard", "--params-file", file)
    lab.wait_for(lambda: lab.spin(0.5) or lab.arm().success)
    armed_at = time.monotonic()
    lab.wait_for(is_formed, _LONGEST)
    contacts = lab.status(f"/{driver}")["contacts"]
    if contacts != "0":
        raise RuntimeError(f"There were {contacts} contacts.")
    presets = ", ".join(kind.preset for kind in scenario.kinds if kind.preset) or "none"
    return (
        f"{truth.robot_count} robots, presets: {presets}; doctor passed, formed "
        f"{time.monotonic() - armed_at:.0f} s after arming, no contact"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", nargs="+", choices=FLEETS, default=list(FLEETS))
    fleets = parser.parse_args().fleets
    sys.path.insert(0, str(_TESTS))
    os.environ.update(localhost_environment(), OPENBLAS_NUM_THREADS="1")
    from support.drones import crazyflie_interfaces
    from support.interfaces import TF2_MSGS, interfaces
    from support.lab import Lab

    for fleet in fleets:
        os.environ["ROS_DOMAIN_ID"] = str(free_domain())
        with ExitStack() as stack:
            if fleet in ("crazyflie", "mixed"):
                stack.enter_context(crazyflie_interfaces())
            if fleet == "tf":
                stack.enter_context(interfaces("tf2_msgs", TF2_MSGS))
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            stack.enter_context(redirect_stdout(None))  # The lab prints every log as it closes.
            result = trial(stack.enter_context(closing(Lab(folder))), fleet)
        print(f"{fleet}: {result}", flush=True)


if __name__ == "__main__":
    main()
