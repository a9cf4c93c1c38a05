"""Robots in `/tf`: finds their frames, and traces each back to the root of its tree."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.messages.cdr import Cursor
from swarm_density_control.messages.poses import POSE_DOUBLES
from swarm_density_control.recording.streams import Kind, Stream

TRANSFORM_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_BODY = re.compile(r"base_(link|footprint)$")
_ODOMETRY = re.compile(r"odom(_combined|_frame)?$")
_PLACE = re.compile(r"(^|[/_])(world|map|earth|arena|mocap|vicon|optitrack|qualisys)(_\w+)?$", re.I)

_Frame = tuple[str, str]  # The tree, which is the topic's namespace, and the frame's name.


@dataclass(frozen=True)
class Link:
    """A frame's poses in its parent, from a batch of messages."""

    message: Integers  # [M], rising
    stamp: Floats  # [M]
    pose: Floats  # [M, 7]


class Transforms:
    """Takes batches of messages in turn, and remembers the tree between them."""

    def __init__(self) -> None:
        self._parents: dict[_Frame, str] = {}
        self._latest: dict[_Frame, Floats] = {}

    def robots(
        self, topics: list[str], payloads: list[bytes], ros1: bool
    ) -> Iterator[tuple[Stream, Link]]:
        links: dict[_Frame, Link] = {}
        moving = []
        for (topic, parent, child), link in _decode(topics, payloads, ros1).items():
            frame = topic.rpartition("/")[0], child
            if not topic.endswith("static"):
                moving.append((topic, parent, frame, link))
            self._parents[frame], links[frame] = parent, link
        for topic, parent, frame, link in moving:
            if self._is_robot(frame, parent):
                root, traced = self._trace((frame[0], parent), link, links)
                kind = Kind.ODOMETRY_TRANSFORM if _ODOMETRY.search(root) else Kind.TRANSFORM
                yield Stream(kind, topic, frame[1], root), traced
        self._latest.update({frame: link.pose[-1].copy() for frame, link in links.items()})

    def _is_robot(self, frame: _Frame, parent: str) -> bool:
        tree, child = frame
        if _BODY.search(parent) or (_is_place(child) and not _BODY.search(child)):
            return False
        return bool(_BODY.search(child)) or _is_place(parent) or (tree, parent) not in self._parents

    def _trace(self, frame: _Frame, link: Link, links: dict[_Frame, Link]) -> tuple[str, Link]:
        """The root above a frame, and the link's poses in that root."""
        seen = set()
        while frame in self._parents and frame not in seen:
            seen.add(frame)
            above = links.get(frame, Link(np.empty(0, int), np.empty(0), np.empty((0, 7))))
            poses = np.vstack([self._latest.get(frame, above.pose[:1]), above.pose])
            held = poses[np.searchsorted(above.message, link.message, side="right")]
            link = Link(link.message, link.stamp, _compose(held, link.pose))
            frame = frame[0], self._parents[frame]
        return frame[1], link


def _is_place(frame: str) -> bool:
    return bool(_PLACE.search(frame) or _ODOMETRY.search(frame))


def _decode(topics: list[str], payloads: list[bytes], ros1: bool) -> dict[tuple[str, ...], Link]:
    """By topic, parent and child. The n-th transform of every message is read at once."""
    cursor = Cursor(payloads, ros1)
    counts = cursor.integer()
    distinct, topic = np.unique(topics, return_inverse=True)
    parts = defaultdict(list)
    place = 0
    while (cursor.valid & (counts > place)).any():
        cursor.valid &= counts > place
        stamp, parents, parent = cursor.header()
        children, child = cursor.string()
        pose = cursor.doubles(POSE_DOUBLES)
        rows = np.flatnonzero(cursor.valid)
        key = ((topic * len(parents) + parent) * len(children) + child)[rows]
        order = np.argsort(key, kind="stable")
        for group in np.split(rows[order], np.flatnonzero(np.diff(key[order])) + 1):
            if len(group):
                at = group[0]
                names = str(distinct[topic[at]]), parents[parent[at]], children[child[at]]
                link = Link(group, stamp[group], pose[group])
                parts[names[0], names[1].lstrip("/"), names[2].lstrip("/")].append(link)
        place += 1
    return {names: _join(links) for names, links in parts.items()}


def _join(links: list[Link]) -> Link:
    message = np.concatenate([link.message for link in links])
    order = np.argsort(message, kind="stable")
    stamp = np.concatenate([link.stamp for link in links])
    return Link(message[order], stamp[order], np.vstack([link.pose for link in links])[order])


def _compose(outer: Floats, inner: Floats) -> Floats:
    """Poses in a frame, given that frame's poses. SciPy's rotations would refuse a NaN."""
    with np.errstate(all="ignore"):
        turn = outer[:, 3:] / np.linalg.norm(outer[:, 3:], axis=1, keepdims=True)
        axis, scalar = turn[:, :3], turn[:, 3:]
        point, inner_axis, inner_scalar = inner[:, :3], inner[:, 3:6], inner[:, 6:]
        turned = point + 2 * np.cross(axis, np.cross(axis, point) + scalar * point)
        return np.hstack(
            [
                outer[:, :3] + turned,
                scalar * inner_axis + inner_scalar * axis + np.cross(axis, inner_axis),
                scalar * inner_scalar - (axis * inner_axis).sum(axis=1, keepdims=True),
            ]
        )
