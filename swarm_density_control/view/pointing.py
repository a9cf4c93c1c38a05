"""Names the robot or the dock that the operator points at."""

from typing import Any, NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.errands import DockState, Errand
from swarm_density_control.fleet.holds import HOLD_REASONS, Hold
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.scenario.schema import Scenario


class Discs(NamedTuple):
    """Robots or docks as the scene shows them, with their rows in the scenario."""

    rows: Integers
    centre: Floats
    radius: Floats


class Spots(NamedTuple):
    """One moment's robots and docks. It never changes, so the server's thread may read it."""

    scenario: Scenario
    robots: Discs
    docks: Discs
    charge: Floats | None
    control: ControlStatus | None
    may_pause: Flags

    def look_up(self, pointer: dict[str, Any]) -> dict[str, Any] | None:
        """`pointer` is a ray from the camera, or the `spot` that an earlier answer gave."""
        centre = np.concatenate([self.robots.centre, self.docks.centre])
        radius = np.concatenate([self.robots.radius, self.docks.radius])
        spot = pointer["spot"] if "spot" in pointer else _hit(centre, radius, **pointer)
        if spot is None or not np.isfinite(centre[spot]).all():
            return None
        is_robot = spot < len(self.robots.rows)
        row = int(np.concatenate([self.robots.rows, self.docks.rows])[spot])
        words = self._robot(row, centre[spot]) if is_robot else self._dock(row)
        return {
            "spot": spot,
            "pausable": words[0] if is_robot and self.may_pause[row] else None,
            "text": ", ".join(words),
            "centre": centre[spot].tolist(),
            "radius": float(radius[spot]),
        }

    def _robot(self, row: int, centre: Floats) -> list[str]:
        words, control = [self.scenario.robot_name(row)], self.control
        if row >= self.scenario.real_count:
            words.append("virtual")
        if control and control.holds[row]:
            words.append(HOLD_REASONS[Hold(control.holds[row])][1])
        if control and control.errands is not None and control.errands[row]:
            words.append(Errand(control.errands[row]).name.lower())
        # It hides its dock.
        for dock in np.flatnonzero(lengths(self.docks.centre - centre) < self.docks.radius):
            words.append(f"at {self.scenario.docks.listed[dock].name}")
        if self.charge is not None and self.charge[row] >= 0:
            words.append(f"charge {self.charge[row]:.0%}")
        return words

    def _dock(self, row: int) -> list[str]:
        states = self.control.docks if self.control else None
        state = [] if states is None or row >= len(states) else [DockState(states[row]).name]
        return [self.scenario.docks.listed[row].name, *map(str.lower, state)]


def _hit(
    centre: Floats, radius: Floats, origin: list[float], direction: list[float], slack: float
) -> int | None:
    """The disc whose middle the ray passes nearest. It may miss its edge by the angle `slack`."""
    offset = centre - origin
    depth = offset @ direction
    miss = lengths(offset - np.outer(depth, direction))
    hits = np.flatnonzero((miss < radius + slack * depth) & (depth > 0))
    return int(hits[miss[hits].argmin()]) if len(hits) else None
