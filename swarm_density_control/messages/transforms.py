"""`/tf` as bytes, and the tree of frames that it describes. Live topics and bags share this.

A pose is seven numbers: a position, then an xyzw quaternion.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.messages.cdr import Builder, Cursor
from swarm_density_control.messages.poses import POSE_DOUBLES, is_at_origin

ODOMETRY_FRAME = re.compile(r"odom(_combined|_frame)?$")
_PLACE = re.compile(r"(^|[/_])(world|map|earth|arena|mocap|vicon|optitrack|qualisys)(_\w+)?$", re.I)

# Old stamps that run on for this many seconds, with no newer one among them, show a clock set back.
_SECONDS_TO_BELIEVE = 0.25
_IDENTITY = np.array([0.0, 0, 0, 0, 0, 0, 1])


class TfFrame(NamedTuple):
    """`tree` is the namespace of the topic: robots with a `/tf` each may use the same names."""

    tree: str
    name: str


@dataclass(frozen=True, eq=False)
class Edge:
    """A frame's poses in its parent, from a batch of messages."""

    topic: str
    parent: TfFrame
    child: TfFrame
    message: Integers  # [M], rising indices into the batch
    stamp: Floats  # [M]
    pose: Floats  # [M, 7]

    @property
    def is_static(self) -> bool:
        return self.topic.endswith("static")

    @property
    def is_odometry(self) -> bool:
        return bool(ODOMETRY_FRAME.search(self.parent.name))

    @property
    def is_occluded(self) -> Flags:
        """For the link that moves a body, which of its poses say "not seen"."""
        return is_at_origin(self.pose) & (not self.is_odometry)


class TransformTree:
    """Takes batches of messages in turn. A link holds until a newer one for its frame comes."""

    def __init__(self) -> None:
        self.links: dict[TfFrame, Edge] = {}
        # For each frame of the last batch, its pose before that batch.
        self._earlier: dict[TfFrame, Floats] = {}
        self._changes: Counter[TfFrame] = Counter()
        self._behind_since: dict[TfFrame, float] = {}

    def update(
        self, topics: Sequence[str], payloads: Sequence[bytes], ros1: bool = False
    ) -> list[Edge]:
        """Take in messages, each with its topic, and give the links that are news."""
        rivals = defaultdict(list)
        for link in decode_links(topics, payloads, ros1):
            rivals[link.child].append(link)
        links = [link for group in rivals.values() for link in self._in_time(group)]
        self._earlier = {
            link.child: self.links[link.child].pose[-1]
            if link.child in self.links
            else link.pose[0]
            for link in links
        }
        for link in links:
            if self._changes[link.child] < 2:
                poses = np.vstack([self._earlier[link.child], link.pose])
                self._changes[link.child] += int((poses[1:] != poses[:-1]).any(axis=1).sum())
            self.links[link.child] = link
        return links

    def moving_link(self, chain: Sequence[Edge]) -> Edge | None:
        """The link whose news is news of the body, since some drivers repeat fixed links on /tf.

        It is the odometry, or else the nearest link that is seen to move, or else the one by
        which the body hangs from a place such as `world`.
        """
        links = [link for link in chain if not link.is_static]
        ranked = [link for link in links if link.is_odometry]
        ranked += [link for link in links if self._changes[link.child] > 1]
        ranked += [link for link in links[::-1] if not is_place(link.child.name)]
        return next(iter(ranked + links), None)

    def chain(self, frame: TfFrame) -> tuple[list[Edge], TfFrame]:
        """The links from a frame upwards, and the root that they end at."""
        links: dict[TfFrame, Edge] = {}
        while frame in self.links and frame not in links:
            links[frame] = self.links[frame]
            frame = links[frame].parent
        return list(links.values()), frame

    def trace(self, link: Edge) -> tuple[TfFrame, Floats]:
        """The root above a link of the last batch, and the link's poses in that root."""
        pose = link.pose
        chain, root = self.chain(link.parent)
        for above in chain:
            held = above.pose[-1:]
            if above.child in self._earlier:
                known = np.vstack([self._earlier[above.child], above.pose])
                held = known[np.searchsorted(above.message, link.message, side="right")]
            pose = compose(held, pose)
        return root, pose

    def _in_time(self, rivals: list[Edge]) -> list[Edge]:
        """One frame's links without the poses that newer ones have outdated, the newest last."""
        if not any(link.is_static for link in rivals):
            order = np.argsort(np.concatenate([link.message for link in rivals]), kind="stable")
            stamp, keep = (
                np.concatenate([link.stamp for link in rivals]),
                np.empty(len(order), bool),
            )
            keep[order] = self._are_news(rivals[0].child, stamp[order])
            if not keep.all():
                ends = np.cumsum([len(link.stamp) for link in rivals])
                rivals = [
                    replace(
                        link, message=link.message[at], stamp=link.stamp[at], pose=link.pose[at]
                    )
                    for link, at in zip(rivals, np.split(keep, ends[:-1]), strict=True)
                    if at.any()
                ]
        return sorted(rivals, key=lambda link: link.message[-1])

    def _are_news(self, frame: TfFrame, stamps: Floats) -> Flags:
        held, keep = self.links.get(frame), np.ones(len(stamps), bool)
        newest = held.stamp[-1] if held and not held.is_static else -np.inf
        for at, stamp in enumerate(stamps.tolist()):
            if stamp < newest:
                since = self._behind_since[frame] = min(self._behind_since.get(frame, stamp), stamp)
                keep[at] = stamp - since >= _SECONDS_TO_BELIEVE
            if keep[at]:
                newest = stamp
                self._behind_since.pop(frame, None)
        return keep


