"""The poses of a scenario's robots, from `/tf`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.poses import DecodedPoses, PoseSource
from swarm_density_control.messages import transforms
from swarm_density_control.messages.layout import Outgoing, Topics
from swarm_density_control.messages.poses import PoseBatch
from swarm_density_control.messages.transforms import ODOMETRY_FRAME, Edge, TfFrame, newest_poses
from swarm_density_control.perception.conventions import arena_poses, tracker_poses
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.pose_types import TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.topics import TopicSettings


class _Route(NamedTuple):
    """The chains from a body and from the arena's frame up to the root that they share."""

    body: list[Edge]
    arena: list[Edge]
    frame: str
    moving: Edge


class TreePoses(PoseSource):
    """Traces each `topics.body_frame` to `topics.frame`, or else to the root of its tree.

    A robot has a new pose when its moving link has. The other links hold until they are replaced:
    a localiser sends `map` → `odom` seldom, and stamps it ahead. The tracker sees when it stops.
    """

    names_robots = True
    depth = 1000  # One /tf carries the links of every robot, and of its wheels and sensors too.

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._tree = transforms.TransformTree()
        self._arrivals: Counter[TfFrame] = Counter()  # For localisers that send no stamps.
        self._names = self.topics.names + self.fixed.names
        trees = [topic.rpartition("/")[0] for topic in self.topics.names]
        names = scenario.robot_topics(scenario.topics.body_frame.lstrip("/"))
        self._bodies = list(map(TfFrame, cycle(trees), names))

    def take_over(self, earlier: "TreePoses") -> None:
        self._tree, self._arrivals = earlier._tree, earlier._arrivals

    @property
    def topics(self) -> Topics:
        template = self._scenario.topics.pose
        return self._topics("/tf" if template == TopicSettings.pose else template)

    @property
    def fixed(self) -> Topics:
        names = [name and f"{name}_static" for name in self.topics.names]
        return Topics(names, TF_MESSAGE, is_reliable=True, is_latched=True)

    def encode(self, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None) -> Outgoing:
        robots, pose = samples.robot.tolist(), np.hstack(tracker_poses(self._scenario, samples))
        links = [(self._bodies[robot].name, row) for robot, row in zip(robots, pose, strict=True)]
        if len(self.topics.names) == 1:
            return [(0, transforms.encode_links(stamp_ns, self._frame, links))]
        payloads = (transforms.encode_links(stamp_ns, self._frame, [link]) for link in links)
        return zip(robots, payloads, strict=True)

    def decode(self, topics: Sequence[int], payloads: Sequence[bytes]) -> DecodedPoses:
        """The newest pose of each robot that these messages move."""
        names = [self._names[topic] for topic in topics]
        fresh = {link.child for link in self._tree.update(names, payloads)}
        self._arrivals.update(fresh)
        routes = {
            robot: route
            for robot, body in enumerate(self._bodies)
            if body.name
            and isinstance(route := self._route(body), _Route)
            and route.moving.child in fresh
        }
        found = routes.values()
        pose = newest_poses([route.body for route in found])
        if any(route.arena for route in found):
            pose = transforms.relative(newest_poses([route.arena for route in found]), pose)
        pose[[route.moving.is_occluded[-1] for route in found]] = 0
        frames, frame = np.unique([route.frame for route in found], return_inverse=True)
        stamp = np.array([route.moving.stamp[-1] for route in found])
        batch = PoseBatch(stamp, frames.tolist(), frame, pose[:, :3], pose[:, 3:])
        message = np.array([route.moving.message[-1] for route in found], int)
        decoded = self._in_arena(np.array(list(routes), int), batch, message)
        odometry = self._odometry(decoded.samples.robot, list(found))
        localised = np.array([self._localised(route) for route in found])
        samples = replace(decoded.samples, odometry=odometry, localised=localised)
        return replace(decoded, samples=samples)

    def problems(self) -> list[str]:
        """What is wrong with the first robot that cannot be traced, once any link has come."""
        routes = (self._route(body) for body in self._bodies if body.name and self._tree.links)
        return [route for route in routes if isinstance(route, str)][:1]

    def _odometry(self, robot: Integers, routes: list[_Route]) -> Floats | None:
        """Each body's pose in its `odom`, which a localiser's corrections leave alone."""
        is_known = np.array([route.moving.is_odometry for route in routes], bool)
        if not is_known.any():
            return None
        pose = newest_poses([route.body[: route.body.index(route.moving) + 1] for route in routes])
        pose[~is_known] = np.nan
        body = arena_poses(self._scenario, robot, pose[:, :3], pose[:, 3:])
        return np.column_stack([body.position, body.heading])

    def _localised(self, route: _Route) -> float:
        """Changes with each message of the link that corrects the odometry. NaN if none does."""
        above = route.body[route.body.index(route.moving) + 1 :] + route.arena[::-1]
        link = next((link for link in above if not link.is_static), None)
        if link is None or not route.moving.is_odometry:
            return np.nan
        return float(link.stamp[-1]) or self._arrivals[link.child]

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
        if not (moving := self._tree.moving_link(chain)):
            return f"In {body.tree}/tf, {body.name!r} never moves. Check topics.body_frame."
        return _Route(chain, arena, frame or root.name, moving)
