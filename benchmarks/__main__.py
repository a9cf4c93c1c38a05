"""Runs a group of benchmarks, each in a fresh process so that none inherits another's memory."""

import argparse
import subprocess
import sys

from swarm_density_control.ros.tools.processes import has_ros

GROUPS = {
    "bench": (
        "control_step", "collision_filter", "shapes", "analysis", "dds", "stop_latency",
        "contacts", "fleets", "joining", "quality", "soak", "virtual", "robotarium",
    ),
    "campaigns": (
        "people", "lab_swarm", "mishaps", "localiser", "rooms", "batteries", "all_day", "rest",
        "adaptation", "physics", "calibration", "gazebo", "flights", "odometry", "unicycles",
        "patrol", "survey", "campaign", "home", "radio", "herd",
        "first_scenario",
    ),
}  # fmt: skip
WITH_ROS = (
    "dds", "stop_latency", "joining", "physics", "calibration", "soak", "gazebo", "first_scenario",
    "virtual",
)  # fmt: skip

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("group", nargs="?", choices=GROUPS, default="bench")
failed = False
for name in GROUPS[parser.parse_args().group]:
    print(f"\npython -m benchmarks.{name}", flush=True)
    if name in WITH_ROS and not has_ros():
        print("Skipped: it needs ROS 2.")
    else:
        failed |= subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) != 0
sys.exit(failed)
