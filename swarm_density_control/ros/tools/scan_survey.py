"""What `doctor` makes of a few seconds of each robot's scans."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.bodies import Fleet, pick
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.perception.lidar.sweeps import Scan
from swarm_density_control.perception.near_docks import NearDocks
from swarm_density_control.scenario.schema import Scenario

# Seconds by which a stamp may differ from the arrival before it is of no use.
_SKEW = 0.5
# Shares of a full turn: the least that a lidar should cover, and the most that its robot may hide.
_COVERED, _HIDDEN = 0.75, 0.25


class ScanSurvey:
    def __init__(self, scenario: Scenario) -> None:
        self._timeout, self._radius = scenario.safety.pose_timeout, Fleet(scenario).radius
        self._arrivals: dict[int, list[float]] = defaultdict(list)
        self._newest: dict[int, Scan] = {}
        self._docks = NearDocks(scenario) if scenario.docks.listed else None

    def add(self, scans: Sequence[Scan], arrivals: Floats) -> None:
        for scan, arrival in zip(scans, arrivals.tolist(), strict=True):
            self._arrivals[scan.robot].append(arrival)
            self._newest[scan.robot] = scan

    def is_off_on_dock(self, robot: int, position: Floats) -> bool:
        """Whether a dock explains why no scan has come."""
        is_on_dock = self._docks and self._docks.are_on(position[None, :2])[0]
        return bool(is_on_dock) and robot not in self._newest

    def problems(self, robot: int, now: float) -> Iterator[str]:
        """What would hold this robot, or leave it blind."""
        if (scan := self._newest.get(robot)) is None:
            yield "scan: none arrived. Check that the lidar turns, and that its driver runs."
            return
        gap = float(np.diff([*self._arrivals[robot], now]).max())
        if gap > self._timeout + scan.duration:
            yield (
                f"scan: gaps of up to {gap:.2f} s would stop the robot. Check the network, or "
                "raise safety.pose_timeout."
            )
        if self._share_on_own_body(scan) > _HIDDEN:
            yield (
                "scan: many beams end inside robot.radius. Uncover the lidar, or correct "
                "robot.lidar_pose."
            )

    def remarks(self, robot: int) -> Iterator[str]:
        if (scan := self._newest.get(robot)) is None:
            return
        if not scan.readings()[1].any():
            yield "its lidar sees nothing at all. Walk up to it, to be sure that it works."
        if (share := len(scan.ranges) * abs(scan.angle_step) / (2 * np.pi)) < _COVERED:
            yield f"its lidar covers only {360 * share:.0f}°. Set robot.can_reverse to false."
        if abs(skew := scan.stamp - self._arrivals[robot][-1]) > _SKEW:
            yield (
                f"its scans are stamped {skew:+.1f} s from this computer's time. Unless its poses "
                "have the same clock, what it sees while turning is misplaced."
            )

    def _share_on_own_body(self, scan: Scan) -> float:
        (ranges, is_hit), scan = scan.readings(), scan.facing_forward()
        angle = scan.first_angle + scan.angle_step * np.arange(len(ranges))
        ends = scan.mount[:2] + rotate(np.outer(np.where(is_hit, ranges, 0), (1.0, 0)), angle)
        return float(np.mean(is_hit & (lengths(ends) < pick(self._radius, scan.robot))))
