"""What a few seconds of poses say about a tracker and the robots in its view."""

from collections.abc import Iterator

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.airspace import bounds_of
from swarm_density_control.fleet.bodies import Fleet, column, pick
from swarm_density_control.fleet.contacts import touching_pairs
from swarm_density_control.links.poses import DecodedPoses
from swarm_density_control.perception.conventions import UPRIGHT, body_axes, fitting_up_axes
from swarm_density_control.perception.frames import FrameVote
from swarm_density_control.ros.io.live_tracking import MAX_SKEW
from swarm_density_control.scenario.schema import Scenario

# Metres: a floor farther than this along +z may be the view of a camera that looks down.
_CEILING = 1.0
_FRAMES = {"z": "z-up", "y": "y-up", "-z": "upside down, with z pointing at the floor"}


class PoseSurvey:
    """`samples` counts each robot's poses, and `position` is the last good one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        count, self._fleet = scenario.robot_count, Fleet(scenario)
        self._scale = self._fleet.each(lambda kind: kind.tracker.scale)
        self._is_z_up = self._fleet.each(lambda kind: kind.tracker.up_axis == "z")
        self._frames = FrameVote(count, scenario.topics.frame)
        self.samples, self._dropped = np.zeros(count, int), np.zeros(count, int)
        self._first, self._last = np.full(count, np.inf), np.full(count, -np.inf)
        self.position = np.full((count, scenario.pose_dimension), np.nan)
        self._heading, self._skew = np.zeros(count), np.zeros(count)
        self._is_stranger = np.zeros(count, bool)
        # As the tracker sent them, but in metres.
        self._raw_position = np.full((count, 3), np.nan)
        self._raw_orientation = np.full((count, 4), np.nan)

    def add(self, decoded: DecodedPoses, arrival: Floats) -> None:
        samples = decoded.samples
        robot, is_good = samples.robot, np.isfinite(samples.position).all(axis=1)
        np.add.at(self.samples, robot, 1)
        np.add.at(self._dropped, robot, ~is_good)
        np.minimum.at(self._first, robot, arrival)
        self._last[robot] = arrival
        self.position[robot[is_good]] = samples.position[is_good]
        self._heading[robot[is_good]] = samples.heading[is_good]
        self._skew[robot] = np.where(decoded.stamp == 0, 0, decoded.stamp - arrival)
        self._is_stranger[robot] = self._frames.strangers(robot, decoded.frames, decoded.frame)
        if raw := decoded.raw:
            scale = column(pick(self._scale, robot[is_good]))
            self._raw_position[robot[is_good]] = raw.position[is_good] * scale
            self._raw_orientation[robot[is_good]] = raw.orientation[is_good]

    def frame_problems(self) -> list[str]:
        """Whether the robots stand upright and level only with another `tracker.up_axis`."""
        problems = []
        for part in self._scenario.parts:
            poses = self._raw_position[part.rows], self._raw_orientation[part.rows]
            fitting = fitting_up_axes(*poses, may_fly=self._scenario.pose_dimension > 2)
            chosen = part.scenario.tracker.up_axis
            # A camera that looks down may define the bodies with z down too, which looks like z up.
            if fitting and chosen not in fitting and not (chosen == "-z" and "z" in fitting):
                axis = fitting[0]
                advice = f"Set {part.key('tracker.up_axis')} to {axis}."
                problems.append(f"frame: the tracker's frame is {_FRAMES[axis]}. {advice}")
        return problems

    def remarks(self) -> list[str]:
        height = self._raw_position[np.isfinite(self._raw_position[:, 2]) & self._is_z_up, 2]
        is_floor = self._scenario.pose_dimension < 3
        if is_floor and len(height) and height.min() > _CEILING and not self.frame_problems():
            return [
                f"The robots are at z = {height.mean():.1f} m. If a camera looks down on them, "
                "its frame is upside down: set tracker.up_axis to -z."
            ]
        return []

    def problems(self, explained: set[int]) -> Iterator[tuple[int, str]]:
        """Each robot's own. The silence of the `explained` ones has been accounted for."""
        scenario, world = self._scenario, world_of(self._scenario)
        is_heard, is_placed = self.samples > 0, np.isfinite(self.position).all(axis=1)
        rate = (self.samples - 1) / np.maximum(self._last - self._first, 1e-9)
        needed = max(scenario.control.rate / 2, 2 / scenario.safety.pose_timeout)
        for robot in set(_robots(~is_heard)) - explained:
            yield robot, "rate: no pose arrived. Check that the tracker sees the robot."
        for robot in _robots(is_heard & (rate < 0.9 * needed)):
            yield robot, f"rate: poses come at {rate[robot]:.1f} Hz. Send {needed:g} Hz or more."
        for robot in _robots(self._dropped > 0.1 * self.samples):
            share = self._dropped[robot] / self.samples[robot]
            yield robot, f"pose: {share:.0%} are NaN or occluded. Check the robot's markers."
        for robot in _robots(~self._fleet.can_steer(self._heading)):
            yield robot, "heading: there is none. Track it, or set robot.command_frame to world."
        for robot in _robots(self._is_stranger):
            frames = f"{self._frames.frame_of(robot)!r}, not {self._frames.arena_frame!r}"
            yield robot, f"frame: poses are in {frames}. Transform them, or change topics.frame."
        for robot in _robots(np.abs(self._skew) > MAX_SKEW):
            advice = "Synchronise the clocks, or look for a delay."
            yield robot, f"clock skew: stamps are {self._skew[robot]:+.1f} s off. {advice}"
        for robot in _robots(is_placed & ~bounds_of(scenario).contains(self.position)):
            place = self.position[robot].round(2).tolist()
            advice = "Check arena.center and tracker.scale."
            yield robot, f"position: {place} is outside the arena. {advice}"
        if not self.frame_problems():
            is_flipped = body_axes(self._raw_orientation)[1][:, 2] < -UPRIGHT
            for robot in _robots(is_flipped & self._is_z_up):
                yield robot, "frame: its marker is upside down. Define it again, with z up."
        if scenario.bulkiest.radius:
            for robot, other in touching_pairs(world, self.position, self._fleet.radius):
                yield robot, f"position: it overlaps {scenario.robot_name(other)}. Move them apart."


def _robots(flags: Flags) -> list[int]:
    return np.flatnonzero(flags).tolist()
