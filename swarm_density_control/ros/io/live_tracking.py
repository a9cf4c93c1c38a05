"""Tracking the swarm from its pose topics."""

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.messages.layout import DEFAULT_FRAME, DecodedPoses
from swarm_density_control.robots.frames import FrameVote
from swarm_density_control.robots.state import PoseSamples
from swarm_density_control.robots.tracking import Tracker
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.pose_reader import PoseReader
from swarm_density_control.scenario.schema import Scenario

# Beyond this, a base such as diff_drive_controller would drop our stamped commands.
MAX_SKEW = 0.5


class LiveTracking:
    """Feeds a `Tracker`. Freshness goes by arrival, so another machine's clock cannot spoil it."""

    def __init__(self, node: Node, scenario: Scenario, notices: Notices) -> None:
        self._node = node
        self._notices = notices
        self._frames = FrameVote(scenario.robot_count, scenario.topics.frame)
        self._is_simulated_time = node.get_parameter("use_sim_time").value
        self.reader = PoseReader(node, scenario, notices.error)
        self.tracker = Tracker(scenario)
        self.newest_stamp = np.nan

    @property
    def frame(self) -> str:
        return self._frames.arena_frame or DEFAULT_FRAME

    def update(self, now: float) -> None:
        """Take in everything that has arrived. `now` is on the tracker's clock."""
        for decoded, age in self.reader.read():
            if not len(age):
                continue
            # Ages are in real seconds, which say nothing about simulated ones.
            age = np.zeros(len(age)) if self._is_simulated_time else np.maximum(age, 0)
            self._check_stamps(decoded, age)
            self.tracker.observe(self._in_arena_frame(decoded), now - age)
            self.newest_stamp = float(decoded.stamp[-1])

    def reset(self) -> None:
        """Forget every pose, including those not yet read."""
        self.reader.inbox.take()
        self.tracker.reset()

    def _in_arena_frame(self, decoded: DecodedPoses) -> PoseSamples:
        samples, frames = decoded.samples, self._frames
        strange = frames.strangers(samples.robot, decoded.frames, decoded.frame)
        if not strange.any():
            return samples
        robots = samples.robot[strange]
        self._notices.about_robots(
            "frame",
            robots,
            f"poses are in the frame {frames.frame_of(robots[0])!r}, but the arena is in "
            f"{frames.arena_frame!r}, so they are dropped. Transform them, or change topics.frame.",
        )
        position = np.where(strange[:, None], np.nan, samples.position)
        return PoseSamples(samples.robot, position, samples.heading)

    def _check_stamps(self, decoded: DecodedPoses, age: Floats) -> None:
        skew = decoded.stamp + age - self._node.get_clock().now().nanoseconds * 1e-9
        skewed = np.flatnonzero((np.abs(skew) > MAX_SKEW) & (decoded.stamp != 0))
        if len(skewed):
            self._notices.about_robots(
                "skew",
                decoded.samples.robot[skewed],
                f"clock skew: poses are stamped {skew[skewed[0]]:+.1f} s from this node's time. "
                "Control goes by arrival and carries on, but synchronise the clocks.",
            )
