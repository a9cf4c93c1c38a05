"""The usual way of talking to robots: topics for each. Other links override what differs."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Commands
from swarm_density_control.links.poses import ArrayPoses, NamedPoses, PoseSource
from swarm_density_control.links.tf import TreePoses
from swarm_density_control.messages import commands
from swarm_density_control.messages.batteries import BATTERY_STATE, decode_batteries, encode_battery
from swarm_density_control.messages.layout import Outgoing, Topics, in_3d
from swarm_density_control.scenario.pose_types import NAMED_POSES, POSE_ARRAY, TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario

_SOURCES = {POSE_ARRAY: ArrayPoses, TF_MESSAGE: TreePoses, NAMED_POSES: NamedPoses}

# Robots, with their velocities, turn rates, and roles if the commands carry them.
HeardCommands = tuple[Integers, Floats, Floats, Integers | None]


class Link:
    """Each end of the topics has its own, since a link remembers what has passed.

    It has the topics of the robots that its scenario names. When others join, make a new one.
    """

    def __init__(self, scenario: Scenario, poses: PoseSource | None = None) -> None:
        self._scenario = scenario
        self.poses = poses or _SOURCES.get(scenario.topics.pose_type, PoseSource)(scenario)
        self._announced: Integers | int = -1

    @property
    def commands(self) -> Topics:
        settings = self._scenario.topics
        return Topics(self._scenario.robot_topics(settings.command), settings.command_type, True)

    @property
    def roles(self) -> Topics:
        names = self._scenario.robot_topics(self._scenario.topics.role)
        return Topics(names, commands.ROLE, is_reliable=True, is_latched=True)

    @property
    def batteries(self) -> Topics:
        is_used = self._scenario.topics.battery and not self.poses.carries_charge
        names = self._scenario.robot_topics(self._scenario.topics.battery) if is_used else []
        return Topics(names, BATTERY_STATE)

    def encode_commands(self, stamp_ns: int, orders: Commands, world_frame: str) -> Outgoing:
        type_name, frame = self._scenario.topics.command_type, self._command_frame(world_frame)
        twist = in_3d(orders.velocity), orders.turn_rate
        return enumerate(commands.encode_twists(type_name, stamp_ns, frame, *twist))

    def decode_commands(self, topics: Sequence[int], payloads: Sequence[bytes]) -> HeardCommands:
        """Raises InputError for a message that does not fit the swarm."""
        velocity, turn_rate = commands.decode_twists(self._scenario.topics.command_type, payloads)
        return np.array(topics), velocity[:, : self._scenario.pose_dimension], turn_rate, None

    def encode_roles(self, role: Integers) -> Outgoing:
        """Those that have changed since the last call."""
        changed = np.flatnonzero(role != self._announced).tolist()
        self._announced = role.copy()
        return [(robot, commands.encode_role(role[robot])) for robot in changed]

    def encode_batteries(self, stamp_ns: int, charge: Floats) -> Outgoing:
        robots = range(len(self.batteries.names))
        return [(robot, encode_battery(stamp_ns, charge[robot])) for robot in robots]

    def decode_batteries(self, topics: Sequence[int], payloads: Sequence[bytes]) -> Floats:
        return decode_batteries(payloads)

    def _command_frame(self, world_frame: str) -> str:
        return "base_link" if self._scenario.robot.command_frame == "body" else world_frame
