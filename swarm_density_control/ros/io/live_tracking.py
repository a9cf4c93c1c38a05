"""The swarm's state, from its topics of poses, batteries, obstacles and scans."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.links.poses import DecodedPoses
from swarm_density_control.links.table import link_for
from swarm_density_control.messages import layout
from swarm_density_control.messages.poses import is_at_origin, read_pose_array
from swarm_density_control.perception.conventions import arena_positions
from swarm_density_control.perception.frames import FrameVote, frame_problem
from swarm_density_control.perception.perception import Perception
from swarm_density_control.perception.two_levels import perception_for
from swarm_density_control.ros.io.hazards import NO_MESSAGES, HazardReader, hazard_topics
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.pose_topics import PoseReader
from swarm_density_control.ros.io.readings import ReadingReader
from swarm_density_control.ros.io.surroundings import ScanReader, live_surroundings
from swarm_density_control.ros.io.transport import BEST_EFFORT, Inbox
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part

# Seconds of skew that are worth a warning, and that would already mislead a base's timeout.
MAX_SKEW, _HARMLESS_SKEW = 0.5, 0.1


class LiveTracking:
    """Feeds a `Perception`. Freshness goes by arrival, so another machine's clock cannot spoil it.

    Stamps only show whether a delay grows. That needs times which pass as fast as the stamps do.
    `judges_delay` is asked after each reading whether they have.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        notices: Notices,
        judges_delay: Callable[[], bool] = lambda: True,
        perception: Perception | None = None,
    ) -> None:
        whole, scenario = scenario, real_part(scenario)
        self._node, self._scenario, self._notices = node, scenario, notices
        self._judges_delay = judges_delay
        self.frames = FrameVote(scenario.robot_count, scenario.topics.frame)
        self._is_simulated_time = node.get_parameter("use_sim_time").value
        self._link = link = link_for(scenario)
        self.reader = PoseReader(node, link.poses, notices.error)
        self._batteries = Inbox(node, link.batteries.names, link.batteries.type_name, BEST_EFFORT)
        # Unless the simulator's walkers are on it, the list is the user's, in a simulation too.
        lists, is_users = layout.obstacle_topics(scenario), not scenario.simulator.walkers
        self._obstacle_lists = Inbox(node, lists.names, lists.type_name, BEST_EFFORT, is_users)
        self.scans, self._hazards = ScanReader(node, scenario), HazardReader(node, scenario)
        # Only a controller makes a map, and it brings its own perception.
        self._readings = ReadingReader(node, scenario) if perception else None
        self.perception = perception or perception_for(whole)
        self.newest_stamp = np.nan
        # Infinite until a robot's first pose.
        self._stamps = np.full(scenario.robot_count, np.inf)
        self._skew = np.zeros(scenario.robot_count)
        self.has_own_clock = np.zeros(scenario.robot_count, bool)

    @property
    def frame(self) -> str:
        return self.frames.arena_frame or layout.DEFAULT_FRAME

    @property
    def pose_topics(self) -> layout.Topics:
        return self._link.poses.topics

    def listen_to_joined(self, scenario: Scenario) -> None:
        scenario = real_part(scenario)
        self._scenario, self._link = scenario, link_for(scenario)
        self.reader.follow(self._link.poses)
        self._batteries.follow(self._link.batteries.names)
        self.scans.follow(live_surroundings(scenario))
        self._hazards.inbox.follow(hazard_topics(scenario)[0])
        if self._readings:
            self._readings.follow(scenario)

    def update(self, now: float) -> None:
        """Take in everything that has arrived. `now` is on the tracker's clock."""
        for samples, times in self.arrivals(now):
            self.perception.observe_poses(samples, times)
        if self._readings and (taken := self._readings.read()):
            readings, ages = taken
            self.perception.observe_readings(readings, now - ages * (not self._is_simulated_time))

    def arrivals(self, now: float) -> Iterator[tuple[PoseSamples, Floats]]:
        """Read every topic, and give the poses with the times at which they arrived."""
        robots, payloads, _ = self._batteries.take()
        if robots:
            readings = self._link.decode_batteries(robots, payloads)
            self.perception.observe_charge(np.array(robots), readings, now)
        self.perception.observe_hazards(self._hazards.read(), now)
        scans, ages = self.scans.read()
        if scans and not self._judges_delay():
            scans = [replace(scan, stamp=np.nan) for scan in scans]
        self.perception.observe_scans(scans, now - (0 if self._is_simulated_time else ages))
        batches = [(decoded, age) for decoded, age in self.reader.read() if len(age)]
        for decoded, age in batches:
            # One message has one age and one stamp, and a large swarm has no time for more.
            age = age[:1] if self.reader.is_one_message else age
            # Ages are in real seconds, which say nothing about simulated ones.
            age = np.zeros(len(age)) if self._is_simulated_time else np.maximum(age, 0)
            if decoded is batches[-1][0] or not self.reader.is_one_message:
                self._check_stamps(decoded, age)
            self._name_occluded(decoded)
            if self._hazards.is_deaf:
                self._notices.error(NO_MESSAGES)
            if decoded.charge is not None:
                self.perception.observe_charge(decoded.samples.robot, decoded.charge, now)
            self.newest_stamp = float(decoded.stamp[-1])
            times = np.broadcast_to(now - age, len(decoded.stamp))
            stamp = decoded.stamp if self._judges_delay() else None
            yield replace(self._in_arena_frame(decoded), stamp=stamp), times
        # After the poses, which may be the first to name the arena's frame.
        for _, payload, waited in zip(*self._obstacle_lists.take(), strict=True):
            self._read_obstacles(payload, now - (0 if self._is_simulated_time else max(waited, 0)))

    def warnings(self, now: float) -> list[str]:
        return self.reader.problems() + self.scans.problems() + self.perception.warnings(now)

    def reset(self) -> None:
        """Forget every pose, including those not yet read."""
        for _ in self.reader.read():
            pass
        self._obstacle_lists.take()
        self.scans.read()
        self.perception.reset()

    def _read_obstacles(self, payload: bytes, time: float) -> None:
        scenario = self._scenario
        try:
            stamp, frame, pose = read_pose_array(payload)
        except ValueError:
            return
        if frame and not self.frames.is_decided:
            return
        if problem := frame_problem(frame, self.frames.arena_frame):
            self._notices.error(f"The list on {scenario.obstacle_topic} is dropped. It {problem}")
        else:
            position = arena_positions(scenario.tracker, pose[:, :3])
            self.perception.observe_obstacles(
                position, time, stamp if self._judges_delay() else np.nan
            )

    def _in_arena_frame(self, decoded: DecodedPoses) -> PoseSamples:
        samples, frames = decoded.samples, self.frames
        is_everyone = self.reader.is_one_message and len(samples.robot) == len(self._stamps)
        if is_everyone and frames.is_decided and decoded.frames == [frames.arena_frame]:
            return samples
        strange = frames.strangers(samples.robot, decoded.frames, decoded.frame)
        if not strange.any():
            return samples
        robots = samples.robot[strange]
        self._notices.about_robots(
            self._scenario,
            "frame",
            robots,
            f"poses are in the frame {frames.frame_of(robots[0])!r}, but the arena is in "
            f"{frames.arena_frame!r}, so they are dropped. Transform them, or change topics.frame.",
        )
        return replace(samples, position=np.where(strange[:, None], np.nan, samples.position))

    def _name_occluded(self, decoded: DecodedPoses) -> None:
        if decoded.raw is not None and (is_lost := np.isnan(decoded.samples.position[:, 0])).any():
            self._notices.about_robots(
                self._scenario,
                "origin",
                decoded.samples.robot[is_lost & is_at_origin(decoded.raw.position)],
                "a pose exactly at the origin was dropped, since that is how a tracker says that "
                "it cannot see a robot. Start a simulated robot a millimetre from there.",
            )

    def _check_stamps(self, decoded: DecodedPoses, age: Floats) -> None:
        """Old stamps blame the clock only if they were so from the start, or have gone back.

        Only a robot's newest pose can show that, because earlier ones may have waited in a queue.
        """
        stamp, robot = decoded.stamp[: len(age)], decoded.samples.robot
        rows, now = robot[: len(age)], self._node.get_clock().now().nanoseconds
        skew = stamp + age - now * 1e-9
        is_behind = (skew < -MAX_SKEW) & (stamp < self._stamps[rows])
        self._stamps[rows] = stamp
        is_behind &= stamp == self._stamps[rows]
        # One late pose is no sign of another clock, but two are.
        is_off = np.abs(np.maximum(skew, self._skew[rows])) > _HARMLESS_SKEW
        if not (self._is_simulated_time or self.reader.is_one_message):
            self.has_own_clock[rows], self._skew[rows] = is_off & (stamp != 0), skew
        is_skewed = (is_behind | (skew > MAX_SKEW)) & (stamp != 0)
        if is_skewed.any() and now:
            self._notices.about_robots(
                self._scenario,
                "skew",
                robot[np.broadcast_to(is_skewed, len(robot))],
                f"clock skew: poses are stamped {skew[is_skewed][0]:+.1f} s from this node's "
                "time. Control goes by arrival and carries on, but synchronise the clocks.",
            )
