"""How many robots were on the shape, and what the others and the docks were doing."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.results.series import Series

_COLUMNS = ("on_shape", "charging", "waiting", "travelling", "docks_taken", "docks_avoided")


class ErrandLog:
    """Each call of `add` holds until the next. The means come from every step."""

    def __init__(self, count: int, period: float) -> None:
        self._series: Series[tuple[float, ...]] = Series(period)
        self._errands: Integers = np.zeros(count, np.uint8)
        self._visits = np.zeros(count, int)
        self._newest: tuple[float, ...] = ()
        self._robot_seconds = 0.0

    @property
    def is_empty(self) -> bool:
        return not self._newest

    def add(self, time: float, errands: Integers, docks: Integers, is_held: Flags) -> None:
        """A held robot does not count as on the shape."""
        if self._newest:
            self._robot_seconds += (time - self._newest[0]) * self._newest[1]
        self._visits += (errands == Errand.CHARGING.value) & (errands != self._errands)
        self._errands = errands
        robots = np.bincount(errands, minlength=len(Errand)).tolist()
        states = np.bincount(docks, minlength=len(DockState)).tolist()
        charging, waiting = robots[Errand.CHARGING], robots[Errand.WAITING]
        self._newest = (
            time, int(((errands == 0) & ~is_held).sum()), charging, waiting,
            sum(robots[1:]) - charging - waiting,
            states[DockState.TAKEN], states[DockState.AVOIDED],
        )  # fmt: skip
        if self._series.is_due(time):
            self._series.add(time, self._newest)

    def summary(self) -> dict[str, Any]:
        seconds = self._newest[0] - self._series.samples[0][0]
        return {
            "robots_on_shape": self._robot_seconds / seconds if seconds else self._newest[1],
            "dock_visits": int(self._visits.sum()),
        }

    def metrics(self, times: Floats) -> dict[str, Floats]:
        time, *columns = np.array([*self._series.samples, self._newest], float).T
        rows = np.maximum(np.searchsorted(time, times, side="right") - 1, 0)
        return {name: column[rows] for name, column in zip(_COLUMNS, columns, strict=True)}

    def columns(self) -> dict[str, Floats]:
        return {"dock_visits": self._visits.astype(float)}
