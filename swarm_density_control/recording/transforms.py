"""Robots in `/tf`: finds their frames, and traces each back to the root of its tree."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.transforms import (
    ODOMETRY_FRAME,
    Edge,
    TfFrame,
    TransformTree,
    compose,
    is_place,
    newest_poses,
    relative,
)
from swarm_density_control.recording.streams import Kind, Stream
from swarm_density_control.scenario.pose_types import TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario

TRANSFORM_TYPES = (TF_MESSAGE, "tf/msg/tfMessage")

_BODY = re.compile(r"base_(link|footprint)$")


def body_frames(scenario: Scenario | None) -> list[str]:
    """Each robot's frame, if the scenario lists its robots and takes poses from `/tf`."""
    kinds = [part.scenario for part in scenario.parts] if scenario and not scenario.is_open else []
    return [
        frame
        for kind in kinds
        if kind.topics.pose_kind.is_tree
        for frame in kind.robot_topics(kind.topics.body_frame.lstrip("/"))
    ]


def robots_in(
    tree: TransformTree, links: list[Edge], scenario: Scenario | None
) -> Iterator[tuple[Stream, Edge]]:
    """The robots that the tree's newest `links` move: the scenario's, or else any."""
    wanted = set(body_frames(scenario))
    bodies = [frame for frame in tree.links if frame.name in wanted]
    if scenario and bodies:
        yield from _named_bodies(tree, links, bodies, scenario.topics.frame.lstrip("/"))
        return
    for link in links:
        if not link.is_static and _is_robot(tree, link):
            root, pose = tree.trace(link)
            yield _stream(link, link.child, root), _with_poses(link, pose)


def _named_bodies(
    tree: TransformTree, links: list[Edge], bodies: list[TfFrame], frame: str
) -> Iterator[tuple[Stream, Edge]]:
    """As when live, a body has a new pose when its odometry, or its nearest moving link, has."""
    fresh = {link.child for link in links}
    for body in bodies:
        chain = tree.chain(body)[0]
        if (link := tree.moving_link(chain)) and link.child in fresh:
            root, pose = tree.trace(link)
            pose = compose(pose, newest_poses([chain[: chain.index(link)]]))
            above, arena_root = tree.chain(TfFrame(body.tree, frame))
            if above and arena_root == root:
                root, pose = TfFrame(body.tree, frame), relative(newest_poses([above]), pose)
            yield _stream(link, body, root), _with_poses(link, pose)


def _with_poses(link: Edge, pose: Floats) -> Edge:
    return replace(link, pose=np.where(link.is_occluded[:, None], np.nan, pose))


def _stream(link: Edge, body: TfFrame, root: TfFrame) -> Stream:
    kind = Kind.ODOMETRY_TRANSFORM if ODOMETRY_FRAME.search(root.name) else Kind.TRANSFORM
    return Stream(kind, link.topic, body.name, root.name)


def _is_robot(tree: TransformTree, link: Edge) -> bool:
    parent, child = link.parent.name, link.child.name
    if _BODY.search(parent) or (is_place(child) and not _BODY.search(child)):
        return False
    return bool(_BODY.search(child)) or is_place(parent) or link.parent not in tree.links
