"""Calls the robots' own docking actions: the Create 3's, and those of Nav2's docking server."""

import importlib
import math
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from swarm_density_control.errors import InputError
from swarm_density_control.fleet.errands import CANCELLED, DockGoal
from swarm_density_control.perception.perception import Perception
from swarm_density_control.ros.io.addresses import address
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.docks import Dock

_SECONDS_TO_FIND_SERVER = 5.0


class _Protocol(NamedTuple):
    """The types and the names are those for docking, and then for undocking.

    packages: where the types are, in one distribution or another.
    """

    packages: tuple[str, ...]
    types: tuple[str, str]
    names: tuple[str, str]


_PROTOCOLS = {
    "create3": _Protocol(("irobot_create_msgs",), ("Dock", "Undock"), ("dock", "undock")),
    "nav2": _Protocol(
        ("nav2_msgs", "opennav_docking_msgs"),
        ("DockRobot", "UndockRobot"),
        ("dock_robot", "undock_robot"),
    ),
}


class _Action:
    def __init__(self, node: Node, action_type: Any, name: str) -> None:
        name = address(node, name)
        self.type, self.name = action_type, node.resolve_topic_name(name)
        self.client: Any = ActionClient(node, action_type, name)
        self._canceller = node.create_client(CancelGoal, f"{name}/_action/cancel_goal")

    def cancel_all(self) -> None:
        """A request with no id and no stamp stands for every goal."""
        if self._canceller.service_is_ready():
            self._canceller.call_async(CancelGoal.Request())


class _Call:
    """From sending one goal to writing its outcome into `goal`."""

    def __init__(self, action: _Action, goal: DockGoal, message: Any) -> None:
        self.goal, self._action, self._message = goal, action, message
        self._give_up_at = time.monotonic() + _SECONDS_TO_FIND_SERVER
        self.is_sent = self._is_cancelled = False
        self._handle: Any = None

    def send(self) -> None:
        """Call it at every step, because a server may be late to be discovered."""
        if self.is_sent:
            return
        if self._action.client.server_is_ready():
            self.is_sent = True
            self._action.client.send_goal_async(self._message).add_done_callback(self._on_answer)
        elif time.monotonic() > self._give_up_at:
            self.goal.end(f"nothing serves {self._action.name}")

    def cancel(self) -> None:
        self._is_cancelled = True
        self.goal.end(CANCELLED)
        if self._handle:
            self._handle.cancel_goal_async()

    def _on_answer(self, future: Any) -> None:
        if not (handle := future.result()).accepted:
            # That is how a Create 3 says that there is nothing to undock from.
            is_off = self.goal.is_undocking and hasattr(self._action.type.Result, "is_docked")
            self.goal.end(f"{self._action.name} rejected the goal", False if is_off else None)
            return
        self._handle = handle
        handle.get_result_async().add_done_callback(self._on_result)
        if self._is_cancelled:  # The stop came while the goal was on its way.
            self.cancel()

    def _on_result(self, future: Any) -> None:
        self._handle, answer = None, future.result()
        result = answer.result
        if (is_docked := getattr(result, "is_docked", None)) is not None:
            is_right = is_docked != self.goal.is_undocking
        else:
            is_right = result.success
            # Nav2 gives up undocking with no error code if it finds the robot not docked.
            is_docked = False if self.goal.is_undocking and not result.error_code else None
        code = f" with error {result.error_code}" if getattr(result, "error_code", 0) else ""
        has_worked = is_right and answer.status == GoalStatus.STATUS_SUCCEEDED
        self.goal.end("" if has_worked else f"{self._action.name} failed{code}", is_docked)


