"""The poses of a scenario's robots, from `/tf`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.messages import layout
from swarm_density_control.messages.poses import PoseBatch
from swarm_density_control.messages.transforms import (
    ODOMETRY_FRAME,
    Link,
    TfFrame,
    TransformTree,
    newest_poses,
    relative,
)
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.schema import Scenario


class _Route(NamedTuple):
    """The chains from a body and from the arena's frame up to the root that they share."""

    body: list[Link]
    arena: list[Link]
    frame: str
    moving: Link


class FramePoses:
    """Traces each `topics.body_frame` to `topics.frame`, or else to the root of its tree.

    A robot has a new pose when its moving link has. The other links hold for any time: a
    localiser sends `map` → `odom` seldom, and stamps it ahead.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._tree = TransformTree()
        trees = [topic.rpartition("/")[0] for topic in layout.pose_topics(scenario).names]
        names = scenario.robot_topics(scenario.topics.body_frame.lstrip("/"))
        self._bodies = [
            TfFrame(trees[robot % len(trees)], name) for robot, name in enumerate(names)
        ]

    def read(
        self, topics: Sequence[str], payloads: Sequence[bytes]
    ) -> tuple[layout.DecodedPoses, Integers]:
        """The newest pose of each robot that these messages move, and the message of each."""
        fresh = {link.child for link in self._tree.update(topics, payloads)}
        routes = {
            robot: route
            for robot, route in enumerate(map(self._route, self._bodies))
            if isinstance(route, _Route) and route.moving.child in fresh
        }
        found = routes.values()
        pose = newest_poses([route.body for route in found])
        if any(route.arena for route in found):
            pose = relative(newest_poses([route.arena for route in found]), pose)
        frames, frame = np.unique([route.frame for route in found], return_inverse=True)
        stamp = np.array([route.moving.stamp[-1] for route in found])
        batch = PoseBatch(stamp, frames.tolist(), frame, pose[:, :3], pose[:, 3:])
        message = np.array([route.moving.message[-1] for route in found], int)
        return layout.in_arena(self._scenario, np.array(list(routes), int), batch), message

    def problems(self) -> list[str]:
        """What is wrong with the first robot that cannot be traced, once any link has come."""
        routes = map(self._route, self._bodies if self._tree.links else ())
        return [route for route in routes if isinstance(route, str)][:1]

    def _route(self, body: TfFrame) -> _Route | str:
        """The route, or why there is none."""
        chain, root = self._tree.chain(body)
        if not chain:
            known = sorted(frame.name for frame in self._tree.links if frame.tree == body.tree)
            return (
                f"{body.tree}/tf has no frame {body.name!r}. Check topics.body_frame against "
                f"those that it has: {listing(known) or 'none'}."
            )
        frame = self._scenario.topics.frame.lstrip("/")
        arena, arena_root = self._tree.chain(TfFrame(body.tree, frame)) if frame else ([], root)
        if arena_root != root or (not frame and ODOMETRY_FRAME.search(root.name)):
            wanted = repr(frame) if frame else "a frame that the robots share"
            return (
                f"In {body.tree}/tf, {body.name!r} leads to {root.name!r} and not to {wanted}. "
                "Start the localiser, or change topics.frame."
            )
        while chain and arena and chain[-1] is arena[-1]:
            del chain[-1], arena[-1]
        changing = [link for link in chain if not link.is_static]
        if not changing:
            return f"In {body.tree}/tf, {body.name!r} never moves. Check topics.body_frame."
        # Some drivers repeat fixed links on /tf, so odometry goes before the nearest link.
        odometry = [link for link in changing if ODOMETRY_FRAME.search(link.parent.name)]
        return _Route(chain, arena, frame or root.name, (odometry or changing)[0])
