"""The robots' docking actions and `dock_status`, between a controller and our simulator.

They travel as JSON on two topics, so that a rehearsal needs neither iRobot's nor Nav2's packages.
Each message holds all that is under way, so none is missed.
"""

import json
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from rclpy.node import Node
from std_msgs.msg import String

from swarm_density_control.fleet.errands import CANCELLED, DockGoal
from swarm_density_control.perception.perception import Perception
from swarm_density_control.ros.io.addresses import address
from swarm_density_control.ros.io.dock_actions import tell_docked
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant

_GOALS, _NEWS = "swarm/dock_goals", "swarm/dock_news"


class _Channel:
    """It is closed if no robot has an action. `heard` is the other end's latest message."""

    def __init__(self, node: Node, scenario: Scenario, says: str, hears: str) -> None:
        self.heard: dict[str, Any] = {}
        self._publisher = None
        if scenario.docks.listed and any(p.scenario.docks.kind != "pad" for p in scenario.parts):
            self._publisher = node.create_publisher(String, address(node, says), 1)
            node.create_subscription(String, address(node, hears), self._on_message, 1)

    def say(self, message: dict[str, Any]) -> None:
        if self._publisher:
            self._publisher.publish(String(data=json.dumps(message)))

    def _on_message(self, message: String) -> None:
        self.heard = json.loads(message.data)


class SimulatedDockActions:
    """The controller's end, in place of `DockActions`."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._channel, self._scenario = _Channel(node, scenario, _GOALS, _NEWS), scenario
        self._calls: dict[int, tuple[str, DockGoal]] = {}

    def serve(self, goals: Mapping[int, DockGoal], scenario: Scenario, frame: str) -> None:
        self._scenario = scenario
        for robot, (_, goal) in list(self._calls.items()):
            if goals.get(robot) is not goal:
                goal.end(CANCELLED)
                del self._calls[robot]
        for robot in goals.keys() - self._calls.keys():
            self._calls[robot] = uuid4().hex, goals[robot]
        docks = scenario.docks.listed
        self._channel.say(
            {
                call: [scenario.robot_name(robot), docks[goal.dock].name, goal.is_undocking]
                for robot, (call, goal) in self._calls.items()
            }
        )

    def tell(self, perception: Perception, now: float) -> None:
        news, self._channel.heard = self._channel.heard, {}
        for call, goal in self._calls.values():
            if ending := news.get("ended", {}).get(call):
                goal.end(*ending)
        tell_docked(perception, self._scenario, news.get("docked", {}), now)

    def under_way(self, goals: Mapping[int, DockGoal]) -> set[int]:
        """None is spared its zeros, because the simulator's clock waits for every command."""
        return set()

    def cancel_all(self) -> None:
        self.serve({}, self._scenario, "")


class SimulatedDockServers:
    """The simulator's end. Call `read` before the robots move, and `report` after it."""

    def __init__(self, node: Node, scenario: Scenario, robots: Plant) -> None:
        self._channel, self._robots = _Channel(node, scenario, _NEWS, _GOALS), robots
        self._names = scenario.robot_names
        self._docks = [dock.name for dock in scenario.docks.listed]
        self._calls: dict[str, tuple[int, DockGoal]] = {}

    def read(self) -> None:
        self._calls = {
            call: self._calls.get(call)
            or (self._names.index(name), DockGoal(self._docks.index(dock), is_undocking))
            for call, (name, dock, is_undocking) in self._channel.heard.items()
            if name in self._names and dock in self._docks
        }
        if servers := self._robots.dock_servers:
            servers.serve(dict(self._calls.values()))

    def report(self) -> None:
        if chargers := self._robots.chargers:
            docked = {self._names[at]: bool(chargers.is_docked[at]) for at in chargers.reporters}
            ended = {
                call: [goal.problem, goal.is_docked]
                for call, (_, goal) in self._calls.items()
                if goal.has_ended
            }
            self._channel.say({"docked": docked, "ended": ended})
