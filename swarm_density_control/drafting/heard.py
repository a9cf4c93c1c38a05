"""What a ROS graph showed in a few seconds: its topics, and the bodies and maps on them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.messages.crazyflie import decode_named_poses
from swarm_density_control.messages.grids import OCCUPANCY_GRID, decode_grid
from swarm_density_control.messages.poses import SINGLE_POSE_TYPES, decode_poses, is_at_origin
from swarm_density_control.messages.transforms import (
    ODOMETRY_FRAME,
    TransformTree,
    is_place,
    newest_poses,
)
from swarm_density_control.scenario.pose_types import NAMED_POSES, ODOMETRY, TF_MESSAGE
from swarm_density_control.scenario.raster import Raster

# The types whose messages are worth listening to.
TELLING_TYPES = (*SINGLE_POSE_TYPES, NAMED_POSES, TF_MESSAGE, OCCUPANCY_GRID)
BASE_FRAME = re.compile(r"base_(link|footprint)$")
# Poses of something else than the robot, or that come only while it moves.
_NOT_WHERE_IT_IS = re.compile(r"(^|[/_])(goal|initial(pose)?|setpoint|cmd|dock|amcl)(_\w+)?$")
# A pose in such a frame is of something that the robot sees.
_ON_A_ROBOT = re.compile(r"(_link|_footprint|_scan|_optical_frame)$")
_LEAST_MESSAGES = 2


class Topic(NamedTuple):
    """One type on one topic. `listeners` are the names of nodes, without mere recorders."""

    name: str
    type_name: str
    is_published: bool = False
    listeners: tuple[str, ...] = ()


class Body(NamedTuple):
    """Something whose pose keeps coming.

    label: its name within a topic that holds many, or else empty.
    pose: a position and a quaternion, as they were sent. NaN if it was hidden.
    """

    topic: str
    type_name: str
    label: str
    frame: str
    pose: Floats

    @property
    def is_odometry(self) -> bool:
        return self.type_name == ODOMETRY

    def __str__(self) -> str:
        return f"{self.label} on {self.topic}" if self.label else self.topic


@dataclass(frozen=True)
class Heard:
    """`messages` has the raw ones of each topic, oldest first. All names are full ones."""

    topics: Sequence[Topic] = ()
    messages: Mapping[Topic, Sequence[bytes]] = field(default_factory=dict)
    nodes: Sequence[str] = ()
    notes: Sequence[str] = ()

    @cached_property
    def bodies(self) -> list[Body]:
        found = list(self._in_tree())
        for topic, payloads in self.messages.items():
            if len(payloads) >= _LEAST_MESSAGES and not _NOT_WHERE_IT_IS.search(topic.name):
                found += _bodies_on(topic, payloads)
        return [
            body if body.is_odometry else _without_hidden_pose(body)
            for body in found
            if body.is_odometry or not ODOMETRY_FRAME.search(body.frame)
            if not _ON_A_ROBOT.search(body.frame)
        ]

    @cached_property
    def tree(self) -> TransformTree:
        tree = TransformTree()
        for topic, payloads in self.messages.items():
            if topic.type_name == TF_MESSAGE and payloads:
                tree.update([topic.name] * len(payloads), payloads)
        return tree

    def map_in(self, frame: str) -> tuple[str, Raster] | None:
        """The topic and the cells of a map in this frame. A costmap is no map of the walls."""
        for topic in sorted(self.messages, key=lambda topic: len(topic.name)):
            if topic.type_name == OCCUPANCY_GRID and topic.name.endswith("/map"):
                for payload in self.messages[topic][-1:]:
                    with suppress(InputError):
                        own_frame, raster = decode_grid(payload)
                        raster.check(topic.name)
                        if own_frame == frame and (raster.values == 0).any():
                            return topic.name, raster
        return None

    def _in_tree(self) -> Iterator[Body]:
        """The robots' bases, and whatever a tracker hangs straight from its own frame."""
        for frame in self.tree.links:
            chain, root = self.tree.chain(frame)
            parents = [link.parent.name for link in chain]
            if "map" in parents:  # It may hang from `earth`, but maps are drawn in it.
                chain = chain[: parents.index("map") + 1]
                root = chain[-1].parent
            is_body = BASE_FRAME.search(frame.name) or (
                len(chain) == 1 and not is_place(frame.name)
            )
            is_fixed = all(link.is_static for link in chain) or BASE_FRAME.search(root.name)
            if is_body and not is_fixed:
                pose = newest_poses([chain])[0]
                if any(link.is_odometry for link in chain):
                    pose[0] += np.finfo(float).tiny  # A localiser may well start at the origin.
                yield Body(f"{frame.tree}/tf", TF_MESSAGE, frame.name, root.name, pose)


def _bodies_on(topic: Topic, payloads: Sequence[bytes]) -> Iterator[Body]:
    if topic.type_name in SINGLE_POSE_TYPES:
        batch = decode_poses(topic.type_name, payloads)
        frame = batch.frames[Counter(batch.frame.tolist()).most_common(1)[0][0]]
        is_seen = np.isfinite(batch.position).all(axis=1) & ~is_at_origin(batch.position)
        pose = np.hstack([batch.position, batch.orientation])[is_seen if is_seen.any() else [-1]]
        yield Body(topic.name, topic.type_name, "", frame.lstrip("/"), pose[-1])
    elif topic.type_name == NAMED_POSES:
        newest: dict[str, tuple[str, Floats]] = {}
        for payload in payloads:
            with suppress(ValueError):
                _, frame, poses = decode_named_poses(payload)
                newest |= {name: (frame.lstrip("/"), np.array(poses[name])) for name in poses}
        yield from (Body(topic.name, NAMED_POSES, name, *newest[name]) for name in newest)


def _without_hidden_pose(body: Body) -> Body:
    return body._replace(pose=body.pose * np.nan) if is_at_origin(body.pose[None])[0] else body
