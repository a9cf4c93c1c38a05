"""Who is on the floor now, for the tools that need a fixed list of robots."""

import numpy as np
from rclpy.node import Node

from swarm_density_control.fleet.bodies import start_poses
from swarm_density_control.phrases import natural_order
from swarm_density_control.ros.io.lobby import Candidate, candidates
from swarm_density_control.ros.nodes.runtime import Session
from swarm_density_control.scenario.names import is_pattern
from swarm_density_control.scenario.schema import Scenario


def roll_call(session: Session, scenario: Scenario, namespace: str) -> tuple[list[str], list[str]]:
    """The names of the robots that can be placed, and of those on odometry with no start pose."""
    is_placed = {
        name: bool(np.isfinite(start[0])) or not kind.topics.pose_kind.has_own_origin
        for _, _, kind in scenario.parts
        for name, start in zip(kind.robot_names, start_poses(kind), strict=True)
        if not is_pattern(name)
    }
    for each in _discover(session, scenario, namespace) if scenario.is_open else ():
        is_placed[each.name] = not each.kind.topics.pose_kind.has_own_origin
    # A message that carries the whole swarm keeps an absent robot's place.
    if all(part.scenario.has_own_pose_topics for part in scenario.parts):
        for name in scenario.swarm.absent or ():
            is_placed.pop(name, None)
    return [n for n in is_placed if is_placed[n]], [n for n in is_placed if not is_placed[n]]


def _discover(session: Session, scenario: Scenario, namespace: str) -> list[Candidate]:
    node = Node("swarm_roll_call", namespace=namespace, start_parameter_services=False)
    session.listen(node)
    return sorted(candidates(node, scenario), key=lambda each: natural_order(each.name))
