"""Who else can command our robots."""

from collections import defaultdict
from collections.abc import Sequence

from rclpy.node import Node

from swarm_density_control.phrases import listing


def other_publishers(node: Node, topics: Sequence[str]) -> dict[str, list[str]]:
    """The full name of each other node that has a publisher on our topics, and those topics."""
    found = defaultdict(list)
    for topic in topics:
        if node.count_publishers(topic) > 1:
            ends = node.get_publishers_info_by_topic(topic)
            names = [f"{end.node_namespace.rstrip('/')}/{end.node_name}" for end in ends]
            # Only once, because a second controller has our name.
            if node.get_fully_qualified_name() in names:
                names.remove(node.get_fully_qualified_name())
            for name in dict.fromkeys(names):
                found[name].append(topic)
    return dict(found)


def describe_publishers(publishers: dict[str, list[str]]) -> list[str]:
    return [
        f"{name} also publishes on {listing(topics)}, and no stop of ours holds it back."
        for name, topics in publishers.items()
    ]
