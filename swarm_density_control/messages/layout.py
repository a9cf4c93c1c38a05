"""Groups of topics, and those that are the same whichever link reaches the robots."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.grids import OCCUPANCY_GRID
from swarm_density_control.scenario.pose_types import POSE_ARRAY
from swarm_density_control.scenario.schema import Scenario

BATCHED_POSES = "swarm/poses"
DEFAULT_FRAME = "world"

# The index of a topic in its `Topics`, and a serialised message for it.
Outgoing = Iterable[tuple[int, bytes]]


@dataclass(frozen=True)
class Topics:
    """One topic per robot in name order, or a single one that all share, and how to listen.

    A robot that has no such topic has an empty name. A mixed fleet has a type for each topic.
    """

    names: list[str]
    type_name: str | list[str]
    is_reliable: bool = False
    is_latched: bool = False

    @property
    def types(self) -> list[str]:
        is_one = isinstance(self.type_name, str)
        return [str(self.type_name)] * len(self.names) if is_one else list(self.type_name)


def obstacle_topics(scenario: Scenario) -> Topics:
    return Topics(_if_named(scenario.obstacle_topic), POSE_ARRAY)


def map_topics(scenario: Scenario) -> Topics:
    return Topics(_if_named(scenario.topics.map), OCCUPANCY_GRID, True, True)


def target_topics(scenario: Scenario) -> Topics:
    return Topics(_if_named(scenario.topics.target), OCCUPANCY_GRID, True, True)


def in_batches(count: int, singly: bool) -> list[list[int]]:
    """The indices of so many messages, to decode one by one or all at once."""
    return [[at] for at in range(count)] if singly or not count else [list(range(count))]


def in_3d(vectors: Floats) -> Floats:
    """Vectors of any dimension, padded with zeros."""
    padded = np.zeros((len(vectors), 3), order="F")
    padded[:, : vectors.shape[1]] = vectors
    return padded


def _if_named(topic: str) -> list[str]:
    return [topic] if topic else []
