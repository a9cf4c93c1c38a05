"""Where the robots were a moment ago. A robot that turns has turned on before its scan arrives."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.kinematics import wrap_angle
from swarm_density_control.fleet.state import FARTHEST, PoseSamples

_POSES, _POSE_PERIOD = 48, 0.04
# Seconds by which a scan's clock may differ from its robot's poses' and still be the same one.
_SAME_CLOCK = 0.5


class Trail:
    """About a second of each robot's poses."""

    def __init__(self, count: int) -> None:
        self._time = np.full((count, _POSES), -np.inf)
        self._pose = np.full((count, _POSES, 3), np.nan)
        # Arrival minus stamp, of each robot's newest pose. NaN without stamps.
        self._lag = np.full(count, np.nan)

    def observe(self, samples: PoseSamples, time: float | Floats) -> None:
        rows = np.flatnonzero((np.abs(samples.position) < FARTHEST).all(axis=1))
        samples, times = samples.part(rows), np.broadcast_to(time, len(samples.robot))[rows]
        robot = samples.robot
        lag = times - (np.nan if samples.stamp is None else samples.stamp)
        # Moved by as much as the lag, earlier poses stay as far back as their stamps say.
        change = lag - self._lag[robot]
        self._time[robot] += np.where(np.abs(change) < _SAME_CLOCK, change, 0)[:, None]
        self._lag[robot] = lag
        due = robot[~(self._time[robot, -1] < self._time[robot, -2] + _POSE_PERIOD)]
        for column in (self._time, self._pose):
            column[due, :-1] = column[due, 1:]
        self._time[robot, -1] = times
        self._pose[robot, -1] = np.column_stack([samples.position, samples.heading])

    def time_of(self, robot: Integers, stamp: Floats, otherwise: Floats) -> Floats:
        """When these robots stamped something, on the trail's clock, if their stamps can tell."""
        time = stamp + self._lag[robot]
        return np.where(np.abs(time - otherwise) < _SAME_CLOCK, time, otherwise)

    def during(self, robot: Integers, time: Floats, span: Floats) -> tuple[Floats, Floats]:
        """Each robot's x, y and yaw at `time`, and how far they may be off within `span` of it."""
        end = np.minimum(time + span, self._time[robot, -1])
        pose, last, first = self._at(robot, np.array([time, end, end - 2 * span]))
        change = last - first
        change[:, 2] = wrap_angle(change[:, 2])
        # Past the newest pose, the robot has gone on unseen.
        unseen = np.clip(time - self._time[robot, -1], 0, _SAME_CLOCK)
        return pose, np.abs(change) * ((span + unseen) / (2 * span))[:, None]

    def _at(self, robot: Integers, time: Floats) -> Floats:
        """`time` has a row for each moment that is asked for, and a column for each robot."""
        after = np.clip((self._time[robot] <= time[..., None]).sum(axis=-1), 1, _POSES - 1)
        start, end = self._time[robot, after - 1], self._time[robot, after]
        pose = self._pose[robot, after]
        with np.errstate(all="ignore"):
            back = np.nan_to_num(self._pose[robot, after - 1] - pose)
            share = np.clip(np.nan_to_num((end - time) / (end - start)), 0, 1)
        back[..., 2] = wrap_angle(back[..., 2])
        return pose + share[..., None] * back
