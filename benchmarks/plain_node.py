"""The baseline for per-robot topics: a controller's traffic in everyday rclpy, with no control."""

import sys
from contextlib import suppress
from functools import partial

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from swarm_density_control.ros.io.diagnostics import PERIOD, Diagnostics


class PlainNode(Node):
    def __init__(self, robots: int) -> None:
        super().__init__("swarm_controller")
        self._x = [0.0] * robots
        self._counts = dict.fromkeys(
            ("steps", "missed_periods", "pose_messages", "command_messages"), 0
        )
        self._commands = []
        for robot in range(robots):
            name = f"/simulated/robot_{robot}"
            on_pose = partial(self._on_pose, robot)
            self.create_subscription(PoseStamped, f"{name}/pose", on_pose, qos_profile_sensor_data)
            self._commands.append(self.create_publisher(TwistStamped, f"{name}/cmd_vel", 2))
        self.create_timer(0.05, self._step)
        self.create_timer(PERIOD, partial(Diagnostics(self).publish, "plain", self._counts))

    def _on_pose(self, robot: int, message: PoseStamped) -> None:
        self._x[robot] = message.pose.position.x
        self._counts["pose_messages"] += 1

    def _step(self) -> None:
        stamp = self.get_clock().now().to_msg()
        for x, publisher in zip(self._x, self._commands, strict=True):
            message = TwistStamped()
            message.header.stamp, message.twist.linear.x = stamp, -0.01 * x
            publisher.publish(message)
        self._counts["steps"] += 1
        self._counts["command_messages"] += len(self._x)


if __name__ == "__main__":
    rclpy.init(args=[])
    with suppress(ExternalShutdownException, KeyboardInterrupt, RuntimeError):
        rclpy.spin(PlainNode(int(sys.argv[1])))
