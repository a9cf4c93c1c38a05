"""When each drone took off and landed, by its positions, and what brought it down."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.results.control_log import cause_for
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.levels import bulkiest_drone, rows_in_air

# Words of the controller's warnings about a drone that it keeps down, and each one's reason.
_TROUBLES = {
    "low battery": "low battery",
    "lost pose": "lost pose",
    "leaving the arena": "left the arena",
    "not following": "did not follow",
    "did not take off": "no take-off",
    "tumbled": "tumbled",
}
# Metres above its lowest place at which a drone is still on the floor.
_ON_FLOOR = 0.02


class FlightLog:
    """Remembers when each trouble began, since a warning may be gone by the end."""

    key = "drones"

    def __init__(self) -> None:
        self._since: dict[str, float] = {}

    def add(self, time: float, warnings: Sequence[str]) -> None:
        for warning in warnings:
            if _reason_in(warning):
                self._since.setdefault(warning, time)

    def summary(self, result: Result) -> list[dict[str, Any]]:
        """One entry for each drone."""
        entries, radius = [], bulkiest_drone(result.scenario).radius
        for name, height in heights_of(result).items():
            is_known = np.isfinite(height)
            flights = _flights(result.time[is_known], height[is_known], radius)
            entries.append(
                {
                    "robot": name,
                    "greatest_height": _rounded(height[is_known].max()) if is_known.any() else None,
                    "flights": flights,
                    "trouble": self._trouble_of(name, result.summary["holds"] or []),
                }
            )
        return entries

    def _trouble_of(self, name: str, holds: list[dict[str, Any]]) -> dict[str, Any] | None:
        for warning, time in self._since.items():
            if cause := cause_for(name, [warning]):
                reason = _reason_in(warning)
                began = _held_since(name, time, holds) if reason == "lost pose" else time
                return {"time": _rounded(began), "reason": reason, "cause": cause}
        return None


def heights_of(result: Result) -> dict[str, Floats]:
    """Each drone's height above the floor in each frame, by its name."""
    heights = result.position[..., 2].astype(float) - float(Arena.of(result.scenario).lower[2])
    drones = np.flatnonzero(rows_in_air(result.scenario))
    return {result.names[drone]: heights[:, drone] for drone in drones}


def flight_columns(entries: Sequence[dict[str, Any]], names: Sequence[str]) -> dict[str, Floats]:
    """For robots.csv: the first take-off, and the last landing. A ground robot has neither."""
    known = {entry["robot"]: entry for entry in entries}
    drones = [known.get(name, {"flights": [], "greatest_height": None}) for name in names]
    flights = [drone["flights"] or [{"take_off": None, "landing": None}] for drone in drones]
    return {
        "take_off": np.array([each[0]["take_off"] for each in flights], float),
        "landing": np.array([each[-1]["landing"] for each in flights], float),
        "greatest_height": np.array([drone["greatest_height"] for drone in drones], float),
    }


def _flights(time: Floats, height: Floats, radius: float) -> list[dict[str, float | None]]:
    """A take-off or a landing that the positions do not show is None."""
    edges = np.flatnonzero(np.diff(height >= radius, prepend=False, append=False))
    grounds = np.split(np.arange(len(time)), edges)[::2]
    at_rest = [
        time[rows[height[rows] <= height[rows].min(initial=np.inf) + _ON_FLOOR]] for rows in grounds
    ]
    return [
        {
            "take_off": _rounded(before[-1]) if len(before) else None,
            "landing": _rounded(after[0]) if len(after) else None,
        }
        for before, after in pairwise(at_rest)
    ]


def _held_since(name: str, time: float, holds: list[dict[str, Any]]) -> float:
    """The controller waits a while for a pose before it gives a drone up."""
    own = (hold for hold in holds if hold["robot"] == name)
    return next(
        (hold["start"] for hold in own if 0 <= time - hold["start"] <= hold["length"]), time
    )


def _reason_in(warning: str) -> str | None:
    cause = warning.partition(": ")[2]
    return next((reason for words, reason in _TROUBLES.items() if words in cause), None)


def _rounded(value: float) -> float:
    return round(float(value), 3)
