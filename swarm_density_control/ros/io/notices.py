"""Telling the user about a fault once, however often it recurs."""

from collections.abc import Sequence

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Integers
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.addresses import full_name
from swarm_density_control.ros.io.transport import carrier
from swarm_density_control.scenario.schema import Scenario


class Notices:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._said: set[str] = set()
        self._current: Sequence[str] = ()
        self._named: dict[str, Integers] = {}

    def error(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._node.get_logger().error(message)

    def while_they_last(self, warnings: Sequence[str]) -> None:
        """Log each warning when it begins, and again if it ends and comes back."""
        for warning in warnings:
            if warning not in self._current:
                self._node.get_logger().warning(warning)
        self._current = warnings

    def about_robots(
        self, scenario: Scenario, fault: str, robots: Integers, explanation: str
    ) -> None:
        """Name the robots that have not yet been named for this fault."""
        named = self._named.setdefault(fault, np.zeros(scenario.robot_count, np.uint8))
        new = np.unique(robots[named[robots] == 0])
        if len(new):
            named[new] = 1
            self._node.get_logger().warning(f"{name_list(scenario, new)}: {explanation}")

    def check_types(self, topics: Sequence[tuple[Topics, str]]) -> list[str]:
        """Report topics that also exist with another type, each with the key that sets ours."""
        graph, problems = dict(self._node.get_topic_names_and_types()), []
        for group, key in topics:
            for name, type_name in zip(group.names, group.types, strict=True):
                ours = carrier(self._node, type_name)
                found = graph.get(full_name(self._node, name), ()) if name else ()
                if others := set(found) - {ours}:
                    problems.append(
                        f"{name} is {others.pop()} at the other end, but {ours} here, "
                        f"so nothing gets through. Change {key} to match."
                    )
                    self.error(problems[-1])
                    break
        return problems
