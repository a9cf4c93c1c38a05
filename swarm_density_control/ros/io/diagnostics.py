"""One status per node on /diagnostics, and other nodes' reading of those."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node

from swarm_density_control.arrays import Integers
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.scenario.schema import Scenario

TOPIC = "/diagnostics"
PERIOD = 0.5
CONTROLLER = "swarm_controller"
# The lists of names are cut short, so the diagnostics also have one letter for each robot.
_NO_HOLD = ord("a")
_SECONDS_TO_SILENCE = 4 * PERIOD


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, TOPIC, 10)

    def publish(
        self,
        state: str,
        values: Mapping[str, Any],
        warnings: Sequence[str] = (),
        errors: Sequence[str] = (),
    ) -> None:
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if errors else level,
            name=self._node.get_fully_qualified_name(),
            message="; ".join([state, *errors, *warnings]),
            hardware_id="swarm",
            values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def flush(self) -> None:
        """Give the last status a moment to arrive."""
        self._publisher.wait_for_all_acked(Duration(seconds=PERIOD))


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def status_values(status: ControlStatus, is_driving: bool) -> dict[str, Any]:
    values = {
        "driving": is_driving,
        "target_time": f"{status.time:.3f}",
        "resting": status.is_resting,
        "hold_codes": _letters(status.holds).rstrip(chr(_NO_HOLD)),
    }
    if status.errands is not None and status.docks is not None:
        values |= {"errand_codes": _letters(status.errands), "dock_codes": _letters(status.docks)}
    if status.radio_rate is not None:
        values["radio_rate"] = round(status.radio_rate * is_driving)
    if status.teams is not None:
        values["team_codes"] = _letters(status.teams)
    return values


def _letters(codes: Integers) -> str:
    return (codes + _NO_HOLD).astype(np.uint8).tobytes().decode()


def _codes(letters: str, count: int) -> Integers:
    padded = letters.ljust(count, chr(_NO_HOLD))[:count]
    return np.frombuffer(padded.encode(), np.uint8) - np.uint8(_NO_HOLD)


class StatusReader:
    """Keeps the newest diagnostics of the nodes in our namespace."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._count = node, scenario.robot_count
        self._statuses: dict[str, tuple[float, dict[str, str]]] = {}
        self._heard_on_clock = 0
        node.create_subscription(DiagnosticArray, TOPIC, self._on_diagnostics, 10)

    def status(self, node: str, max_age: float = math.inf) -> dict[str, str]:
        """A node's keys, with its `message`. Empty if it has said nothing for so long."""
        heard, values = self._statuses.get(self._full_name(node), (0, {}))
        return values if time.monotonic() - heard <= max_age else {}

    def control_status(self) -> ControlStatus | None:
        """None while no controller is heard. Between two reports, its time runs on with ours."""
        values = self.status(CONTROLLER, _SECONDS_TO_SILENCE)
        if "hold_codes" not in values:
            return None
        holds = _codes(values["hold_codes"], self._count)
        seconds = float(values["target_time"])
        if values["driving"] == "True" and values.get("target_waits") != "True":
            seconds += max(self._node.get_clock().now().nanoseconds - self._heard_on_clock, 0) / 1e9
        causes = tuple(values.get("causes", "").splitlines())
        status = ControlStatus(seconds, holds, values["resting"] == "True", causes)
        if "radio_rate" in values:
            status = replace(status, radio_rate=float(values["radio_rate"]))
        if "team_codes" in values:
            status = replace(status, teams=_codes(values["team_codes"], self._count))
        if "errand_codes" in values:
            errands, docks = _codes(values["errand_codes"], self._count), values["dock_codes"]
            return replace(status, errands=errands, docks=_codes(docks, len(docks)))
        return status

    def _full_name(self, node: str) -> str:
        return f"{self._node.get_namespace().rstrip('/')}/{node}"

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self._statuses[status.name] = time.monotonic(), {**values, "message": status.message}
            if status.name == self._full_name(CONTROLLER):
                self._heard_on_clock = self._node.get_clock().now().nanoseconds
