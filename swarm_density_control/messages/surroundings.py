"""The topics that tell of people and things. The nodes and recordings share this."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.layout import DEFAULT_FRAME, Topics, in_3d, obstacle_topics
from swarm_density_control.messages.poses import encode_pose_array, read_pose_array
from swarm_density_control.messages.scans import LASER_SCAN, decode_scan, encode_scan
from swarm_density_control.messages.transforms import (
    TfFrame,
    TransformTree,
    newest_poses,
    relative,
)
from swarm_density_control.perception.conventions import tracker_positions
from swarm_density_control.perception.lidar.sweeps import Mount, Scan, Sightings
from swarm_density_control.scenario.names import is_pattern
from swarm_density_control.scenario.pose_types import POSE_ARRAY, TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario

WALKERS = "swarm/walkers"

_BODY_FRAMES = ("", "base_link", "base_footprint")
# The cosine of the most that a lidar may be tilted.
_LEVEL = 0.95


class _Lidar(NamedTuple):
    robot: int
    body_frame: str
    mount: Mount | None


class SurroundingTopics:
    """people: `topics.obstacles`. walkers: where simulated people really are, for reports.

    problems: why the newest scan of a robot could not be used.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._tree = TransformTree()
        self._mounts: dict[tuple[str, str], Mount] = {}
        self.problems: dict[int, str] = {}
        self.people = obstacle_topics(scenario)
        self.walkers = Topics([WALKERS] if scenario.simulator.walkers else [], POSE_ARRAY)
        self.change(scenario)

    def change(self, scenario: Scenario) -> None:
        """Follow a live change, by which robots may have joined."""
        self._scenario = scenario
        self._lidars = {
            kind.topics.scan.replace("{name}", name): _Lidar(
                row,
                kind.topics.body_frame.replace("{name}", name).lstrip("/"),
                Mount(*kind.robot.lidar_pose) if kind.robot.lidar_pose else None,
            )
            for _, rows, kind in scenario.parts
            if kind.topics.scan
            for row, name in enumerate(kind.robot_names, rows.start)
            if not is_pattern(name)
        }
        self.scans = Topics(list(self._lidars), LASER_SCAN)
        self.robots = [lidar.robot for lidar in self._lidars.values()]
        unplaced = [topic for topic, lidar in self._lidars.items() if lidar.mount is None]
        trees = dict.fromkeys(tree for topic in unplaced for tree in self._trees(topic))
        self.mounts = Topics([f"{tree}/tf_static" for tree in trees], TF_MESSAGE, True, True)

    def encode(self, stamp_ns: int, seen: Sightings) -> Iterator[tuple[Topics, int, bytes]]:
        """What a simulation sends, each with its group and its place in that."""
        scenario = self._scenario
        frame = scenario.topics.frame or DEFAULT_FRAME
        if seen.people is not None:
            position = tracker_positions(scenario.tracker, in_3d(seen.people))
            yield self.people, 0, encode_pose_array(stamp_ns, frame, position, 0 * position[:, 0])
        if seen.walkers is not None and self.walkers.names:
            position = in_3d(seen.walkers)
            yield self.walkers, 0, encode_pose_array(stamp_ns, frame, position, 0 * position[:, 0])
        for scan in seen.scans:
            if scan.robot in self.robots:
                yield self.scans, self.robots.index(scan.robot), encode_scan(stamp_ns, scan)

    def read_walkers(self, payload: bytes) -> Floats | None:
        with suppress(ValueError):
            return read_pose_array(payload)[2][:, : self._scenario.pose_dimension]
        return None

    def read_mounts(
        self, topics: Sequence[str], payloads: Sequence[bytes], ros1: bool = False
    ) -> None:
        if payloads:
            self._tree.update(topics, payloads, ros1)
            self._mounts.clear()

    def read_scan(self, topic: str, payload: bytes, ros1: bool = False) -> Scan | None:
        lidar = self._lidars[topic]
        try:
            scan = decode_scan(lidar.robot, payload, ros1)
            mount = lidar.mount or self._mounts.get((topic, scan.frame))
            if mount is None:
                mount = self._mounts[topic, scan.frame] = self._traced(topic, scan.frame)
        except ValueError as error:
            self.problems[lidar.robot] = f"{topic} cannot be used: {error}."
            return None
        self.problems.pop(lidar.robot, None)
        return replace(scan, mount=mount)

    def _trees(self, topic: str) -> list[str]:
        """The namespaces whose `tf_static` may place a lidar: its robot's, and then the root."""
        name = self._scenario.robot_name(self._lidars[topic].robot)
        before, found, _ = f"/{topic}".partition(f"/{name}/")
        return [f"{before}/{name}"[1:], ""] if found else [""]

    def _traced(self, topic: str, frame: str) -> Mount:
        body = self._lidars[topic].body_frame
        if frame == body or frame.rpartition("/")[2] in _BODY_FRAMES:
            return Mount()
        for tree in self._trees(topic):
            chain, root = self._tree.chain(TfFrame(tree, frame))
            if not chain:
                continue
            # Without the body's frame in it, the fixed links end where the robot's odometry does.
            to_body, body_root = self._tree.chain(TfFrame(tree, body))
            pose = relative(newest_poses([to_body * (body_root == root)]), newest_poses([chain]))
            x, y, _, i, j, k, w = pose[0].tolist()
            upright = 1 - 2 * (i * i + j * j)
            if not (abs(upright) > _LEVEL and np.isfinite(x + y)):
                raise ValueError(f"{tree}/tf_static does not hold {frame!r} level")
            yaw = float(np.arctan2(2 * (i * j + k * w), 1 - 2 * (j * j + k * k)))
            return Mount(x, y, yaw, float(np.sign(upright)))
        raise ValueError(
            f"no tf_static places its frame {frame!r} on the robot. Start robot_state_publisher, "
            "or set robot.lidar_pose"
        )