class DockActions:
    """Keeps the robots' actions in step with `Commands.dock_goals`."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        kinds = {part.scenario.docks.kind for part in scenario.parts if scenario.docks.listed}
        self._types = {kind: _action_types(kind) for kind in kinds & _PROTOCOLS.keys()}
        self._actions: dict[str, list[_Action]] = {}
        self._calls: dict[int, _Call] = {}
        self._says_docked: dict[str, bool] = {}
        self._connect()

    def serve(self, goals: Mapping[int, DockGoal], scenario: Scenario, frame: str) -> None:
        """Send the new goals, and cancel those that are gone. `frame` is that of the poses."""
        if scenario is not self._scenario:
            self._scenario = scenario
            self._connect()
        for robot in [
            robot for robot, call in self._calls.items() if goals.get(robot) is not call.goal
        ]:
            self._calls.pop(robot).cancel()
        for robot, goal in goals.items():
            if robot not in self._calls:
                action = self._actions[scenario.robot_name(robot)][goal.is_undocking]
                message = _goal_message(action.type, scenario.docks.listed[goal.dock], frame)
                self._calls[robot] = _Call(action, goal, message)
            self._calls[robot].send()

    def tell(self, perception: Perception, now: float) -> None:
        """Pass on what the robots have said on `dock_status` since the last call."""
        said, self._says_docked = self._says_docked, {}
        tell_docked(perception, self._scenario, said, now)

    def under_way(self, goals: Mapping[int, DockGoal]) -> set[int]:
        """The robots whose goals are sent. Until then they need zeros, or they would drive on."""
        calls = self._calls.items()
        return {robot for robot, call in calls if call.is_sent and goals.get(robot) is call.goal}

    def cancel_all(self) -> None:
        """Also the goals that a controller before this one left running."""
        self.serve({}, self._scenario, "")
        for actions in self._actions.values():
            for action in actions:
                action.cancel_all()

    def _connect(self) -> None:
        for _, _, kind in self._scenario.parts:
            if types := self._types.get(kind.docks.kind):
                names = _PROTOCOLS[kind.docks.kind].names
                # The robot's namespace is the part of its command topic that ends in its name.
                space = re.sub(r"(\{name\}[^/]*).*", r"\1", kind.topics.command)
                for robot in kind.robot_names:
                    if robot not in self._actions and "*" not in robot:
                        own = space.replace("{name}", robot)
                        self._actions[robot] = [
                            _Action(self._node, each, f"{own}/{name}")
                            for each, name in zip(types, names, strict=True)
                        ]
                        if kind.docks.kind == "create3":
                            self._listen(robot, f"{own}/dock_status")

    def _listen(self, robot: str, topic: str) -> None:
        status = importlib.import_module("irobot_create_msgs.msg").DockStatus
        name, hear = address(self._node, topic), partial(self._on_status, robot)
        self._node.create_subscription(status, name, hear, qos_profile_sensor_data)

    def _on_status(self, robot: str, status: Any) -> None:
        self._says_docked[robot] = status.is_docked


def tell_docked(
    perception: Perception, scenario: Scenario, said: Mapping[str, bool], now: float
) -> None:
    """`said` holds, by name, whether a robot says that it is docked. Some may have left since."""
    if said:
        names = scenario.robot_names
        robots = [robot for robot, name in enumerate(names) if name in said]
        is_docked = np.array([said[names[robot]] for robot in robots], bool)
        perception.observe_docked(np.array(robots, int), is_docked, now)


def _action_types(kind: str) -> list[Any]:
    packages, types, _ = _PROTOCOLS[kind]
    for package in packages:
        with suppress(ImportError, AttributeError):
            return [getattr(importlib.import_module(f"{package}.action"), name) for name in types]
    raise InputError(
        f"docks.kind is {kind}, but the action {types[0]} of {' or '.join(packages)} is not "
        "installed. Source a ROS 2 installation that has it, or set docks.kind to pad."
    )


def _goal_message(action_type: Any, dock: Dock, frame: str) -> Any:
    """A Create 3's goals are empty, and Nav2's for undocking has only the type."""
    goal = action_type.Goal()
    if hasattr(goal, "dock_type"):
        goal.dock_type = dock.type
    if hasattr(goal, "dock_pose"):
        goal.navigate_to_staging_pose = False
        # A dock from the database is called by name, so that its other entries count too.
        goal.use_dock_id, goal.dock_id = bool(dock.frame), dock.name
        goal.dock_pose.header.frame_id = dock.frame or frame or "map"
        place, turn = goal.dock_pose.pose.position, goal.dock_pose.pose.orientation
        place.x, place.y, yaw = dock.pose
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return goal
