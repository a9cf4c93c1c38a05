"""How many robots were on the shape, and what the others and the docks were doing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.results.series import Series

_COLUMNS = (
    "on_shape", "charging", "waiting", "travelling", "docks_taken", "docks_avoided", "flat", "held",
)  # fmt: skip


class ErrandLog:
    """Each call of `add` holds until the next. The means come from every step."""

    def __init__(self, count: int, period: float) -> None:
        self._series: Series[tuple[float, ...]] = Series(period)
        self._errands: Integers = np.zeros(count, np.uint8)
        self._visits = np.zeros(count, int)
        self._newest: tuple[float, ...] = ()
        self._robot_seconds = 0.0
        self._avoided: dict[int, tuple[float, tuple[str, ...]]] = {}

    @property
    def is_empty(self) -> bool:
        return not self._newest

    def add(self, time: float, status: ControlStatus, is_flat: Flags) -> None:
        """Each robot is counted once. One that is flat or held is not on the shape."""
        errands, docks = status.errands, status.docks
        assert errands is not None and docks is not None
        if self._newest:
            self._robot_seconds += (time - self._newest[0]) * self._newest[1]
        self._visits += (errands == Errand.CHARGING.value) & (errands != self._errands)
        self._errands = errands
        for dock in np.flatnonzero(docks == DockState.AVOIDED.value).tolist():
            self._avoided.setdefault(dock, (time, status.causes))
        is_held = (errands == 0) & (status.holds > 0) & ~is_flat
        robots = np.bincount(errands[~(is_flat | is_held)], minlength=len(Errand)).tolist()
        states = np.bincount(docks, minlength=len(DockState)).tolist()
        charging, waiting = robots[Errand.CHARGING], robots[Errand.WAITING]
        self._newest = (
            time, robots[Errand.NONE], charging, waiting, sum(robots[1:]) - charging - waiting,
            states[DockState.TAKEN], states[DockState.AVOIDED],
            int(is_flat.sum()), int((is_held & (status.holds != Hold.ABSENT.value)).sum()),
        )  # fmt: skip
        if self._series.is_due(time):
            self._series.add(time, self._newest)

    def summary(self, docks: Sequence[str]) -> dict[str, Any]:
        seconds = self._newest[0] - self._series.samples[0][0]
        return {
            "robots_on_shape": self._robot_seconds / seconds if seconds else self._newest[1],
            "dock_visits": int(self._visits.sum()),
            "failed_docks": [
                {"dock": name, "time": round(time, 6), "cause": _problem_of(name, warnings)}
                for dock, (time, warnings) in self._avoided.items()
                for name in [docks[dock] if dock < len(docks) else f"dock_{dock}"]
            ],
        }

    def metrics(self, times: Floats) -> dict[str, Floats]:
        time, *columns = np.array([*self._series.samples, self._newest], float).T
        rows = np.maximum(np.searchsorted(time, times, side="right") - 1, 0)
        return {name: column[rows] for name, column in zip(_COLUMNS, columns, strict=True)}

    def columns(self) -> dict[str, Floats]:
        return {"dock_visits": self._visits.astype(float)}


def _problem_of(dock: str, warnings: Sequence[str]) -> str | None:
    about = (warning for warning in warnings if warning.startswith(f"{dock} "))
    return next((warning.partition(": ")[2].partition(". ")[0] for warning in about), None)
