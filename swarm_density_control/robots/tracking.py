"""From measured poses to a state that can be trusted."""

from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.track import world_of
from swarm_density_control.robots.kinematics import lengths
from swarm_density_control.robots.state import PoseSamples, SwarmState, rows_for
from swarm_density_control.scenario.schema import Scenario

# No tracker reports this many metres, and its square is still finite.
_FARTHEST = 1e15


class Hold(IntEnum):
    """Why a robot is being held still."""

    NONE = 0
    NEVER_SEEN = 1
    STALE = 2
    UNSTEADY = 3
    NO_HEADING = 4


class Tracker:
    """Keeps each robot's last good pose. Times are seconds on any one clock."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        self.dropped_samples = 0
        self.reset()

    def reset(self) -> None:
        """Forget every pose."""
        count = self._scenario.robot_count
        # Column by column in memory: NumPy is slow over rows of two or three numbers.
        self._position = np.full((count, self._scenario.pose_dimension), np.nan, order="F")
        self._heading = np.full(count, np.nan)
        self._seen = np.full(count, -np.inf)
        self._steady_at = np.full(count, -np.inf)

    def observe(self, samples: PoseSamples, time: float | Floats) -> None:
        """Take in poses that arrived at `time`. Those that are not finite are dropped."""
        robot, position, heading = samples.robot, samples.position, samples.heading
        keep: Integers | slice = slice(None)
        if not np.abs(position).max(initial=0) < _FARTHEST:
            keep = np.flatnonzero((np.abs(position) < _FARTHEST).all(axis=1))
            self.dropped_samples += len(robot) - len(keep)
        robot, position, heading = robot[keep], position[keep], heading[keep]
        times = np.broadcast_to(time, len(samples.robot))[keep]
        rows = rows_for(robot, len(self._seen))
        jumped = self._jumped(position - self._position[rows], times - self._seen[rows])
        self._steady_at[robot[jumped]] = times[jumped] + self._scenario.safety.settle_time
        self._position[rows], self._heading[rows], self._seen[rows] = position, heading, times

    def holds(self, now: float) -> Integers:
        """Each robot's `Hold`."""
        hold = np.zeros(len(self._seen), np.uint8)
        if self._scenario.needs_heading:
            hold[~np.isfinite(self._heading)] = Hold.NO_HEADING
        hold[self._seen < self._steady_at] = Hold.UNSTEADY
        hold[now - self._seen > self._scenario.safety.pose_timeout] = Hold.STALE
        hold[np.isinf(self._seen)] = Hold.NEVER_SEEN
        return hold

    def state(self, now: float) -> SwarmState:
        drivable = self.holds(now) == 0
        position = self._position.copy(order="F")
        return SwarmState(position, self._heading.copy(), drivable, now - self._seen)

    def _jumped(self, displacement: Floats, elapsed: Floats) -> Flags:
        scenario = self._scenario
        # Poses bunch up on a network, so they may be further apart than their arrivals.
        span = np.clip(elapsed, 0, scenario.safety.pose_timeout) + scenario.safety.latency
        span += scenario.period
        reach = scenario.safety.max_jump + (scenario.robot.max_speed + self._drift_speed()) * span
        if scenario.swarm.follower_motion == "onboard" and scenario.swarm.diffusion:
            reach += 6 * np.sqrt(2 * scenario.swarm.diffusion * span)
        return lengths(self._world.shortest(displacement)) > reach

    def _drift_speed(self) -> float:
        """A bound on how fast the robots' own interaction moves them."""
        kernel = self._scenario.interaction
        if kernel.kind == "none" or self._scenario.swarm.follower_motion != "onboard":
            return 0.0
        return 1 / kernel.repulsion_length + kernel.attraction_strength / kernel.attraction_length
