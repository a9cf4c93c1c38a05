"""Maps and targets from `topics.map` and `topics.target`."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import QoSProfile

from swarm_density_control.errors import InputError
from swarm_density_control.messages import layout
from swarm_density_control.messages.grids import decode_grid
from swarm_density_control.ros.io.transport import LATCHED, Inbox
from swarm_density_control.scenario.received import Raster, with_received_map, with_received_target
from swarm_density_control.scenario.schema import Scenario

# It may be slow, and it raises InputError for a grid that cannot be placed in the arena.
Change = Callable[[Scenario], Scenario]


class GridReader:
    def __init__(self, node: Node, scenario: Scenario, maps_only: bool = False) -> None:
        sources = [(layout.map_topics(scenario), with_received_map)]
        if not maps_only:
            sources.append((layout.target_topics(scenario), with_received_target))
        # Only a latched subscription gets what map_server sent earlier, and only a plain one
        # matches a plain publisher.
        self._inboxes = [
            (topics.names[0], insert, Inbox(node, topics.names, topics.type_name, qos))
            for topics, insert in sources
            for qos in (LATCHED, QoSProfile(depth=1))
            if topics.names
        ]

    def take(self) -> dict[str, Change]:
        """The newest grid of each topic that has a new one, as a change to a scenario."""
        return {
            topic: partial(_with_grid, insert, payload)
            for topic, insert, inbox in self._inboxes
            for payload in inbox.take().payloads
        }


def _with_grid(
    insert: Callable[[Scenario, Raster], Scenario], payload: bytes, scenario: Scenario
) -> Scenario:
    frame, raster = decode_grid(payload)
    arena_frame = scenario.topics.frame.lstrip("/")
    if frame and arena_frame and frame != arena_frame:
        raise InputError(
            f"The grid is in the frame {frame!r}, but topics.frame is {arena_frame!r}. "
            "Send it in the arena's frame."
        )
    return insert(scenario, raster)
