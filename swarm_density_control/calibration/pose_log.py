"""The poses and commands of a calibration."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.calibration.fitting import Trial
from swarm_density_control.fleet.state import PoseSamples


class PoseLog:
    """`marker`, `heading` and `arrived` are of each robot's newest pose."""

    def __init__(self, count: int) -> None:
        self.marker = np.full(count, np.nan, complex)
        self.heading = np.full(count, np.nan)
        self.arrived = np.full(count, -np.inf)
        self.restart()

    def add_poses(self, samples: PoseSamples, time: float | Floats) -> None:
        """Poses that are not finite are dropped."""
        times = np.broadcast_to(time, len(samples.robot))
        rows = np.column_stack([samples.robot, times, samples.position, samples.heading])
        rows = rows[np.isfinite(rows).all(axis=1)]
        self._poses.append(rows)
        robot, times, x, y, heading = rows.T
        at = robot.astype(np.intp)
        self.arrived[at], self.marker[at], self.heading[at] = times, x + 1j * y, heading

    def add_command(self, time: float, speed: float, turn_rate: float) -> None:
        self._commands.append((time, speed, turn_rate))

    def restart(self) -> None:
        """Begin a new trial."""
        self._poses = [np.zeros((0, 5))]
        self._commands: list[tuple[float, float, float]] = []

    def trial(self, robot: int) -> Trial:
        self._poses = [rows := np.concatenate(self._poses)]
        _, arrived, x, y, heading = rows[rows[:, 0] == robot].T
        return Trial(arrived, x + 1j * y, heading, *np.transpose(self._commands))
