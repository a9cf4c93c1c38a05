"""Looks in the ROS graph for real robots that would drive on if we were killed."""

from collections.abc import Callable, Collection, Iterable

from rclpy.node import Node

from swarm_density_control.links import guarding
from swarm_density_control.links.realms import REAL
from swarm_density_control.ros.io.addresses import realm_of


def bypassed_guard(node: Node, topics: Iterable[str]) -> str:
    """About the first of these full names whose base takes commands with no guard between."""
    # The list of nodes is much quicker to search than every topic.
    is_possible = guarding.ENDLESS_DRIVERS.intersection(node.get_node_names())
    return _first(guarding.bypassed_guard, node, topics if is_possible else ())


def missing_guard(node: Node, topics: Iterable[str]) -> str:
    """About the first of these full names that is meant for a guard, and has none."""
    return _first(guarding.missing_guard, node, filter(guarding.is_guard_input, topics))


def _first(rule: Callable[[str, Collection[str]], str], node: Node, topics: Iterable[str]) -> str:
    for topic in topics if realm_of(node) == REAL else ():
        listeners = [end.node_name for end in node.get_subscriptions_info_by_topic(topic)]
        if problem := rule(topic, listeners):
            return problem
    return ""
