"""Drones above ground robots: each level is perceived as if it were alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.hazards import Hazards
from swarm_density_control.fleet.levels import Stack
from swarm_density_control.fleet.state import Commands, PoseSamples, SwarmState
from swarm_density_control.perception.lidar.sweeps import Scan
from swarm_density_control.perception.perception import Perception
from swarm_density_control.perception.virtual import PerceptionWithVirtualRobots
from swarm_density_control.scenario.levels import Levels, has_two_levels
from swarm_density_control.scenario.schema import Scenario


def perception_for(scenario: Scenario) -> Perception:
    if scenario.virtual_count:
        return PerceptionWithVirtualRobots(scenario)
    return TwoLevelPerception(scenario) if has_two_levels(scenario) else Perception(scenario)


class TwoLevelPerception(Perception):
    """It takes and gives places in 3D. Its `tracker` is the floor's, which checks the motion."""

    def __init__(self, scenario: Scenario) -> None:
        levels = Levels.of(scenario)
        self._scenario, self._stack = scenario, Stack(levels)
        self._floor, self._air = Perception(levels.floor), Perception(levels.air)
        self.tracker = self._floor.tracker
        self._forget_surroundings()

    def follow(self, scenario: Scenario) -> None:
        if scenario is not self._scenario:
            self._scenario, levels = scenario, Levels.of(scenario)
            self._floor.follow(levels.floor)
            self._air.follow(levels.air)

    def observe_poses(self, samples: PoseSamples, time: float | Floats) -> None:
        is_drone, floor, air = self._stack.split(samples)
        times = np.broadcast_to(time, len(is_drone))
        self._floor.observe_poses(floor, times[~is_drone])
        self._air.observe_poses(air, times[is_drone])

    def observe_charge(self, robots: Integers, readings: Floats, time: float) -> None:
        is_drone = self._stack.in_air[robots]
        for level, own in ((self._floor, ~is_drone), (self._air, is_drone)):
            if own.any():
                level.observe_charge(robots[own], readings[own], time)

    def observe_docked(self, robots: Integers, is_docked: Flags, time: float) -> None:
        self._floor.observe_docked(robots, is_docked, time)

    def observe_obstacles(self, position: Floats, time: float, stamp: float = np.nan) -> None:
        self._floor.observe_obstacles(position, time, stamp)
        self._air.observe_obstacles(position, time, stamp)

    def observe_scans(self, scans: Sequence[Scan], time: float | Floats) -> None:
        self._floor.observe_scans(scans, time)

    def observe_hazards(self, reports: Sequence[Hazards], time: float) -> None:
        self._floor.observe_hazards(reports, time)

    def commanded(self, commands: Commands, time: float) -> None:
        self._floor.commanded(replace(commands, velocity=commands.velocity[:, :2]), time)

    def release(self) -> Integers:
        return np.union1d(self._floor.release(), self._air.release())

    def reset(self) -> None:
        self._floor.reset()
        self._air.reset()
        self._forget_surroundings()

    def unseen(self) -> Integers:
        return np.union1d(self._floor.unseen(), self._air.unseen())

    def charge(self, now: float) -> Floats | None:
        if self.true_charge is not None:
            return self.true_charge
        return self._stack.rows(self._floor.charge(now), self._air.charge(now))

    def state(self, now: float) -> SwarmState:
        state = self._stack.state(self._floor.state(now), self._air.state(now))
        return replace(state, charge=self.charge(now))

    def holds(self, now: float) -> Integers:
        return np.where(self._stack.in_air, self._air.holds(now), self._floor.holds(now))

    def warnings(self, now: float) -> list[str]:
        return list(dict.fromkeys(self._floor.warnings(now) + self._air.warnings(now)))

    def _forget_surroundings(self) -> None:
        self.true_charge = None
        self.obstacles, self.lidars = self._air.obstacles, self._floor.lidars
