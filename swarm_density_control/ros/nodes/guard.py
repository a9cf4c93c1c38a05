"""`swarm_guard`: runs on a robot, relays its commands, and sends zeros when they stop.

It imports nothing that a bare ROS 2 installation lacks. Drones have a guard of their own.
"""

import math
import re
import sys
import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from swarm_density_control.platforms.base import Platform, part
from swarm_density_control.platforms.table import platform_named
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.parameters import declare_scenario
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node
from swarm_density_control.scenario.keys import SETTINGS, check_value, kind_value, with_values
from swarm_density_control.scenario.names import best_match

_CHECK_PERIOD = 0.05
# Seconds of zeros after which a base has surely stopped.
_LONG_ENOUGH = 1.0
_KIND_NAMES = re.compile(r"kinds\.\w+\.names")
_KEYS = ("topics.command_type", "safety.command_timeout")


class GuardNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        super().__init__("swarm_guard", arguments, only=_KEYS)
        values = arguments.values_for(self.get_fully_qualified_name())
        robot = self.get_namespace().rpartition("/")[2]
        if own_type := kind_value(values, robot, "topics.command_type"):
            self.scenario = with_values(self.scenario, {"topics.command_type": own_type})
        declare_scenario(self, self.scenario, _KEYS)
        self._is_stamped = self.scenario.topics.command_type.endswith("Stamped")
        kind = TwistStamped if self._is_stamped else Twist
        self._publisher = self.create_publisher(kind, "cmd_vel", 1)
        source = self.create_subscription(kind, "swarm_cmd_vel", self._relay, 1).topic_name
        self._heard = -math.inf
        self._is_relaying = False
        self._zeros_sent = 0.0  # s
        self.create_timer(_CHECK_PERIOD, self._check, clock=self.steady_clock)
        self.get_logger().info(f"Guarding {self._publisher.topic_name}, fed from {source}.")

    def finish(self) -> None:
        self._send(Twist())
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _relay(self, message: Any) -> None:
        twist = message.twist if self._is_stamped else message
        values = (getattr(part, axis) for part in (twist.linear, twist.angular) for axis in "xyz")
        if all(map(math.isfinite, values)):
            self._heard, self._is_relaying = time.monotonic(), True
            self._zeros_sent = 0.0
            self._send(twist, message.header.frame_id if self._is_stamped else "")
        else:
            self._stop("A command is not finite")

    def _check(self) -> None:
        """Once the robot has stopped, zeros would only get in the way of another driver."""
        is_silent = time.monotonic() - self._heard > self.scenario.safety.command_timeout
        is_shared = self.count_publishers(self._publisher.topic_name) > 1
        if is_silent and not (is_shared and self._zeros_sent >= _LONG_ENOUGH):
            self._stop("Commands have stopped")
            self._zeros_sent += _CHECK_PERIOD

    def _stop(self, reason: str) -> None:
        self._send(Twist())
        if self._is_relaying:
            self.get_logger().warning(f"{reason}: sending zeros.")
        self._is_relaying = False

    def _send(self, twist: Twist, frame: str = "base_link") -> None:
        if not self._is_stamped:
            self._publisher.publish(twist)
            return
        # The robot's own time, since a base may drop commands that look old.
        message = TwistStamped(twist=twist)
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), frame
        self._publisher.publish(message)


def _guard_for(arguments: NodeArguments) -> ScenarioNode:
    """In a robot's namespace it is that robot's guard. Elsewhere, one for the swarm comes first."""
    values = arguments.last_values()
    model, layout = (
        check_value(key, values.get(key) or SETTINGS[key].default)
        for key in ("robot.model", "topics.layout")
    )

    def platform_of(robot: str) -> Platform:
        return platform_named(kind_value(values, robot, "robot.model") or model, layout)

    lists = (check_value(key, values[key]) for key in values if _KIND_NAMES.fullmatch(key))
    names = [name for each in lists for name in each or ()]
    own = arguments.namespace.rpartition("/")[2]
    is_on_robot = own in names or (own and best_match(own, names))
    platforms = map(platform_of, [own] if is_on_robot or not names else names)
    platform = max(platforms, key=lambda each: "swarm_guard" in each.companions)
    return part(__package__, platform.guard)(arguments)


def main() -> int:
    return run_node(_guard_for)


if __name__ == "__main__":
    sys.exit(main())
