"""Poses on a topic for each robot, or in one array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.messages import poses
from swarm_density_control.messages.crazyflie import decode_named_poses, encode_named_poses
from swarm_density_control.messages.layout import DEFAULT_FRAME, Outgoing, Topics, in_batches
from swarm_density_control.perception.conventions import arena_poses, tracker_poses
from swarm_density_control.perception.odometry import odometry_to_world, world_to_odometry
from swarm_density_control.scenario.schema import Scenario


@dataclass(frozen=True)
class DecodedPoses:
    """Arena poses, each with its stamp in seconds and an index into `frames`.

    raw: the same poses as the tracker sent them, except for a cloud.
    charge: each pose's battery reading, if a cloud has them.
    message: which of the decoded messages gave each pose.
    """

    samples: PoseSamples
    stamp: Floats
    frames: list[str]
    frame: Integers
    raw: poses.PoseBatch | None = None
    charge: Floats | None = None
    message: Integers | int = 0


class PoseSource:
    """A topic for each robot. Other sources override what they do differently."""

    is_one_message = False  # One message holds the swarm, and is decoded by itself.
    names_robots = False  # So several publishers may share a topic.
    carries_charge = False
    depth = 8  # Messages per topic that may wait for a step.
    precision: type = np.float64

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._frame = scenario.topics.frame or DEFAULT_FRAME

    def take_over(self, earlier: Any) -> None:
        """Keep what the source that this one replaces has heard, and what will not come again."""

    @property
    def topics(self) -> Topics:
        return self._topics(self._scenario.topics.pose)

    @property
    def fixed(self) -> Topics:
        """Latched topics that are needed too. In `decode`, their indices follow `topics`."""
        return Topics([], "")

    def problems(self) -> list[str]:
        """Why some robots get no pose although messages come."""
        return []

    def encode(self, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None) -> Outgoing:
        """These arena poses as the tracker would send them. `charge` has a row for every robot."""
        scenario, frame = self._scenario, self._frame
        if scenario.topics.pose_kind.has_own_origin:
            samples, frame = world_to_odometry(scenario, samples), "odom"
        pose = tracker_poses(scenario, samples)
        payloads = poses.encode_poses(scenario.topics.pose_type, stamp_ns, frame, *pose)
        return zip(samples.robot.tolist(), payloads, strict=True)

    def batches(self, topics: Sequence[int]) -> Iterable[list[int]]:
        """Which of the messages that came on these topics to `decode` together."""
        return in_batches(len(topics), singly=self.is_one_message)

    def decode(self, topics: Sequence[int], payloads: Sequence[bytes]) -> DecodedPoses:
        """Raises InputError for a message that does not fit the swarm."""
        batch = poses.decode_poses(self._scenario.topics.pose_type, payloads)
        decoded = self._in_arena(np.array(topics), batch, np.arange(len(topics)))
        if not self._scenario.topics.pose_kind.has_own_origin:
            return decoded
        # Each robot's odometry has a frame of its own, which says nothing about the arena's.
        samples = odometry_to_world(self._scenario, decoded.samples)
        return replace(decoded, samples=samples, frames=[""] * len(batch.frames))

    def _topics(self, template: str) -> Topics:
        names = self._scenario.robot_topics(template) if "{name}" in template else [template]
        return Topics(names, self._scenario.topics.pose_type)

    def _in_arena(
        self, robot: Integers, batch: poses.PoseBatch, message: Integers | int = 0
    ) -> DecodedPoses:
        """A pose that says "not seen" gives a NaN position."""
        kind = self._scenario.topics.pose_kind
        unusable = poses.is_occluded(batch, kind.has_own_origin or kind.is_tree)
        unusable |= ~np.isfinite(batch.position).all(axis=1)
        position = np.where(unusable[:, None], np.nan, batch.position)
        samples = arena_poses(self._scenario, robot, position, batch.orientation)
        return DecodedPoses(samples, batch.stamp, batch.frames, batch.frame, batch, None, message)


class ArrayPoses(PoseSource):
    is_one_message = True

    def encode(self, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None) -> Outgoing:
        rows = np.full((self._scenario.robot_count, poses.POSE_DOUBLES), np.nan)
        rows[samples.robot] = np.hstack(tracker_poses(self._scenario, samples))
        return [(0, poses.encode_pose_array(stamp_ns, self._frame, rows[:, :3], rows[:, 3:]))]

    def decode(self, topics: Sequence[int], payloads: Sequence[bytes]) -> DecodedPoses:
        batch, count = poses.decode_pose_array(payloads[0]), self._scenario.robot_count
        if len(batch.stamp) != count:
            raise InputError(
                f"{self._scenario.topics.pose} holds {len(batch.stamp)} poses for {count} robots, "
                "so nobody's is known. Publish one for each in name order, with NaN for the unseen."
            )
        return self._in_arena(np.arange(count), batch)


class NamedPoses(PoseSource):
    """Crazyswarm2's `/poses`. It leaves out a body that is unseen, and may hold strangers."""

    is_one_message = names_robots = True

    def encode(self, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None) -> Outgoing:
        names = map(self._scenario.robot_name, samples.robot.tolist())
        pose = np.hstack(tracker_poses(self._scenario, samples))
        return [(0, encode_named_poses(stamp_ns, self._frame, zip(names, pose, strict=True)))]

    def decode(self, topics: Sequence[int], payloads: Sequence[bytes]) -> DecodedPoses:
        try:
            stamp, frame, found = decode_named_poses(payloads[0])
        except ValueError as error:
            raise InputError(f"A NamedPoseArray is malformed: {error}.") from None
        names = self._scenario.robot_names
        robot = np.flatnonzero([name in found for name in names])
        pose = np.reshape([found[names[at]] for at in robot], (-1, poses.POSE_DOUBLES))
        batch = poses.PoseBatch(
            np.full(len(robot), stamp), [frame], 0 * robot, *np.hsplit(pose, [3])
        )
        return self._in_arena(robot, batch)
