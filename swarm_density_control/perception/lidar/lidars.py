"""Every robot's lidar, as one sense of the swarm."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.delay import Delays
from swarm_density_control.perception.lidar.floor import SPACING, Floor
from swarm_density_control.perception.lidar.sweeps import Hits, Scan, Sweeps
from swarm_density_control.perception.lidar.trail import Trail
from swarm_density_control.scenario.schema import Scenario

# Seconds. Scans are gathered for this long, so that a person is seen from all sides at once.
_BATCH = 0.095
# Seconds by which the time of a scan may be wrong.
_TIMING = 0.05
# A hit is compared with this many robots, since the nearest may not be the largest.
_NEIGHBOURS = 3


class Lidars:
    """Give the `trail` every pose."""

    def __init__(self, scenario: Scenario) -> None:
        count = scenario.robot_count
        self._timeout = scenario.safety.pose_timeout
        fleet = Fleet(scenario)
        self._radius = np.broadcast_to(fleet.radius, count)
        self._has_lidar: bool | Flags = fleet.each(lambda kind: bool(kind.topics.scan))
        self._plan = FloorPlan.of(scenario)
        self.trail = Trail(count)
        self._floor = Floor(Arena.of(scenario), scenario.safety.obstacle_radius)
        self._delays = Delays(count, self._timeout)
        self._heard, self._sweep_time = np.full(count, -np.inf), np.zeros(count)
        self._waiting: dict[int, Scan] = {}
        self._read_at = -np.inf

    def change(self, scenario: Scenario) -> None:
        self._plan = FloorPlan.of(scenario)

    def observe(self, scans: Sequence[Scan], time: float | Floats) -> None:
        """Take in scans that arrived at `time`, oldest first. One with no reading is silence."""
        arrivals = zip(scans, np.broadcast_to(time, len(scans)).tolist(), strict=True)
        newest = {s.robot: (s, arrival) for s, arrival in arrivals if not np.isnan(s.ranges).all()}
        if newest:
            robot = np.array(list(newest))
            stamp, sweep, heard = np.transpose(
                [(s.stamp, s.duration, t) for s, t in newest.values()]
            )
            self._delays.update(robot, stamp, heard - self._heard[robot], np.zeros(len(robot)))
            self._heard[robot], self._sweep_time[robot] = heard, sweep
            self._waiting |= {scan.robot: scan for scan, _ in newest.values()}

    def silent(self, now: float) -> Flags:
        """The robots that have a lidar, but no fresh scan."""
        age = now - self._heard + self._delays.seconds
        return self._has_lidar & (age > self._timeout + self._sweep_time)

    def obstacles(self, now: float, position: Floats, is_located: Flags) -> Obstacles:
        """What all lidars show. A scan counts only if its robot's pose can be trusted."""
        if now - self._read_at >= _BATCH and self._waiting:
            is_usable = is_located & ~self.silent(now)
            scans = [scan for robot, scan in self._waiting.items() if is_usable[robot]]
            self._waiting, self._read_at = {}, now
            if scans:
                self._read(scans, position)
        return self._floor.obstacles(now)

    def _read(self, scans: list[Scan], position: Floats) -> None:
        robot = np.array([scan.robot for scan in scans])
        half, stamp = self._sweep_time[robot] / 2, np.array([scan.stamp for scan in scans])
        # Drivers disagree on the order of the beams in time, so all count as taken halfway.
        arrival = self._heard[robot] - self._delays.seconds[robot]
        time = self.trail.time_of(robot, stamp + half, arrival - half)
        pose, sway = self.trail.during(robot, time, half + _TIMING)
        sweeps = Sweeps(scans, np.nan_to_num(pose), np.nan_to_num(sway[:, 2], nan=np.pi))

        middle = float(time.mean())
        seen = np.flatnonzero(finite_rows(position))
        span = np.full(len(seen), np.abs(time - middle).max() + half.max() + _TIMING)
        then, moved = self.trail.during(seen, np.full(len(seen), middle), span)
        hits = sweeps.hits(SPACING)
        if self._plan:
            hits = hits.part(self._plan.clearance(hits.position) > hits.doubt)
        if len(hits.doubt):
            hits = hits.part(~self._on_robots(hits, seen, then[:, :2], lengths(moved[:, :2])))
        bodies = Obstacles.standing(position[seen], self._radius[seen])
        self._floor.update(sweeps, hits, bodies, middle)

    def _on_robots(self, hits: Hits, robot: Integers, position: Floats, moved: Floats) -> Flags:
        ranks = range(1, min(_NEIGHBOURS, len(robot)) + 1)
        distance, near = cKDTree(position).query(hits.position, k=ranks)
        # A robot knows exactly where its own body is, so it sees what is right next to it.
        slack = (hits.doubt[:, None] + moved[near]) * (robot[near] != hits.robot[:, None])
        return np.asarray((distance < self._radius[robot[near]] + slack).any(axis=1))
