"""What else is on the controller's topics, and what that means for driving."""

from collections import Counter

from swarm_density_control.arrays import Integers
from swarm_density_control.links.table import link_for
from swarm_density_control.messages import layout
from swarm_density_control.phrases import listing
from swarm_density_control.platforms.table import companions_of
from swarm_density_control.ros.io import guards
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.diagnostics import CONTROLLER
from swarm_density_control.ros.io.live_tracking import LiveTracking
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.presence import Presence
from swarm_density_control.ros.io.transport import scan_period
from swarm_density_control.ros.nodes.runtime import ScenarioNode
from swarm_density_control.scenario.joining import meeting_place
from swarm_density_control.scenario.schema import Scenario


class OtherNodes:
    """Other controllers, other publishers of commands, guards, and topics of a wrong type.

    paused: the robots that anyone may command.
    """

    def __init__(
        self,
        node: ScenarioNode,
        scenario: Scenario,
        tracking: LiveTracking,
        writer: CommandWriter,
        notices: Notices,
    ) -> None:
        self._node, self._notices, self._outbox = node, notices, writer.outbox
        self._tracking, self._writer = tracking, writer
        commands = link_for(meeting_place(scenario)).commands
        self.presence = Presence(node, commands, "controller", has_services=True)
        self._bypassed_guard = ""
        self._companions = companions_of(scenario)
        self.publishers: dict[str, list[str]] = {}
        self.paused: set[int] = set()
        self.type_problems: list[str] = []
        node.create_timer(scan_period(commands.names), self._scan, clock=node.steady_clock)

    @property
    def are_known(self) -> bool:
        return self.presence.is_settled

    @property
    def may_speak(self) -> bool:
        """Even zeros would disturb the robots of another controller."""
        return self.are_known and not self.presence.senior

    @property
    def objection(self) -> str:
        """Why the controller cannot be armed, if it cannot."""
        if senior := self.presence.senior:
            return f"Another controller, {senior}, commands these robots. End one of the two."
        return self._bypassed_guard

    @property
    def confusion(self) -> str:
        """Why a request to arm may not be meant for us, if so."""
        return self.presence.stranger and (
            "a controller of other robots, real or simulated, gets the same requests. End one of "
            "the two, or give each its own namespace."
        )

    @property
    def out_of_reach(self) -> str:
        """Why a request to stop does not stop the robots, if so."""
        if not self.presence.senior or self.presence.senior_is_namesake:
            return ""
        return f"Not stopped: {self.presence.senior} commands these robots. Stop that controller."

    @property
    def warnings(self) -> list[str]:
        return [
            f"{name} also publishes on {listing(topics)}, and no stop of ours holds it back."
            for name, topics in self.publishers.items()
        ]

    def guard_problem(self, scenario: Scenario, unseen: Integers) -> str:
        """Why a robot would drive on if we were killed. One that is away needs no guard."""
        away = {*scenario.missing_rows, *unseen.tolist()}
        here = [end.topic_name for row, end in self._outbox.by_index.items() if row not in away]
        return guards.bypassed_guard(self._node, here) or guards.missing_guard(self._node, here)

    def _scan(self) -> None:
        ours = (publisher.topic_name for publisher in self._outbox.publishers)
        self._bypassed_guard = guards.bypassed_guard(self._node, ours)
        self.type_problems = self._notices.check_types(
            [
                (self._tracking.pose_topics, "topics.pose_type"),
                (self._writer.topics, "topics.command_type"),
            ]
        )
        self.publishers = self._other_publishers()
        for name, topics in self.publishers.items():
            # Its swarm may only overlap with ours.
            if name.endswith((f"/{CONTROLLER}", "/swarm_calibrate")):
                self.presence.meet_at(layout.Topics(topics, ""))

    def _other_publishers(self) -> dict[str, list[str]]:
        """The full name of each other node that has a publisher on our topics, and those topics."""
        found: dict[str, list[str]] = {}
        node = self._node
        ends = self._outbox.by_index.items()
        for topic in [end.topic_name for row, end in ends if row not in self.paused]:
            if node.count_publishers(topic) > 1:
                infos = node.get_publishers_info_by_topic(topic)
                names = Counter(f"{at.node_namespace.rstrip('/')}/{at.node_name}" for at in infos)
                # Only once, because a second controller has our name.
                ours = [node.get_fully_qualified_name()]
                # The drones' guard speaks only when we do not.
                ours += [f"{node.get_namespace().rstrip('/')}/{name}" for name in self._companions]
                for name in names - Counter(ours):
                    found.setdefault(name, []).append(topic)
        return found
