"""Finding the robots whose drift has made them too wide for a passage that they must take."""

from functools import cached_property
from itertools import combinations

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import wall_distance
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.encounters import Encounters
from swarm_density_control.scenario.schema import Scenario

# Metres. A wall is in a robot's way within these of its margin, and a robot that has moved this
# far is not stuck.
_NEAR, _HEADWAY = 0.1, 0.15
# Seconds at full speed for which a robot must have tried to pass.
_PATIENCE = 3.0
# Metres beyond a passage's narrowest place, within which a robot is still in it.
_IN_THROAT = 0.01


class Wedges:
    """Drift never shrinks, so a robot that `is_wedged` would wait for ever."""

    def __init__(self, scenario: Scenario) -> None:
        fleet, count = Fleet(scenario), scenario.robot_count
        self._margin = scenario.safety.margin
        self._radius = np.broadcast_to(fleet.radius, count)
        self._max_speed = np.broadcast_to(fleet.max_speed, count)
        self.is_wedged: Flags = np.zeros(count, bool)

    # These two are made when they are first needed, which in most large swarms is never.
    @cached_property
    def _stands_at(self) -> Floats:
        return np.full((len(self.is_wedged), 2), np.nan)

    @cached_property
    def _asked(self) -> Floats:
        """The sum of the moves that each robot has been asked for since it came to stand there."""
        return np.zeros((len(self.is_wedged), 2))

    def update(
        self, plan: FloorPlan, near: Encounters, state: SwarmState, wanted: Floats, dt: float
    ) -> None:
        """`near` has the drift taken off its gaps. A held robot's `wanted` velocity is zero."""
        self.is_wedged[:] = False
        if state.drift is None or plan.arena.dimension != 2:
            return
        rows = np.flatnonzero(near.is_wall & (near.gap < self._margin + _NEAR))
        walls = np.bincount(near.robot[rows], minlength=len(wanted))
        stays = (walls > 1) & (lengths(state.position - self._stands_at) < _HEADWAY)
        self._stands_at[~stays], self._asked[~stays] = state.position[~stays], 0
        self._asked += wanted * dt
        has_tried = lengths(self._asked) > _PATIENCE * self._max_speed
        for robot in np.flatnonzero(has_tried & (state.drift > 0) & (lengths(wanted) > 0)).tolist():
            own = rows[near.robot[rows] == robot]
            width = self._radius[robot] + state.drift[robot]
            to_walls = near.normal[own] * (near.gap[own, None] + width)
            self.is_wedged[robot] = any(
                self._is_closed(plan, state, robot, left, right)
                for left, right in combinations(to_walls, 2)
            )

    def _is_closed(
        self, plan: FloorPlan, state: SwarmState, robot: int, left: Floats, right: Floats
    ) -> bool:
        """Whether it wants to pass between the walls at these offsets, and drift prevents that."""
        assert state.drift is not None
        across, needed = right - left, self._radius[robot] + self._margin
        width = float(np.linalg.norm(across))
        if not 2 * needed < width < 2 * (needed + state.drift[robot]) + _IN_THROAT:
            return False
        asked = self._asked[robot]
        onward = np.array([-across[1], across[0]]) / width
        onward *= np.sign(onward @ asked)
        is_asked_through = onward @ asked > _PATIENCE * self._max_speed[robot]
        is_ahead = onward @ (left + right) / 2 > -_IN_THROAT
        # Two walls of a corner have no room behind them, unlike those of a door.
        beyond = state.position[[robot]] + left + right
        has_room = wall_distance(plan.arena, plan, beyond)[0] > self._radius[robot]
        return bool(is_asked_through and is_ahead and has_room)
