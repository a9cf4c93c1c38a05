"""The topics that tell of people and things. The nodes and recordings share this."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.layout import DEFAULT_FRAME, Topics, in_3d, obstacle_topics
from swarm_density_control.messages.poses import encode_pose_array, read_pose_array
from swarm_density_control.messages.scans import LASER_SCAN, decode_scan, encode_scan
from swarm_density_control.messages.transforms import (
    TfFrame,
    TransformTree,
    encode_links,
    newest_poses,
    relative,
)
from swarm_density_control.perception.conventions import tracker_positions
from swarm_density_control.perception.lidar.sweeps import Mount, Scan, Sightings
from swarm_density_control.scenario.names import is_pattern
from swarm_density_control.scenario.pose_types import POSE_ARRAY, TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario

WALKERS = "swarm/walkers"

# A TurtleBot3's drivers give their scans this frame, without the robot's prefix.
BARE_FRAME = "base_scan"

_BODY_FRAMES = ("", "base_link", "base_footprint")
# The cosine of the most that a lidar may be tilted.
_LEVEL = 0.95


class SurroundingTopics:
    """people: `topics.obstacles`. walkers: where simulated people really are, for reports.

    scans: one for each robot. mounts: the `tf_static` of each robot, and then the shared one.
    problems: why the newest scan of a robot could not be used.
    """

    def __init__(self, scenario: Scenario, has_tf: bool = True) -> None:
        self._scenario, self._tree, self._has_tf = scenario, TransformTree(), has_tf
        self._traced: dict[tuple[int, str], Mount] = {}
        self.problems: dict[int, str] = {}
        self.people = obstacle_topics(scenario)
        self.walkers = Topics([WALKERS] if scenario.simulator.walkers else [], POSE_ARRAY)
        parts = scenario.parts if scenario.has_scans else ()
        self._robots = [(name, kind) for *_, kind in parts for name in kind.robot_names]
        scans, mounts = [], []
        for name, kind in self._robots:
            scans.append("" if is_pattern(name) else kind.topics.scan.replace("{name}", name))
            before, found, _ = f"/{scans[-1]}".partition(f"/{name}/")
            is_needed = found and not kind.robot.lidar_pose
            mounts.append(f"{before}/{name}/tf_static"[1:] if is_needed else "")
        if any(kind.topics.scan and not kind.robot.lidar_pose for *_, kind in parts):
            mounts.append("/tf_static")
        self.scans = Topics(scans, LASER_SCAN)
        self.mounts = Topics(mounts if self._has_tf else [], TF_MESSAGE, True, True)

    def take_over(self, earlier: "SurroundingTopics") -> None:
        """Keep the fixed links that have come, because each is sent only once."""
        self._tree = earlier._tree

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
            yield self.scans, scan.robot, encode_scan(stamp_ns, scan)

    def bare_frame_links(self) -> dict[int, bytes]:
        """For each simulated lidar with that habit, the `tf_static` that places it."""
        links, centred = {}, np.array([0, 0, 0, 0, 0, 0, 1.0])
        for robot, (name, kind) in enumerate(self._robots if self._has_tf else ()):
            if kind.topics.scan and kind.simulator.lidar != "rplidar" and not kind.robot.lidar_pose:
                body = kind.topics.body_frame.replace("{name}", name)
                links[robot] = encode_links(0, body, [(f"{name}/{BARE_FRAME}", centred)])
        return links

    def read_walkers(self, payload: bytes) -> Floats | None:
        with suppress(ValueError):
            return read_pose_array(payload)[2][:, : self._scenario.pose_dimension]
        return None

    def read_mounts(
        self, topics: Sequence[int], payloads: Sequence[bytes], ros1: bool = False
    ) -> None:
        if payloads:
            self._tree.update([self.mounts.names[topic] for topic in topics], payloads, ros1)
            self._traced.clear()

    def read_scan(self, robot: int, payload: bytes, ros1: bool = False) -> Scan | None:
        try:
            scan = decode_scan(robot, payload, ros1)
            if (robot, scan.frame) not in self._traced:
                self._traced[robot, scan.frame] = self._mount(robot, scan.frame)
        except ValueError as error:
            self.problems[robot] = f"{self.scans.names[robot]} cannot be used: {error}."
            return None
        self.problems.pop(robot, None)
        return replace(scan, mount=self._traced[robot, scan.frame])

    def _mount(self, robot: int, frame: str) -> Mount:
        name, kind = self._robots[robot]
        if kind.robot.lidar_pose:
            return Mount.at(*kind.robot.lidar_pose)
        body = kind.topics.body_frame.replace("{name}", name).lstrip("/")
        if frame == body or frame.rpartition("/")[2] in _BODY_FRAMES:
            return Mount()
        if not self._has_tf:
            raise ValueError(
                f"without tf2_msgs, its frame {frame!r} has no place. Set robot.lidar_pose"
            )
        # Some drivers leave the robot's prefix off their frame, as a TurtleBot3's do.
        trees = self.mounts.names[robot].rpartition("/")[0], ""
        for tree, prefix in product(trees, (body.rpartition("/")[0], name, "")):
            chain, root = self._tree.chain(TfFrame(tree, f"{prefix}/{frame}".lstrip("/")))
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
