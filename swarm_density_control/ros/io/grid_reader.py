"""Maps and targets from `topics.map` and `topics.target`."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import QoSProfile

from swarm_density_control.errors import InputError
from swarm_density_control.messages import layout
from swarm_density_control.messages.cdr import Reader
from swarm_density_control.messages.grids import decode_grid
from swarm_density_control.perception.frames import FrameVote, frame_problem
from swarm_density_control.ros.io.transport import LATCHED, Inbox
from swarm_density_control.scenario.received import Raster, with_received_map, with_received_target
from swarm_density_control.scenario.schema import Scenario

# It may be slow, and it raises InputError for a grid that cannot be placed in the arena.
Change = Callable[[Scenario], Scenario]
_Insert = Callable[[Scenario, Raster], Scenario]


class GridReader:
    """With `frames`, a grid that names its frame waits until the arena's is known."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        frames: FrameVote | None = None,
        maps_only: bool = False,
    ) -> None:
        self._frames = frames
        self._waiting: dict[str, tuple[_Insert, bytes]] = {}
        sources = [(layout.map_topics(scenario), with_received_map)]
        if not maps_only:
            sources.append((layout.target_topics(scenario), with_received_target))
        # Only a latched subscription gets what map_server sent earlier, and only a plain one
        # matches a plain publisher.
        self._inboxes = [
            (name, insert, Inbox(node, [name], topics.type_name, qos, for_all_realms=True))
            for topics, insert in sources
            for qos in (LATCHED, QoSProfile(depth=1))
            for name in topics.names
        ]

    def take(self) -> dict[str, Change]:
        """The newest grid of each topic that has a new one, as a change to a scenario."""
        for topic, insert, inbox in self._inboxes:
            for payload in inbox.take().payloads:
                self._waiting[topic] = insert, payload
        is_decided = self._frames is None or self._frames.is_decided
        return {
            topic: partial(self._with_grid, *self._waiting.pop(topic))
            for topic, (_, payload) in list(self._waiting.items())
            if is_decided or not _names_a_frame(payload)
        }

    def _with_grid(self, insert: _Insert, payload: bytes, scenario: Scenario) -> Scenario:
        frame, raster = decode_grid(payload)
        arena_frame = self._frames.arena_frame if self._frames else scenario.topics.frame or frame
        if problem := frame_problem(frame, arena_frame):
            raise InputError(f"The grid {problem}")
        return insert(scenario, raster)


def _names_a_frame(payload: bytes) -> bool:
    try:
        return bool(Reader(payload).header()[1])
    except ValueError:
        return False
