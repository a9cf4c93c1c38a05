"""Runs every benchmark, each in a fresh process so that none inherits another's memory."""

import subprocess
import sys

from swarm_density_control.ros.tools.processes import has_ros

WITHOUT_ROS = (
    "control_step", "collision_filter", "contacts", "quality", "analysis",
    "mishaps", "rooms", "shapes", "batteries", "rest", "adaptation",
)  # fmt: skip
WITH_ROS = ("dds", "stop_latency", "physics", "calibration", "soak")

failed = False
for name in WITHOUT_ROS + WITH_ROS:
    print(f"\npython -m benchmarks.{name}", flush=True)
    if name in WITH_ROS and not has_ros():
        print("Skipped: it needs ROS 2.")
    else:
        failed |= subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) != 0
sys.exit(failed)
