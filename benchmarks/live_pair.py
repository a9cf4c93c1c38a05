"""A controller and the simulator as real processes, watched only through their diagnostics."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from swarm_density_control import load_scenario
from swarm_density_control.ros.nodes.runtime import Session, ros_session
from swarm_density_control.ros.tools.processes import free_domain, localhost_environment
from swarm_density_control.scenario.files import save_scenario

CONTROLLER = ("swarm_density_control.ros.nodes.controller",)
SIMULATOR = ("swarm_density_control.ros.nodes.simulator",)
_COUNTERS = ("steps", "missed_periods", "pose_messages", "command_messages")
_VALUES = (*_COUNTERS, "loop_time_ms")


class LivePair:
    def __init__(self, session: Session, processes: Mapping[str, subprocess.Popen[bytes]]) -> None:
        self._session = session
        self._processes = {name: psutil.Process(child.pid) for name, child in processes.items()}
        self.latest: dict[str, dict[str, float]] = {}
        self.node = node = Node("benchmark")
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        session.executor.add_node(node)

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > end)

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        self._session.spin_until(is_done)
        if self._session.is_stopping:
            raise KeyboardInterrupt

    def warm_up(self, longest: float = 120) -> None:
        """Wait for both ends to hear each other, and for discovery to die down."""
        for _ in range(int(longest)):
            self.wait(1)
            if len(self.latest) == 2 and all(
                all(map(values.get, _COUNTERS[2:])) for values in self.latest.values()
            ):
                self.wait(15)
                return
        raise RuntimeError("The two nodes never heard each other.")

    def growth(self, seconds: float) -> dict[str, dict[str, float]]:
        """How much each node's counters, CPU time and memory grow over a window."""
        before = dict(self.latest)
        self.wait(seconds)
        return {
            name: {key: value - before[name][key] for key, value in values.items()}
            for name, values in self.latest.items()
        }

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            name = status.name.removeprefix("/swarm_")
            values = {pair.key: float(pair.value) for pair in status.values if pair.key in _VALUES}
            process = self._processes[name]
            self.latest[name] = {
                **values,
                "periods": values["steps"] + values["missed_periods"],
                "cpu": sum(process.cpu_times()[:2]),
                "seconds": time.monotonic(),
                "megabytes": process.memory_info().rss / 1e6,
            }


@contextmanager
def live_pair(
    scenario: str,
    changes: Mapping[str, Any],
    controller: tuple[str, ...] = CONTROLLER,
    simulator: tuple[str, ...] = SIMULATOR,
    environment: Mapping[str, str] | None = None,
) -> Iterator[LivePair]:
    """`controller` and `simulator` are a module to run and its arguments."""
    os.environ.update(localhost_environment(), ROS_DOMAIN_ID=str(free_domain()))
    with tempfile.TemporaryDirectory() as folder, ros_session() as session:
        file = Path(folder, "scenario.yaml")
        save_scenario(load_scenario(scenario, {"safety.start_armed": True, **changes}), file)
        arguments = ["--ros-args", "--params-file", file, "--log-level", "error"]
        variables = {**os.environ, **(environment or {})}
        processes = {
            name: subprocess.Popen([sys.executable, "-m", *module, *arguments], env=variables)
            for name, module in (("controller", controller), ("simulator", simulator))
        }
        try:
            pair = LivePair(session, processes)
            pair.warm_up()
            yield pair
        finally:
            for process in processes.values():
                process.terminate()
            for process in processes.values():
                process.wait()
