"""Who is on the floor now, for the tools that need a fixed list of robots."""

import numpy as np
from rclpy.node import Node

from swarm_density_control.fleet.bodies import start_poses
from swarm_density_control.links.realms import SIMULATED, Realm
from swarm_density_control.links.table import link_for
from swarm_density_control.phrases import natural_order
from swarm_density_control.ros.io.addresses import full_name
from swarm_density_control.ros.io.lobby import Candidate, candidates
from swarm_density_control.ros.nodes.runtime import Session, ToolNode
from swarm_density_control.scenario.names import is_pattern
from swarm_density_control.scenario.schema import Scenario

# Nodes that listen to commands, and are no robots.
BYSTANDERS = ("swarm_recorder", "rosbag2_recorder", "swarm_observer", "swarm_doctor")


def realms_present(session: Session, scenario: Scenario, namespace: str) -> list[Realm]:
    """Where the scenario's robots are: real ones first, and then simulated ones."""
    plain = Realm.of(f"/{namespace.strip('/')}")
    nodes = [
        ToolNode(f"swarm_{realm.kind}_roll_call", namespace, realm)
        for realm in dict.fromkeys([plain, SIMULATED])
    ]
    for node in nodes:
        session.listen(node)
    return [node.realm for node in nodes if _has_robots(node, scenario)] or [plain]


def _has_robots(node: Node, scenario: Scenario) -> bool:
    link = link_for(scenario)
    poses, commands = (
        [full_name(node, name) for name in topics.names if name]
        for topics in (link.poses.topics, link.commands)
    )
    listeners = (end for topic in commands for end in node.get_subscriptions_info_by_topic(topic))
    return (
        any(map(node.count_publishers, poses))
        or any(candidates(node, scenario))
        or any(end.node_name not in BYSTANDERS for end in listeners)
    )


def roll_call(
    session: Session, scenario: Scenario, namespace: str, realm: Realm
) -> tuple[list[str], list[str]]:
    """The names of the robots that can be placed, and of those on odometry with no start pose."""
    is_placed = {
        name: bool(np.isfinite(start[0])) or not kind.topics.pose_kind.has_own_origin
        for _, _, kind in scenario.parts
        for name, start in zip(kind.robot_names, start_poses(kind), strict=True)
        if not is_pattern(name)
    }
    for each in _discover(session, scenario, namespace, realm) if scenario.is_open else ():
        is_placed[each.name] = not each.kind.topics.pose_kind.has_own_origin
    # A message that carries the whole swarm keeps an absent robot's place.
    if all(part.scenario.has_own_pose_topics for part in scenario.parts):
        for name in scenario.swarm.absent or ():
            is_placed.pop(name, None)
    return [n for n in is_placed if is_placed[n]], [n for n in is_placed if not is_placed[n]]


def _discover(
    session: Session, scenario: Scenario, namespace: str, realm: Realm
) -> list[Candidate]:
    node = ToolNode("swarm_roll_call", namespace, realm)
    session.listen(node)
    return sorted(candidates(node, scenario), key=lambda each: natural_order(each.name))
