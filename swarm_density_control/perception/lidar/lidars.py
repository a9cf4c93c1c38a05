"""Every robot's lidar, as one sense of the swarm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.perception.delay import Delays
from swarm_density_control.perception.lidar.floor import SPACING, Floor
from swarm_density_control.perception.lidar.sweeps import Hits, Scan, Sweeps
from swarm_density_control.perception.lidar.trail import Trail
from swarm_density_control.perception.lidar.witnesses import Witnesses
from swarm_density_control.perception.near_docks import NearDocks
from swarm_density_control.scenario.schema import Scenario

# Seconds. Scans are gathered for this long, so that a person is seen from all sides at once.
_BATCH = 0.095
# Seconds by which the time of a scan may be wrong.
_TIMING = 0.05
# A hit is compared with this many robots, since the nearest may not be the largest.
_NEIGHBOURS = 3
# Seconds and metres after leaving a dock within which a lidar that stopped there must work again.
_RESTART_TIME, _RESTART_WAY = 5.0, 0.3


class Lidars:
    """Give the `trail` every pose. Set `floor_plan` when the map changes."""

    def __init__(self, scenario: Scenario) -> None:
        count = scenario.robot_count
        self._timeout = scenario.safety.pose_timeout
        fleet = Fleet(scenario)
        self._radius = np.broadcast_to(fleet.radius, count)
        self._has_lidar: bool | Flags = fleet.each(lambda kind: bool(kind.topics.scan))
        self.floor_plan = FloorPlan.of(scenario)
        self.trail = Trail(count)
        self._floor = Floor(Arena.of(scenario), scenario.safety.obstacle_radius, count)
        self._witnesses = Witnesses(self._radius)
        self._docks = NearDocks(scenario) if scenario.docks.listed else None
        self._excused_until, self._excused_at = np.full(count, -np.inf), np.zeros((count, 2))
        self._writes_infinity = np.zeros(count, bool)
        self._delays = Delays(count, self._timeout)
        self._heard, self._sweep_time = np.full(count, -np.inf), np.zeros(count)
        self._waiting: dict[int, Scan] = {}
        self._read_at = -np.inf

    def observe(self, scans: Sequence[Scan], time: float | Floats) -> None:
        """Take in scans that arrived at `time`, oldest first."""
        arrivals = zip(scans, np.broadcast_to(time, len(scans)).tolist(), strict=True)
        newest = {scan.robot: (scan, arrival) for scan, arrival in arrivals if len(scan.ranges)}
        if newest:
            robot = np.array(list(newest))
            stamp, sweep, heard = np.transpose(
                [(s.stamp, s.duration, t) for s, t in newest.values()]
            )
            self._delays.update(robot, stamp, heard - self._heard[robot], np.zeros(len(robot)))
            self._heard[robot], self._sweep_time[robot] = heard, sweep
            self._waiting |= {scan.robot: scan for scan, _ in newest.values()}

    def silent(self, now: float) -> Flags:
        """The robots that have a lidar, but no fresh scan and no dock to explain that."""
        return self._is_stale(now) & (now > self._excused_until)

    def broken(self, now: float) -> Flags:
        """The robots whose scans arrive, but cannot be true."""
        is_doubted = now - self._witnesses.doubted_since > self._timeout
        return is_doubted & ~self._is_stale(now) & (now > self._excused_until)

    def release(self) -> Integers:
        """Believe the broken lidars again. Returns their robots."""
        robots = np.flatnonzero(np.isfinite(self._read_at) and self.broken(self._read_at))
        self._witnesses.trust(robots)
        return robots

    def obstacles(self, now: float, state: SwarmState, is_located: Flags) -> Obstacles:
        """What all lidars show. A scan counts only if its robot's pose can be trusted."""
        position = state.position
        if self._docks:
            is_on = self._docks.are_on(position, state.docked)
            self._excused_until[is_on], self._excused_at[is_on] = (
                now + _RESTART_TIME,
                position[is_on],
            )
            self._excused_until[lengths(position - self._excused_at) > _RESTART_WAY] = -np.inf
        if now - self._read_at >= _BATCH and self._waiting:
            is_usable = is_located & ~self._is_stale(now)
            scans = [scan for robot, scan in self._waiting.items() if is_usable[robot]]
            self._waiting, self._read_at = {}, now
            if scans:
                self._read(list(map(self._translated, scans)), state, is_located)
        things = self._floor.obstacles(now)
        return self._docks.opened(things, position) if self._docks else things

    def _is_stale(self, now: float) -> Flags:
        age = now - self._heard + self._delays.seconds
        return self._has_lidar & (age > self._timeout + self._sweep_time)

    def _translated(self, scan: Scan) -> Scan:
        """NaN is no return, unless this driver has shown that it writes infinity for that."""
        if not self._writes_infinity[scan.robot]:
            self._writes_infinity[scan.robot] = (scan.ranges == np.inf).any()
        if self._writes_infinity[scan.robot]:
            return scan
        return replace(scan, ranges=np.fmin(scan.ranges, np.inf))

    def _read(self, scans: list[Scan], state: SwarmState, is_located: Flags) -> None:
        position = state.position
        robot = np.array([scan.robot for scan in scans])
        half, stamp = self._sweep_time[robot] / 2, np.array([scan.stamp for scan in scans])
        # Drivers disagree on the order of the beams in time, so all count as taken halfway.
        arrival = self._heard[robot] - self._delays.seconds[robot]
        time = self.trail.time_of(robot, stamp + half, arrival - half)
        pose, sway = self.trail.during(robot, time, half + _TIMING)
        pose, sway = np.nan_to_num(pose), np.nan_to_num(sway[:, 2], nan=np.pi)
        located, in_view = np.where(is_located[:, None], position, np.nan), self._floor.in_view
        believed = [
            row
            for row, scan in enumerate(scans)
            if self._witnesses.believe(
                scan, pose[row], located, in_view, self.floor_plan, self._read_at
            )
        ]
        if not believed:
            return
        sweeps = Sweeps([scans[row] for row in believed], pose[believed], sway[believed])

        middle = float(time.mean())
        seen = np.flatnonzero(finite_rows(position))
        span = np.full(len(seen), np.abs(time - middle).max() + half.max() + _TIMING)
        then, moved = self.trail.during(seen, np.full(len(seen), middle), span)
        hits = sweeps.hits(SPACING)
        # A robot whose pose is in doubt misplaces what it sees, and keeps that much further off.
        doubt = np.zeros(len(position)) if state.doubt is None else state.doubt
        slack = hits.doubt + doubt[hits.robot]
        is_known = np.zeros(len(slack), bool)
        if self.floor_plan:
            is_known |= self.floor_plan.clearance(hits.position) <= slack
        if self._docks:
            is_known |= self._docks.on_chargers(hits.position, slack)
        hits = hits.part(~is_known)
        if len(hits.doubt):
            astray = lengths(moved[:, :2]) + doubt[seen]
            hits = hits.part(~self._on_robots(hits, slack[~is_known], seen, then[:, :2], astray))
        bodies = Obstacles.standing(position[seen], self._radius[seen])
        self._floor.update(sweeps, hits, bodies, middle)

    def _on_robots(
        self, hits: Hits, doubt: Floats, robot: Integers, position: Floats, astray: Floats
    ) -> Flags:
        ranks = range(1, min(_NEIGHBOURS, len(robot)) + 1)
        distance, near = cKDTree(position).query(hits.position, k=ranks)
        # A robot knows exactly where its own body is, so it sees what is right next to it.
        slack = (doubt[:, None] + astray[near]) * (robot[near] != hits.robot[:, None])
        return np.asarray((distance < self._radius[robot[near]] + slack).any(axis=1))
