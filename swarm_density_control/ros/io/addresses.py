"""The one way from a scenario's names to those of a node's realm.

Every topic, service and action of a robot goes through `address`. `Inbox` and `Outbox` call it.
"""

from rclpy.node import Node

from swarm_density_control.errors import InputError
from swarm_density_control.links.realms import REAL, Realm


def realm_of(node: Node) -> Realm:
    """Its `realm`, if it has one, and otherwise that of its namespace."""
    return getattr(node, "realm", None) or Realm.of(node.get_namespace())


def address(node: Node, name: str) -> str:
    """The name to give rclpy for a robot's topic, service or action."""
    realm = realm_of(node)
    moved = realm.name_for(node.resolve_topic_name(name))
    if realm == REAL:
        return name  # rclpy remaps it, and must not do so twice.
    if {node.resolve_topic_name(moved), node.resolve_service_name(moved)} != {moved}:
        raise InputError(
            f"{moved} is for {realm.kind} robots, and cannot be remapped. Remove that remapping."
        )
    return moved


def full_name(node: Node, name: str) -> str:
    """The name under which the ROS graph lists it."""
    return node.resolve_topic_name(address(node, name))
