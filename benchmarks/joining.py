"""Three robots join a running swarm of two kinds, and two leave it, over DDS in real time."""

import math
import os
import tempfile
import time
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data

from benchmarks.table import Row, show
from swarm_density_control import score
from swarm_density_control.ros.tools.processes import (
    free_domain,
    localhost_environment,
    node_process,
)
from swarm_density_control.scenario.files import save_scenario, scenario_from

PERIOD, PHASE = 0.05, 25.0
_TRACKED = {"topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped"}
_KINDS = {
    "burger": {"preset": "turtlebot3", "names": "tb3_*", **_TRACKED},
    "create": {"preset": "turtlebot4", "names": "tb4_*", **_TRACKED},
}
SETTINGS = {
    "arena.size": [6.0, 4.0],
    "target.kind": "text",
    "target.text": "O",
    "control.law": "transport",
    "control.leader_ratio": 1,
    "control.rest": False,
    "safety.start_armed": True,
    "safety.latency": 0.2,
    "safety.margin": 0.08,
    **{f"kinds.{kind}.{key}": v for kind, keys in _KINDS.items() for key, v in keys.items()},
    "kinds.burger.topics.command": "{name}/cmd_vel",  # These stand-ins need no guard.
    "kinds.burger.topics.command_type": "geometry_msgs/msg/Twist",
}
FIRST = ("tb3_0", "tb3_1", "tb4_0", "tb3_2", "tb3_3", "tb4_1", "tb3_4", "tb3_5", "tb3_6")
JOINING, LEAVING = ("tb3_7", "tb4_2", "tb3_8"), ("tb3_1", "tb4_0")


class Robot:
    """A unicycle with a DDS participant of its own, which the controller must first discover."""

    def __init__(self, name: str, x: float, y: float) -> None:
        self.name, self.pose = name, np.array([x, y, 0.0])
        self.radius, kind = (0.175, TwistStamped) if name.startswith("tb4") else (0.125, Twist)
        self.first_pose = self.first_command = math.inf
        self._twist, self._moved_at, self._context = Twist(), time.monotonic(), Context()
        rclpy.init(context=self._context)
        self.node = node = rclpy.create_node(name, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self._poses = node.create_publisher(PoseStamped, f"{name}/pose", qos_profile_sensor_data)
        node.create_subscription(kind, f"{name}/cmd_vel", self._on_command, 1)

    def tick(self) -> None:
        self._executor.spin_once(timeout_sec=0)
        now, speed, yaw = time.monotonic(), self._twist.linear.x, self.pose[2]
        rates = np.array([speed * math.cos(yaw), speed * math.sin(yaw), self._twist.angular.z])
        self.pose, self._moved_at = self.pose + rates * (now - self._moved_at), now
        message = PoseStamped()
        place, facing = message.pose.position, message.pose.orientation
        place.x, place.y, yaw = self.pose.tolist()
        facing.z, facing.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self._poses.publish(message)
        self.first_pose = min(self.first_pose, now)

    def switch_off(self) -> None:
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)

    def _on_command(self, message: Any) -> None:
        self._twist = getattr(message, "twist", message)
        self.first_command = min(self.first_command, time.monotonic())


def _drive(robots: list[Robot], seconds: float) -> float:
    """Gives the smallest gap between two bodies."""
    end, gap = time.monotonic() + seconds, math.inf
    while (started := time.monotonic()) < end:
        for robot in robots:
            robot.tick()
        for a, b in combinations(robots, 2):
            gap = min(gap, math.dist(a.pose[:2], b.pose[:2]) - a.radius - b.radius)
        time.sleep(max(started + PERIOD - time.monotonic(), 0))
    return gap


def measure() -> list[Row]:
    os.environ.update(localhost_environment(), ROS_DOMAIN_ID=str(free_domain()))
    scenario, gaps, errors = scenario_from(SETTINGS), [], []

    def phase() -> None:
        gaps.append(_drive(robots, PHASE))
        errors.append(score(scenario, np.array([r.pose[:2] for r in robots]))["placement_error"])

    with tempfile.TemporaryDirectory() as folder:
        save_scenario(scenario, file := Path(folder, "scenario.yaml"))
        with node_process("controller", ["--params-file", str(file)]):
            # None starts at the exact origin, which is how a tracker reports a hidden robot.
            robots = [Robot(n, at % 3 - 0.9, at // 3 - 1.0) for at, n in enumerate(FIRST)]
            service = "swarm_controller/set_parameters_atomically"
            setter = robots[0].node.create_client(SetParametersAtomically, service)
            phase()
            newcomers = [Robot(name, -2.6, at - 1.0) for at, name in enumerate(JOINING)]
            robots += newcomers
            phase()
            for robot in [each for each in robots if each.name in LEAVING]:
                robots.remove(robot)
                robot.switch_off()
            absent = Parameter("swarm.absent", value=list(LEAVING)).to_parameter_msg()
            gaps.append(_drive(robots, 2))
            setter.call_async(SetParametersAtomically.Request(parameters=[absent]))
            phase()
    wait = max(robot.first_command - robot.first_pose for robot in newcomers)
    return [
        Row(
            "From a newcomer's first pose to its first command",
            f"{wait:.2f} s",
            "",
            "3 s",
            wait < 3,
        ),
        Row(
            "Smallest gap between bodies", f"{1e3 * min(gaps):.0f} mm", "", "over 0", min(gaps) > 0
        ),
        Row(
            f"placement_error after {PHASE:g} s with 9, then 12, then 10 robots",
            ", ".join(f"{error:.2f}" for error in errors),
            "",
            "under 1.2",
            all(error and error < 1.2 for error in errors),
        ),
    ]


if __name__ == "__main__":
    show(measure())
