"""The two ends of the command and role topics."""

import time
from collections.abc import Callable

import numpy as np
from rclpy.node import Node

from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, Role, rows_for
from swarm_density_control.messages import layout
from swarm_density_control.messages.commands import decode_roles, decode_twists, encode_role
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.transport import LATCHED, RELIABLE, Inbox, Outbox
from swarm_density_control.scenario.schema import Scenario


class CommandWriter:
    """Sends every robot its command each time, and its role when that changes."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        self._scenario = scenario
        self.topics = layout.command_topics(scenario)
        self.outbox = Outbox(node, self.topics.names, self.topics.type_name, RELIABLE)
        roles = layout.role_topics(scenario)
        self._roles = Outbox(node, roles.names, roles.type_name, LATCHED)
        self._announced = np.full(len(roles.names), -1)

    def send(
        self, commands: Commands, world_frame: str, gate: Callable[[int], bool] | None = None
    ) -> None:
        """`gate` is asked about each command's topic at the last moment."""
        if len(self._announced):
            changed = np.flatnonzero(commands.role != self._announced).tolist()
            self._roles.send((robot, encode_role(commands.role[robot])) for robot in changed)
            self._announced[:] = commands.role
        stamp = self._node.get_clock().now().nanoseconds
        messages = layout.encode_commands(self._scenario, stamp, commands, world_frame)
        self.outbox.send((each for each in messages if gate(each[0])) if gate else messages)

    def send_last(self, commands: Commands, world_frame: str) -> None:
        """Send with care: nothing follows to make up for a lost message."""
        for _ in range(3):
            self.send(commands, world_frame)
            time.sleep(0.02)
        self.outbox.flush(seconds=0.5)


class CommandReader:
    """Keeps the newest command and role of each robot, and when the command came."""

    def __init__(
        self, node: Node, scenario: Scenario, notices: Notices, roles_only: bool = False
    ) -> None:
        self._scenario = scenario
        self._notices = notices
        self._is_batched = scenario.topics.layout == "batched"
        commands, roles = layout.command_topics(scenario), layout.role_topics(scenario)
        # One more listener would hide from `doctor` that a robot has none.
        names = [] if roles_only and not self._is_batched else commands.names
        self.inbox = Inbox(node, names, commands.type_name, RELIABLE)
        self._roles = Inbox(node, roles.names, roles.type_name, LATCHED)
        count = scenario.robot_count
        self.velocity = np.zeros((count, scenario.pose_dimension), order="F")
        self.turn_rate = np.zeros(count)
        self.role = np.full(count, Role.FOLLOWER, np.uint8)
        self.heard = np.full(count, -np.inf)

    def update(self, now: float) -> None:
        if self._is_batched:
            self._read_clouds(now)
        else:
            self._read_robot_topics(now)

    def _read_clouds(self, now: float) -> None:
        for payload in self.inbox.take().payloads:
            try:
                robot, commands = layout.decode_swarm_commands(self._scenario, payload)
            except InputError as error:
                self._notices.error(str(error))
                continue
            rows = rows_for(robot, len(self.role))
            self.velocity[rows], self.turn_rate[rows] = commands.velocity, commands.turn_rate
            self.role[rows], self.heard[rows] = np.minimum(commands.role, Role.NON_PLASTIC), now

    def _read_robot_topics(self, now: float) -> None:
        robots, payloads, _ = self.inbox.take()
        if robots:
            velocity, turn_rate = decode_twists(self._scenario.topics.command_type, payloads)
            self.velocity[robots] = velocity[:, : self._scenario.pose_dimension]
            self.turn_rate[robots], self.heard[robots] = turn_rate, now
        robots, payloads, _ = self._roles.take()
        if robots:
            self.role[robots] = np.clip(decode_roles(payloads), Role.FOLLOWER, Role.NON_PLASTIC)
