"""How a node that was not told its realm finds it. No safety rests on the choice."""

from rclpy.node import Node

from swarm_density_control.links.realms import SIMULATED, Realm
from swarm_density_control.links.table import link_for
from swarm_density_control.messages.layout import Topics
from swarm_density_control.ros.io.diagnostics import CONTROLLER, PERIOD, StatusReader
from swarm_density_control.ros.io.presence import presence_topic
from swarm_density_control.scenario.joining import meeting_place
from swarm_density_control.scenario.schema import Scenario

SIMULATOR = "simulator"
_TOPICS_TO_WATCH = 20


def simulators_meet_at(scenario: Scenario) -> Topics:
    return link_for(meeting_place(scenario)).poses.topics


class SimulatorWatch:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        announcements = presence_topic(node, simulators_meet_at(scenario), SIMULATOR)
        # A simulator that has only some of the robots may announce itself elsewhere.
        poses = [name for name in link_for(scenario).poses.topics.names if name][:_TOPICS_TO_WATCH]
        names = map(node.resolve_topic_name, [announcements, *poses])
        self._signs = list(map(SIMULATED.name_for, names))

    @property
    def is_running(self) -> bool:
        """Whether a simulator has the scenario's robots."""
        return any(map(self._node.count_publishers, self._signs))


def realm_to_show(node: Node, statuses: StatusReader) -> Realm | None:
    """That of the controller in the node's namespace, or else of a simulator. None if unknown."""
    plain = Realm.of(node.get_namespace())
    if kind := statuses.status(CONTROLLER, 4 * PERIOD).get("realm"):
        return SIMULATED if kind == SIMULATED.kind else plain
    if not statuses.status("swarm_simulator", 4 * PERIOD):
        return None
    will_speak = (CONTROLLER, node.get_namespace()) in node.get_node_names_and_namespaces()
    return None if will_speak else SIMULATED
