"""How well each robot was tracked: its rate, lifetime, dropouts and noise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena

# A slow tracker has dropped out once it has missed two poses in a row.
_INTERVALS_TO_DROP_OUT = 2.5
# With fewer poses than this, a bend in the track cannot be told from noise.
_LEAST_FOR_NOISE = 8
_DIGITS = 6


class TrackingHealth:
    """Takes the times of poses, in order. A gap must exceed `timeout` to be a dropout."""

    def __init__(self, count: int, timeout: float) -> None:
        self._timeout = timeout
        self._poses = np.zeros(count, np.int64)
        self._first, self._last = np.full((2, count), np.nan)
        self._log_intervals = np.zeros(count)
        self._gaps = [np.zeros((0, 3))]

    def add(self, robot: Integers, time: Floats) -> None:
        count, order = len(self._poses), np.argsort(robot, kind="stable")
        robot, time = robot[order], time[order]
        is_next_robot = np.diff(robot, prepend=-1) != 0
        before = np.where(is_next_robot, self._last[robot], np.roll(time, 1))
        interval = (time - before).round(_DIGITS)
        is_first = np.isnan(before)
        self._first[robot[is_first]] = time[is_first]
        self._last[robot] = time
        self._poses += np.bincount(robot, minlength=count)
        logs = np.log(np.where(interval > 0, interval, 1))
        self._log_intervals += np.bincount(robot, logs, count)
        if (is_gap := interval > self._timeout).any():
            self._gaps.append(np.column_stack([robot, before, interval])[is_gap])

    def usual_interval(self) -> Floats:
        """Per robot: the geometric mean, which a few long gaps hardly move. NaN if unknown."""
        return np.exp(self._log_intervals / np.where(self._poses > 1, self._poses - 1, np.nan))

    def patience(self) -> Floats:
        """How long each robot can go unseen before it counts as lost."""
        return np.fmax(self._timeout, _INTERVALS_TO_DROP_OUT * self.usual_interval())

    def summary(self, names: Sequence[str], end: float) -> dict[str, Any]:
        """The entries of summary.json, for a run that lasted until `end`."""
        patience, start = self.patience(), np.fmin.reduce(self._first)

        def events(times: Floats, lateness: Floats) -> list[dict[str, Any]]:
            robots = np.flatnonzero(lateness.round(_DIGITS) > patience).tolist()
            return [{"robot": names[at], "time": round(float(times[at]), _DIGITS)} for at in robots]

        return {
            "dropouts": [
                {"robot": names[int(robot)], "start": round(since, _DIGITS), "length": length}
                for robot, since, length in self._dropouts().tolist()
            ],
            "late_starts": events(self._first, self._first - start),
            "early_ends": events(self._last, end - self._last),
            "never_seen": [names[at] for at in np.flatnonzero(self._poses == 0).tolist()],
        }

    def columns(self) -> dict[str, Floats | Integers]:
        """The columns of robots.csv. The rate is the one between dropouts."""
        robot, _, length = self._dropouts().T
        dropouts = np.bincount(robot.astype(int), minlength=len(self._poses))
        lost = np.bincount(robot.astype(int), length, len(self._poses))
        tracked = (self._last - self._first - lost).round(_DIGITS)
        return {
            "poses": self._poses,
            "rate": (self._poses - 1 - dropouts) / np.where(tracked > 0, tracked, np.nan),
            "first_seen": self._first,
            "last_seen": self._last,
            "dropouts": dropouts,
            "time_lost": lost.round(_DIGITS),
        }

    def _dropouts(self) -> Floats:
        """Rows of robot, start and length, in order of time."""
        gaps = np.concatenate(self._gaps)
        gaps = gaps[gaps[:, 2] > self.patience()[gaps[:, 0].astype(int)]]
        return gaps[np.lexsort((gaps[:, 0], gaps[:, 1]))]


class NoiseGauge:
    """Estimates pose noise from how far each pose lies off the line between its neighbours."""

    def __init__(self, world: Arena, count: int, resets: Sequence[float] = ()) -> None:
        self._world, self._resets = world, resets
        self._total, self._samples = np.zeros((2, count))

    def add(self, robot: Integers, time: Floats, position: Floats) -> None:
        order = np.argsort(robot, kind="stable")
        robot, interval = robot[order], np.diff(time[order])
        step = self._world.shortest(np.diff(position[order], axis=0))
        take = np.searchsorted(self._resets, time[order], side="right")
        at = np.flatnonzero((robot[:-2] == robot[2:]) & (take[:-2] == take[2:]))
        share = (interval[at] / (interval[at] + interval[at + 1]))[:, None]
        residual = (1 - share) * step[at] - share * step[at + 1]
        # White noise of σ gives each residual a mean magnitude of this many σ.
        gain = np.sqrt(2 / np.pi * (1 + share**2 + (1 - share) ** 2))
        count = len(self._total)
        self._total += np.bincount(robot[at], np.abs(residual / gain).mean(axis=1), count)
        self._samples += np.bincount(robot[at], minlength=count)

    def noise(self) -> Floats:
        """Each robot's standard deviation per coordinate, or NaN. Sharp turns raise it a little."""
        samples = np.where(self._samples >= _LEAST_FOR_NOISE, self._samples, np.nan)
        return (self._total / samples).round(_DIGITS)
