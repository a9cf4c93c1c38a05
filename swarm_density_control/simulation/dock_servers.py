"""The robots' own docking actions, after iRobot's create3_sim and Nav2's docking server."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.behaviours.docking.driving import Driving
from swarm_density_control.fields.docks import FACING_DOCK
from swarm_density_control.fleet.errands import DockGoal
from swarm_density_control.fleet.kinematics import rotate
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.chargers import Chargers

# A Create 3 sees a dock within these metres and radians, and backs this far off it.
_SIGHT, _FIELD_OF_VIEW, _BACKING = 1.0, math.radians(50), 0.4
_TIME_LIMIT = 30.0  # s
# Metres and radians within which a move is over.
_THERE, _FACING = 0.01, 0.1

# A velocity in the world's frame and a turn rate, or None once the move is over.
_Motion = tuple[Floats, float] | None


class DockServers:
    """A Create 3's rejection is never heard of, as behind a TurtleBot4's republisher."""

    def __init__(self, scenario: Scenario, chargers: Chargers) -> None:
        self._chargers = chargers
        self._kinds = [kind for _, _, kind in scenario.parts for _ in range(kind.robot_count)]
        self._runs: dict[int, _Run] = {}

    def serve(self, goals: Mapping[int, DockGoal]) -> None:
        """Take up the new goals, and drop those that are gone."""
        runs = {robot: run for robot, run in self._runs.items() if goals.get(robot) is run.goal}
        self._runs = {
            robot: runs.get(robot) or _Run(self._kinds[robot], self._chargers, robot, goal)
            for robot, goal in goals.items()
        }

    def drive(
        self, position: Floats, heading: Floats, velocity: Floats, turn_rate: Floats
    ) -> tuple[Floats, Floats]:
        """One period's commands, with the actions' in place of the controller's."""
        velocity, turn_rate = velocity.copy(), turn_rate.copy()
        for robot, run in self._runs.items():
            has_heading = self._kinds[robot].needs_heading
            motion = run.step(position[robot], heading[robot] if has_heading else math.nan)
            moving, turn_rate[robot] = motion or (np.zeros(2), 0.0)
            velocity[robot] = rotate(moving[None], -heading[[robot]] * has_heading)[0]
        return velocity, turn_rate


class _Run:
    def __init__(self, kind: Scenario, chargers: Chargers, robot: int, goal: DockGoal) -> None:
        self.goal, self._chargers, self._robot = goal, chargers, robot
        self._is_create, self._period = kind.docks.kind == "create3", kind.period
        delay = kind.period + kind.simulator.actuator_lag
        self._driving = Driving(replace(kind.robot, can_reverse=True), delay)
        docks, dock = chargers.docks, goal.dock
        self._staging, self._dock = docks.staging[dock], docks.position[dock]
        self._yaw, self._staging_yaw = docks.yaw[dock], docks.staging_yaw[dock]
        self._time, self._is_ignored, self._has_backed = 0.0, False, False

    def step(self, position: Floats, heading: float) -> _Motion:
        if not self._time:
            self._answer(position, heading)
        self._time += self._period
        if self._is_ignored or self.goal.has_ended:
            return None
        motion = (self._undock if self.goal.is_undocking else self._enter)(position, heading)
        if motion is None or self._time > _TIME_LIMIT:
            self._end("" if self._is_docked != self.goal.is_undocking else "the action failed")
        return motion

    def _answer(self, position: Floats, heading: float) -> None:
        is_needless = self._is_docked != self.goal.is_undocking
        error = abs(math.remainder(heading - self._staging_yaw, math.tau))
        if self._is_create:
            is_unseen = math.dist(position, self._dock) > _SIGHT or error > _FIELD_OF_VIEW
            self._is_ignored = is_needless or (is_unseen and not self.goal.is_undocking)
        elif is_needless:
            self._end("the action failed" if self.goal.is_undocking else "")
        elif error > 2 * FACING_DOCK and not self.goal.is_undocking:
            self._end("the action did not detect the dock")

    def _enter(self, position: Floats, heading: float) -> _Motion:
        return self._along(position, heading, self._staging, self._dock)

    def _undock(self, position: Floats, heading: float) -> _Motion:
        if not self._is_create:
            return self._along(position, heading, self._dock, self._staging)
        outwards = (self._staging - self._dock) / self._chargers.docks.lane_length
        if not self._has_backed:
            motion = self._along(position, heading, self._dock, self._dock + _BACKING * outwards)
            if motion:
                return motion
            self._has_backed = True
        error = math.remainder(self._yaw + math.pi - heading, math.tau)
        return (np.zeros(2), self._driving.turn(error)) if abs(error) > _FACING else None

    def _along(self, position: Floats, heading: float, start: Floats, end: Floats) -> _Motion:
        if (end - position) @ (end - start) < _THERE * math.dist(start, end):
            return None
        return self._driving.creep(position, heading, start, end, self._yaw)

    def _end(self, problem: str) -> None:
        self.goal.end(problem, self._is_docked)

    @property
    def _is_docked(self) -> bool:
        return bool(self._chargers.is_docked[self._robot])
