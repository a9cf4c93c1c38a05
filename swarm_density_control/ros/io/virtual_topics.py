"""The two ends of the topics that show the virtual robots."""

from rclpy.node import Node

from swarm_density_control.arrays import Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.links.virtual import POSES, VirtualClouds
from swarm_density_control.perception.perception import Perception
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.transport import RELIABLE, Inbox, Outbox
from swarm_density_control.scenario.schema import Scenario


class VirtualWriter:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._clouds = node, VirtualClouds(scenario)
        topics = self._clouds.topics
        self._outbox = Outbox(node, topics.names, topics.type_name, RELIABLE)

    def send(self, poses: PoseSamples, commands: Commands, frame: str) -> None:
        stamp = self._node.get_clock().now().nanoseconds
        self._outbox.send(self._clouds.encode(stamp, frame, poses, commands))


class VirtualReader:
    def __init__(self, node: Node, scenario: Scenario, notices: Notices) -> None:
        self._clouds, self._notices = VirtualClouds(scenario), notices
        topics = self._clouds.topics
        self._inbox = Inbox(node, topics.names, topics.type_name, RELIABLE)

    def update(self, perception: Perception, role: Integers, now: float) -> None:
        """Tell `perception` of the newest poses, and write the newest roles into `role`."""
        topics, payloads, _ = self._inbox.take()
        for topic, payload in dict(zip(topics, payloads, strict=True)).items():
            try:
                if self._inbox.names[topic] == POSES:
                    perception.observe_poses(self._clouds.decode_poses(payload), now)
                else:
                    rows, roles = self._clouds.decode_roles(payload)
                    role[rows] = roles
            except InputError as error:
                self._notices.error(str(error))
