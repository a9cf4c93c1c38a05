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
_MOST_ROUNDS = 4
_TAKE_PERIOD = 0.05
# One /tf carries every link of every robot.
_KEPT_MESSAGES = 1000


def listen(session: Session, seconds: float) -> Heard:
    """Wait for discovery, and then listen for `seconds` to all that may hold a pose or a map.

    If more topics have come by then, it listens again: a robot that is missed is not avoided.
    """
    listener = _Listener()
    session.listen(listener)
    listener.look()
    for _ in range(_MOST_ROUNDS):
        session.listen(listener, seconds)
        if not listener.look():
            break
    return listener.heard()


class _Listener(ToolNode):
    def __init__(self) -> None:
        super().__init__(_NAME, "", REAL)
        self._inboxes: dict[tuple[str, str], Inbox] = {}
        self._messages: dict[tuple[str, str], deque[bytes]] = defaultdict(
            lambda: deque(maxlen=_KEPT_MESSAGES)
        )
        self._topics: list[Topic] = []
        self._realm = REAL
        self._notes: list[str] = []
        self.create_timer(_TAKE_PERIOD, self._take)

    def look(self) -> bool:
        """Subscribe to what is new in the graph, and say whether anything is."""
        everything, earlier = list(self._graph()), set(self._topics)
        self._topics, self._notes = [], []
        # As for `doctor`, a simulator's robots count only if there are no real ones.
        realms = {Realm.of(t.name) for t in everything if t.listeners and "cmd_" in t.name}
        realm = self._realm = SIMULATED if REAL not in realms and SIMULATED in realms else REAL
        if realm == SIMULATED:
            self._notes.append("No real robot was found. This is about the simulated ones.")
        for found in everything:
            if Realm.of(found.name) == realm:
                self._topics.append(found._replace(name=found.name.removeprefix(realm.prefix)))
                is_open = (found.name, found.type_name) in self._inboxes
                if found.is_published and found.type_name in TELLING_TYPES and not is_open:
                    self._open(found.name, found.type_name)
        return not earlier.issuperset(self._topics)

    def heard(self) -> Heard:
        nodes = [
            f"{space.rstrip('/')}/{name}" for name, space in self.get_node_names_and_namespaces()
        ]
        messages = {
            topic: list(self._messages[self._realm.prefix + topic.name, topic.type_name])
            for topic in self._topics
        }
        return Heard(self._topics, messages, nodes, list(dict.fromkeys(self._notes)))

    def _graph(self) -> Iterator[Topic]:
        for name, types in self.get_topic_names_and_types():
            published = {end.topic_type for end in self.get_publishers_info_by_topic(name)}
            ends = self.get_subscriptions_info_by_topic(name)
            for type_name in types:
                listeners = (end.node_name for end in ends if end.topic_type == type_name)
                robots = tuple(node for node in listeners if node not in (*BYSTANDERS, _NAME))
                yield Topic(name, type_name, type_name in published, robots)

    def _open(self, name: str, type_name: str) -> None:
        """A map or a fixed link was sent once, and only a latched subscription still gets it."""
        qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        if type_name == OCCUPANCY_GRID and not name.endswith("/map"):
            return
        if type_name == OCCUPANCY_GRID or name.endswith("_static"):
            qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        try:
            self._inboxes[name, type_name] = Inbox(
                self, [name], type_name, qos, for_all_realms=True
            )
        except InputError:
            self._notes.append(
                f"{type_name} is not installed, so its topics were not read. Source the "
                "ROS 2 installation that has it."
            )

    def _take(self) -> None:
        for topic, inbox in self._inboxes.items():
            self._messages[topic].extend(inbox.take().payloads)
