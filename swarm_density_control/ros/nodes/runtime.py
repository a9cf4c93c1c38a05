"""The life of a node's process: start, spin, and a last word however it ends."""

import gc
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import REAL, SIMULATED, Realm
from swarm_density_control.ros.nodes.arguments import (
    LONGEST_WIND_DOWN,
    ONLY_SIMULATED,
    NodeArguments,
)
from swarm_density_control.scenario.files import is_ros_key, scenario_from
from swarm_density_control.scenario.keys import check_value

# Fast DDS often loses a node's first announcement, and repeats it after 3 s.
SECONDS_TO_DISCOVER = 3.5
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class ScenarioNode(Node):
    """A node that has read its scenario from the command line.

    One that uses `only` a few keys needs no scenario, nor the files that a scenario names.

    may_simulate: whether it is with real robots only because it has found no simulator.
    will_simulate: set this to have the node ended, and made anew for the simulator's robots.
    """

    def __init__(self, name: str, arguments: NodeArguments, only: Sequence[str] = ()) -> None:
        super().__init__(name)
        is_simulated = arguments.realm_flag == ONLY_SIMULATED
        self.realm = SIMULATED if is_simulated else Realm.of(self.get_namespace())
        self.may_simulate = self.realm == REAL and not arguments.realm_flag
        self.will_simulate = False
        if not only:
            arguments.require_scenario(self.get_fully_qualified_name())
        values = arguments.values_for(self.get_fully_qualified_name())
        unused = [key for key in values if only and key not in only and not is_ros_key(key)]
        for key in unused:
            check_value(key, values.pop(key))
        self.scenario = scenario_from(values)
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.uses_sim_time = values.get("use_sim_time", False)
        if not isinstance(self.uses_sim_time, bool):
            raise InputError(f"use_sim_time is {self.uses_sim_time!r}; it must be true or false.")
        self.set_parameters([Parameter("use_sim_time", value=self.uses_sim_time)])

    def wind_down(self) -> bool:
        """Called again and again after a stop signal, for as long as it says to spin on."""
        return False

    def finish(self) -> None:
        """Called once before the node ends, while it can still publish."""

    def say_goodbye(self) -> None:
        """Called after `finish`, unless the node has failed."""


class ToolNode(Node):
    """The node of a command, for the robots of one realm."""

    def __init__(self, name: str, namespace: str, realm: Realm, use_sim_time: bool = False) -> None:
        super().__init__(
            name,
            namespace=namespace,
            parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)],
            start_parameter_services=False,
        )
        self.realm = realm


class Session:
    """An initialised rclpy. A stop signal only sets `is_stopping`, so cleaning up is never cut."""

    def __init__(self) -> None:
        self.is_stopping = False
        self.executor = SingleThreadedExecutor()
        self._discovered_at: float | None = None

    def spin_until(self, is_done: Callable[[], bool] = lambda: False) -> None:
        """Run callbacks until `is_done`, or a stop signal."""
        while not self.is_stopping and not is_done():
            self.executor.spin_once(timeout_sec=0.1)

    def listen(self, node: Node, seconds: float = 0) -> None:
        """Run a node until DDS has had time to find the others, and then for `seconds`.

        Raises KeyboardInterrupt if a stop signal comes first.
        """
        self.executor.add_node(node)
        now = time.monotonic()
        self._discovered_at = self._discovered_at or now + SECONDS_TO_DISCOVER
        deadline = max(now, self._discovered_at) + seconds
        self.spin_until(lambda: time.monotonic() > deadline)
        if self.is_stopping:
            raise KeyboardInterrupt


@contextmanager
def ros_session(argv: Sequence[str] = ()) -> Iterator[Session]:
    # Behind a discovery server, any other client is told only of the topics that it uses.
    os.environ["ROS_SUPER_CLIENT"] = "true"
    # rclpy's own handlers would shut the context down before any zeros could be sent.
    try:
        rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {str(error).splitlines()[0]}") from None
    session = Session()

    def request_stop(*_: object) -> None:
        session.is_stopping = True

    previous = {number: signal.signal(number, request_stop) for number in _STOP_SIGNALS}
    try:
        yield session
    finally:
        for node in session.executor.get_nodes():
            node.destroy_node()
        session.executor.shutdown(timeout_sec=0)  # A coroutine that still waits will never end.
        rclpy.shutdown()
        for number, handler in previous.items():
            signal.signal(number, handler)


def run_node(create: Callable[[NodeArguments], ScenarioNode]) -> int:
    """A node executable's `main`."""
    try:
        arguments = NodeArguments.parse(sys.argv)
        if _live(create, arguments):
            arguments.realm_flag = ONLY_SIMULATED
            _live(create, arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        pass
    return 0


def _live(create: Callable[[NodeArguments], ScenarioNode], arguments: NodeArguments) -> bool:
    """Run a node to its end. Returns whether it is to start again, in the simulated realm."""
    with ros_session(arguments.remaining) as session:
        node = create(arguments)
        session.executor.add_node(node)
        # Or the collector would stall the loop now and then, to look over every library.
        gc.freeze()
        try:
            session.spin_until(lambda: node.will_simulate)
            deadline = time.monotonic() + LONGEST_WIND_DOWN
            while node.wind_down() and time.monotonic() < deadline:
                session.executor.spin_once(timeout_sec=0.1)
        finally:
            node.finish()
        if not node.will_simulate:
            node.say_goodbye()
    return not session.is_stopping
