"""The two ends of the command and role topics."""

import time
from collections.abc import Callable

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Flags
from swarm_density_control.fleet.state import Commands, Role, rows_for
from swarm_density_control.links.table import link_for
from swarm_density_control.messages.commands import TWIST_STAMPED, decode_roles, without_stamp
from swarm_density_control.messages.layout import in_batches
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.transport import LATCHED, RELIABLE, Inbox, Outbox, scan_period
from swarm_density_control.scenario.pose_types import ODOMETRY
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part

Gate = Callable[[int], bool]


class CommandWriter:
    """Sends every real robot its command each time, and its role when that changes.

    A ros2_control base times out by a command's stamp, on its own clock, and reads zero as now.
    So zero is what robots get while `has_own_clock` flags them, or if the scenario says so. A
    tracker's poses cannot show a base's clock, so there every such base gets zero.
    """

    def __init__(self, node: Node, scenario: Scenario, has_own_clock: Flags) -> None:
        self._has_own_clock, scenario = has_own_clock, real_part(scenario)
        self._never_stamps, self._is_tracked = np.zeros((2, scenario.robot_count), bool)
        for part in () if node.get_parameter("use_sim_time").value else scenario.parts:
            self._never_stamps[part.rows] = not part.scenario.topics.stamp_commands
            self._is_tracked[part.rows] = not part.scenario.topics.pose_kind.has_own_origin
        self._node, self._link = node, link_for(scenario)
        self.topics, roles = self._link.commands, self._link.roles
        self.outbox = Outbox(node, self.topics.names, self.topics.type_name, RELIABLE)
        self._roles = Outbox(node, roles.names, roles.type_name, LATCHED)
        self._is_stamped = np.array(self.topics.types) == TWIST_STAMPED
        if self._is_stamped.any() and self._is_tracked.any():
            node.create_timer(scan_period(self.topics.names), self._find_bases)

    def speak_to_joined(self, scenario: Scenario) -> None:
        self._link = link_for(scenario)
        self.topics = self._link.commands
        self.outbox.follow(self.topics.names)
        self._roles.follow(self._link.roles.names)

    def send(self, commands: Commands, world_frame: str, gate: Gate | None = None) -> None:
        """`gate` is asked about each command's topic at the last moment."""
        commands = commands.part(slice(len(self._has_own_clock)))
        self._roles.send(self._link.encode_roles(commands.role))
        stamp = self._node.get_clock().now().nanoseconds
        messages = self._link.encode_commands(stamp, commands, world_frame)
        if self._is_stamped.any():
            is_bare = (self._is_stamped & (self._has_own_clock | self._never_stamps)).tolist()
            messages = ((at, without_stamp(each) if is_bare[at] else each) for at, each in messages)
        self.outbox.send((each for each in messages if gate(each[0])) if gate else messages)

    def send_last(self, commands: Commands, world_frame: str) -> None:
        """Send with care: nothing follows to make up for a lost message."""
        for _ in range(3):
            self.send(commands, world_frame)
            time.sleep(0.02)
        self.outbox.flush(seconds=0.5)

    def _find_bases(self) -> None:
        """A node that takes commands and also publishes odometry is taken for such a base."""
        node = self._node
        bases = {
            (end.node_namespace, end.node_name)
            for topic, types in node.get_topic_names_and_types()
            if ODOMETRY in types
            for end in node.get_publishers_info_by_topic(topic)
        }
        for robot, publisher in self.outbox.by_index.items() if bases else ():
            if self._is_tracked[robot] and not self._never_stamps[robot]:
                ends = node.get_subscriptions_info_by_topic(publisher.topic_name)
                listeners = {(end.node_namespace, end.node_name) for end in ends}
                self._never_stamps[robot] = bool(bases & listeners)


class CommandReader:
    """Keeps the newest command and role of each robot, and when the command came."""

    def __init__(
        self, node: Node, scenario: Scenario, notices: Notices, roles_only: bool = False
    ) -> None:
        link = link_for(scenario)
        self._decode, self._complain = link.decode_commands, notices.error
        commands, roles = link.commands, link.roles
        # One more listener would hide from `doctor` that a robot has none.
        names = [] if roles_only and roles.names else commands.names
        self.inbox = Inbox(node, names, commands.type_name, RELIABLE)
        self._roles = Inbox(node, roles.names, roles.type_name, LATCHED)
        count = scenario.robot_count
        self.velocity = np.zeros((count, scenario.pose_dimension), order="F")
        self.turn_rate = np.zeros(count)
        self.role = np.full(count, Role.FOLLOWER, np.uint8)
        self.heard = np.full(count, -np.inf)

    def listen_to_joined(self, scenario: Scenario) -> None:
        """To their roles only."""
        self._roles.follow(link_for(scenario).roles.names)

    def update(self, now: float) -> None:
        received = self.inbox.take()
        batches = in_batches(len(received.topics), singly=len(self.inbox.names) == 1)
        for heard, _ in received.decoded(self._decode, batches, self._complain):
            robot, velocity, turn_rate, role = heard
            rows = rows_for(robot, len(self.role))
            self.velocity[rows], self.turn_rate[rows], self.heard[rows] = velocity, turn_rate, now
            if role is not None:
                self.role[rows] = np.minimum(role, Role.NON_PLASTIC)
        robots, payloads, _ = self._roles.take()
        if robots:
            self.role[robots] = np.clip(decode_roles(payloads), Role.FOLLOWER, Role.NON_PLASTIC)
