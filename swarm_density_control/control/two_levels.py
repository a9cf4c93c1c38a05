"""Drones above ground robots: a controller for each level, whose filters keep off the other."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Integers
from swarm_density_control.behaviours.aloft import Aloft
from swarm_density_control.behaviours.home import Homes
from swarm_density_control.behaviours.world import World
from swarm_density_control.control.controller import Controller, Prepared
from swarm_density_control.control.state_check import checked_state
from swarm_density_control.control.watch import ShapeWatch
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.levels import Stack, from_above
from swarm_density_control.fleet.state import Commands, ControlStatus, Obstacles, SwarmState
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.safety.between_levels import BetweenLevels
from swarm_density_control.scenario.levels import Levels, has_two_levels
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.target import whole_target


class TwoLevelController(Controller):
    """States and commands are in 3D. The ground robots stand still while the swarm lands."""

    def __init__(self, scenario: Scenario, law: UserLaw | None = None) -> None:
        levels = Levels.of(scenario)
        self.floor, self.air = Controller(levels.floor, law), Controller(levels.air, law)
        self._stack, self._between = Stack(levels), BetweenLevels(levels)
        self.world = _whole_world(scenario, self.floor.world, self.air.world)
        assert isinstance(self.air.start_stop, Aloft)
        self.start_stop = self._aloft = self.air.start_stop
        self.homes, self.watch = Homes(scenario), ShapeWatch(self.world)
        self.reset()

    @property
    def estimates(self) -> dict[str, Any]:
        return self.floor.estimates

    @property
    def law_scores(self) -> dict[int, dict[str, float]]:
        return self.floor.law_scores | self.air.law_scores

    @property
    def law_failure(self) -> str:
        return self.floor.law_failure or self.air.law_failure

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self.floor.warnings + self.air.warnings))

    @property
    def troubles(self) -> list[str]:
        return self.floor.troubles + self.air.troubles

    @property
    def members(self) -> Integers:
        members: Integers = self._stack.rows(self.floor.members, self.air.members)
        return members

    @property
    def blocked(self) -> Flags:
        return self.floor.blocked | self.air.blocked

    @property
    def wedged(self) -> Flags:
        return self.floor.wedged

    def status(self, holds: Integers, causes: tuple[str, ...] = ()) -> ControlStatus:
        status = self.floor.status(holds, causes)
        return replace(status, time=self.time, is_resting=self.is_resting, teams=self.members)

    def reset(self) -> None:
        self.floor.reset()
        self.air.reset()
        self.docking = self.floor.docking
        self._gather()

    def _note_homes(self, state: SwarmState) -> None:
        for homes in (self.homes, self.floor.homes, self.air.homes):
            homes.note(state)

    def interrupt(self) -> None:
        self.floor.interrupt()
        self.air.interrupt()

    def release(self) -> list[int]:
        return self.floor.release() + self.air.release()

    def prepare(self, scenario: Scenario, reread: bool = False) -> Prepared:
        levels = Levels.of(scenario)
        floor, air = self.floor.prepare(levels.floor, reread), self.air.prepare(levels.air, reread)
        return Prepared(_whole_world(scenario, floor.world, air.world), {}, (floor, air))

    def adopt(self, change: Prepared) -> None:
        before, (self.world, _, (floor, air)) = self.world, change
        self._follow(before)
        self.floor.adopt(floor)
        self.air.adopt(air)
        self.is_resting = self.floor.is_resting and self.air.is_resting

    def _step(self, state: SwarmState, dt: float, below: Obstacles | None = None) -> Commands:
        between, aloft = self._between, self._aloft
        self.floor.time = self.air.time = self.time
        ground_robots = between.ground_robots(state)
        aloft.look_down(between.places(state), ground_robots, between.covered(state))
        # The drones go first, so that a spot is kept clear from the step in which it is chosen.
        drones = checked_state(state, self.air.scenario)
        in_air = self.air._step(drones, dt, ground_robots)
        if aloft.is_wanted:
            pads = between.pads(state, aloft.setpoints, aloft.spots)
            robots = checked_state(from_above(state).among(pads), self.floor.scenario)
            on_floor = self.floor._step(robots, dt)
        else:
            self.floor.interrupt()
            on_floor = Commands.stop(self.floor.role, 2)
        if self.floor.law_failure:
            aloft.stop()
        self._gather()
        return self._stack.commands(on_floor, in_air)

    def _gather(self) -> None:
        floor, air = self.floor, self.air
        self.time, self.is_resting = air.time, floor.is_resting and air.is_resting
        self.role = np.where(self._stack.in_air, air.role, floor.role)


def controller_for(scenario: Scenario, law: UserLaw | None = None) -> Controller:
    return (TwoLevelController if has_two_levels(scenario) else Controller)(scenario, law)


def _whole_world(scenario: Scenario, floor: World, air: World) -> World:
    parts, teams, targets = teams_of(scenario), {}, {}
    for part in parts:
        level = floor if part.scenario.dimension == 2 else air
        teams[part.number] = level.teams[part.number]
        targets[part.number] = level.targets[part.number]
    whole = whole_target(scenario, parts, targets)
    return World(scenario, FloorPlan.of(scenario), teams, targets, whole)
