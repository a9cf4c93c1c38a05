"""Listening to a graph that no scenario describes yet, for `init`. It publishes nothing."""

from collections import defaultdict, deque
from collections.abc import Iterator

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from swarm_density_control.drafting.heard import TELLING_TYPES, Heard, Topic
from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import REAL, SIMULATED, Realm
from swarm_density_control.messages.grids import OCCUPANCY_GRID
from swarm_density_control.ros.io.transport import Inbox
from swarm_density_control.ros.nodes.runtime import Session, ToolNode
from swarm_density_control.ros.tools.roll_call import BYSTANDERS

_NAME = "swarm_init"
_LOOK_PERIOD = 0.05
# One /tf carries every link of every robot.
_KEPT_MESSAGES = 1000


def listen(session: Session, seconds: float) -> Heard:
    """Wait for discovery, and then listen for `seconds` to all that may hold a pose or a map."""
    listener = _Listener()
    session.listen(listener)
    listener.subscribe()
    session.listen(listener, seconds)
    return listener.heard()


class _Listener(ToolNode):
    def __init__(self) -> None:
        super().__init__(_NAME, "", REAL)
        self._inboxes: dict[Topic, Inbox] = {}
        self._messages: dict[Topic, deque[bytes]] = defaultdict(
            lambda: deque(maxlen=_KEPT_MESSAGES)
        )
        self._topics: list[Topic] = []
        self._notes: list[str] = []

    def subscribe(self) -> None:
        """As for `doctor`, a simulator's robots count only if there are no real ones."""
        everything = list(self._graph())
        realms = {Realm.of(t.name) for t in everything if t.listeners and "cmd_" in t.name}
        realm = SIMULATED if REAL not in realms and SIMULATED in realms else REAL
        if realm == SIMULATED:
            self._notes.append("No real robot was found. This is about the simulated ones.")
        for found in everything:
            if Realm.of(found.name) == realm:
                topic = found._replace(name=found.name.removeprefix(realm.prefix))
                self._topics.append(topic)
                if topic.is_published and topic.type_name in TELLING_TYPES:
                    self._open(topic, found.name)
        self.create_timer(_LOOK_PERIOD, self._take)

    def heard(self) -> Heard:
        nodes = [
            f"{space.rstrip('/')}/{name}" for name, space in self.get_node_names_and_namespaces()
        ]
        messages = {topic: list(payloads) for topic, payloads in self._messages.items()}
        return Heard(self._topics, messages, nodes, list(dict.fromkeys(self._notes)))

    def _graph(self) -> Iterator[Topic]:
        for name, types in self.get_topic_names_and_types():
            published = {end.topic_type for end in self.get_publishers_info_by_topic(name)}
            ends = self.get_subscriptions_info_by_topic(name)
            for type_name in types:
                listeners = (end.node_name for end in ends if end.topic_type == type_name)
                robots = tuple(node for node in listeners if node not in BYSTANDERS)
                yield Topic(name, type_name, type_name in published, robots)

    def _open(self, topic: Topic, address: str) -> None:
        """A map or a fixed link was sent once, and only a latched subscription still gets it."""
        qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        if topic.type_name == OCCUPANCY_GRID or address.endswith("_static"):
            if topic.type_name == OCCUPANCY_GRID and not address.endswith("/map"):
                return
            qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        try:
            self._inboxes[topic] = Inbox(self, [address], topic.type_name, qos, for_all_realms=True)
        except InputError:
            self._notes.append(
                f"{topic.type_name} is not installed, so its topics were not read. Source the "
                "ROS 2 installation that has it."
            )

    def _take(self) -> None:
        for topic, inbox in self._inboxes.items():
            self._messages[topic].extend(inbox.take().payloads)