def is_place(frame: str) -> bool:
    return bool(_PLACE.search(frame) or ODOMETRY_FRAME.search(frame))


def newest_poses(chains: Sequence[Sequence[Edge]]) -> Floats:
    """For each chain, the newest pose of its first frame in its root."""
    pose = np.tile(_IDENTITY, (len(chains), 1))
    for level in zip_longest(*chains):
        pose = compose(np.array([link.pose[-1] if link else _IDENTITY for link in level]), pose)
    return pose


def compose(outer: Floats, inner: Floats) -> Floats:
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


def relative(origin: Floats, pose: Floats) -> Floats:
    """Poses as seen from `origin`, where both are given in one frame."""
    turned_back = origin * (0, 0, 0, -1, -1, -1, 1)
    return compose(turned_back, pose - origin * (1, 1, 1, 0, 0, 0, 0))


def encode_links(stamp_ns: int, parent: str, children: Iterable[tuple[str, Floats]]) -> bytes:
    """One TFMessage, from each child's name and pose."""
    builder, rows = Builder(), list(children)
    builder.number("I", len(rows))
    for child, pose in rows:
        builder.header(stamp_ns, parent)
        builder.string(child)
        builder.number("d", *pose)
    return bytes(builder.data)


def decode_links(
    topics: Sequence[str], payloads: Sequence[bytes], ros1: bool = False
) -> list[Edge]:
    """The n-th transform of every message is read at once. Malformed ones are left out."""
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
                frames = parents[parent[at]].lstrip("/"), children[child[at]].lstrip("/")
                names = (str(distinct[topic[at]]), *frames)
                parts[names].append((group, stamp[group], pose[group]))
        place += 1
    return [_link(*names, pieces) for names, pieces in parts.items()]


def _link(
    topic: str, parent: str, child: str, pieces: Sequence[tuple[Integers, Floats, Floats]]
) -> Edge:
    tree = topic.rpartition("/")[0]
    message, stamp, pose = (np.concatenate(column) for column in zip(*pieces, strict=True))
    order = np.argsort(message, kind="stable")
    frames = TfFrame(tree, parent), TfFrame(tree, child)
    return Edge(topic, *frames, message[order], stamp[order], pose[order])
