"""How the batteries ran down."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.results.series import Series


class ChargeLog:
    """Keeps a sample every `period` seconds. Charges are from 0 to 1, and NaN if unknown."""

    def __init__(self, count: int, period: float) -> None:
        self._newest, self._flat_at = np.full((2, count), np.nan)
        self._time = -np.inf
        self._flat: dict[int, list[list[float]]] = {}
        self._absent: list[int] = []
        self._series: Series[tuple[float, float, float]] = Series(period)

    @property
    def is_empty(self) -> bool:
        return not self._series.samples

    @property
    def is_flat(self) -> Flags:
        """By the newest readings. A robot that has been taken away is not."""
        is_flat = self._newest <= 0
        is_flat[self._absent] = False
        return is_flat

    def was_flat(self, robot: int, time: float) -> bool:
        return any(since <= time + 1e-6 < until for since, until in self._flat.get(robot, ()))

    def add(self, time: float, charge: Floats, absent: Sequence[int] = ()) -> None:
        is_known = np.isfinite(charge)
        if not is_known.any():
            return
        self._absent = list(absent)
        for robot in np.flatnonzero(is_known & ((charge <= 0) != (self._newest <= 0))).tolist():
            if charge[robot] <= 0:
                self._flat.setdefault(robot, []).append([time, np.inf])
            else:
                self._flat[robot][-1][1] = time
        self._newest[is_known], self._time = charge[is_known], time
        self._flat_at[(self._newest <= 0) & np.isnan(self._flat_at)] = time
        if self._series.is_due(time):
            self._series.add(time, self._sample())

    def summary(self, names: Sequence[str]) -> dict[str, Any]:
        _, mean, least = self._sample()
        first_flat = float(np.fmin.reduce(self._flat_at))
        return {
            "mean_charge": mean,
            "least_charge": least,
            "time_to_first_flat": None if np.isnan(first_flat) else round(first_flat, 6),
            "flat_robots": [
                {"robot": names[robot], "time": round(spans[0][0], 6)}
                for robot, spans in self._flat.items()
            ],
        }

    def metrics(self, times: Floats) -> dict[str, Floats]:
        time, mean, least = np.array([*self._series.samples, self._sample()]).T
        return {
            "mean_charge": np.interp(times, time, mean, left=np.nan),
            "least_charge": np.interp(times, time, least, left=np.nan),
        }

    def columns(self) -> dict[str, Floats]:
        return {"charge": self._newest, "flat_at": self._flat_at}

    def _sample(self) -> tuple[float, float, float]:
        charge = np.delete(self._newest, self._absent)
        return self._time, float(np.nanmean(charge)), float(np.nanmin(charge))
