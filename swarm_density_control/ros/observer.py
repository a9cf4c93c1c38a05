"""Watching a running swarm from outside, and working its services."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from swarm_density_control.ros import diagnostics
from swarm_density_control.ros.command_topics import CommandReader
from swarm_density_control.ros.live_tracking import LiveTracking
from swarm_density_control.ros.notices import Notices
from swarm_density_control.scenario.schema import Scenario


class Observer(Node):
    """Keeps the swarm's poses, roles and diagnostics up to date. It sends no commands."""

    def __init__(self, scenario: Scenario, namespace: str = "", use_sim_time: bool = False) -> None:
        super().__init__(
            "swarm_observer",
            namespace=namespace,
            parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)],
            start_parameter_services=False,
        )
        notices = Notices(self, scenario)
        self.tracking = LiveTracking(self, scenario, notices)
        self.commands = CommandReader(self, scenario, notices, roles_only=True)
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.arm_client = self.create_client(SetBool, "swarm/arm")
        self._statuses: dict[str, dict[str, str]] = {}
        self.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, 10)

    def update(self) -> float:
        """Read what has arrived, and return the time on the tracker's clock."""
        now = time.monotonic()
        self.tracking.update(now)
        self.commands.update(now)
        return now

    def status(self, node: str) -> dict[str, str]:
        """The newest diagnostics of a node in our namespace, with its `message`."""
        return self._statuses.get(f"{self.get_namespace().rstrip('/')}/{node}", {})

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self._statuses[status.name] = {**values, "message": status.message}
