"""The two ends of `topics.hazards`."""

from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from swarm_density_control.fleet.hazards import Hazards
from swarm_density_control.links.realms import REAL
from swarm_density_control.messages import hazards
from swarm_density_control.ros.io.addresses import realm_of
from swarm_density_control.ros.io.transport import Inbox, Outbox
from swarm_density_control.scenario.levels import floor_of
from swarm_density_control.scenario.schema import Scenario

NO_MESSAGES = (
    "Bumpers and cliff sensors are not heard, because irobot_create_msgs is not installed. "
    "Install ros-$ROS_DISTRO-irobot-create-msgs, or clear topics.hazards."
)
# A hit may be in only one of the 62 messages that come each second.
_DEPTH = 64


def _has_messages() -> bool:
    return find_spec("irobot_create_msgs") is not None


def hazard_topics(scenario: Scenario) -> tuple[list[str], str]:
    """The names and their type. Without iRobot's messages, a simulation uses text beside them."""
    suffix, type_name = "", hazards.HAZARD_VECTOR
    if not _has_messages():
        suffix, type_name = "_text", "std_msgs/msg/String"
    kinds = [part.scenario for part in scenario.parts] if floor_of(scenario).has_hazards else []
    names = [name for kind in kinds for name in kind.robot_topics(kind.topics.hazards)]
    return [name and name + suffix for name in names], type_name


class HazardReader:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        qos = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._node, self.inbox = node, Inbox(node, *hazard_topics(scenario), qos)
        self._decode = hazards.decode_hazards if _has_messages() else hazards.decode_names

    @property
    def is_deaf(self) -> bool:
        """Whether real robots have something to say that cannot be read here."""
        is_text = self._decode is hazards.decode_names
        return is_text and any(self.inbox.names) and realm_of(self._node) == REAL

    def read(self) -> list[Hazards]:
        reports = []
        for robot, payload, _ in zip(*self.inbox.take(), strict=True):
            with suppress(ValueError):
                reports.append(Hazards(robot, self._decode(payload)))
        return reports


class HazardWriter:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._outbox = Outbox(node, *hazard_topics(scenario), QoSProfile(depth=_DEPTH))
        self._encode = hazards.encode_hazards if _has_messages() else hazards.encode_names

    def send(self, stamp_ns: int, reports: Sequence[Hazards]) -> None:
        self._outbox.send((robot, self._encode(stamp_ns, sensors)) for robot, sensors in reports)
