"""Drones above ground robots: a plant for each level, and the contacts between the two."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.levels import Stack
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.perception.lidar.sweeps import Sightings
from swarm_density_control.scenario.levels import Levels, height_of
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.drones import DronePlant


class _AllContacts:
    """Those of each level, and of a drone with the upright cylinder around a ground robot."""

    def __init__(self, levels: Levels, floor_z: float) -> None:
        fleet, drone_radius = Fleet(levels.floor), Fleet(levels.air).radius
        every_row = np.ones(len(levels.in_air))
        drone_radius = (drone_radius * every_row)[:, None]
        self._across = drone_radius + fleet.radius * every_row
        self._top = floor_z + drone_radius + fleet.each(lambda kind: height_of(kind.robot))
        self._touching: set[tuple[int, int]] = set()
        self.count = 0
        self.begun: list[tuple[int, int]] = []

    def update(self, floor: Plant, air: Plant) -> None:
        is_over = lengths(air.position[:, None, :2] - floor.position) <= self._across
        pairs = np.argwhere(is_over & (air.position[:, 2:] <= self._top))
        touching = set(map(tuple, np.sort(pairs, axis=1).tolist()))
        self.begun = [*floor.contacts.begun, *air.contacts.begun, *touching - self._touching]
        self.count += len(self.begun)
        self._touching = touching


class TwoLevelPlant(Plant):
    """Walkers, lidars, bumpers and docks are the floor's."""

    contacts: _AllContacts

    def __init__(self, levels: Levels, floor: Plant, air: DronePlant) -> None:
        self.floor, self.air, self._stack = floor, air, Stack(levels)
        self._names = levels.air.robot_names
        self.contacts = _AllContacts(levels, self._stack.floor_z)
        self.surroundings, self.bumpers = floor.surroundings, floor.bumpers
        self.chargers, self.dock_servers = floor.chargers, floor.dock_servers
        self.gauges = floor.gauges
        self._gather()

    @property
    def people(self) -> Floats:
        return self._stack.raised(self.floor.people)

    @property
    def absent(self) -> tuple[str, ...] | None:
        levels = (self.air if in_air else self.floor for in_air in self._stack.in_air)
        names = zip(self._names, levels, strict=True)
        return tuple(name for name, level in names if name in (level.absent or ())) or None

    def sense(self) -> PoseSamples:
        floor, air = self.floor.sense(), self.air.sense()
        stamps = [
            np.full(len(each.robot), self.time) if each.stamp is None else each.stamp
            for each in (floor, air)
        ]
        return PoseSamples(
            np.concatenate([floor.robot, air.robot]),
            np.concatenate([self._stack.raised(floor.position), air.position]),
            np.concatenate([floor.heading, air.heading]),
            None if floor.stamp is None and air.stamp is None else np.concatenate(stamps),
        )

    def look_around(self) -> Sightings:
        seen = self.floor.look_around()
        people, walkers = (
            None if places is None else self._stack.raised(places)
            for places in (seen.people, seen.walkers)
        )
        return Sightings(people, seen.scans, walkers)

    def read_batteries(self) -> Floats | None:
        return self._stack.rows(self.floor.read_batteries(), self.air.charge)

    def hear(self, commands: Commands) -> None:
        self.air.hear(commands)

    def statuses(self) -> tuple[list[int], Integers]:
        return self.air.statuses()

    def advance(self, velocity: Floats, turn_rate: Floats, role: Integers) -> None:
        self.floor.advance(velocity[:, :2], turn_rate, role)
        self.air.advance(velocity, turn_rate, role)
        self.contacts.update(self.floor, self.air)
        self._gather()

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        raise NotImplementedError("No map can replace the obstacles of an arena in 3D.")

    def _move(self, velocity: Floats, turn_rate: Floats, role: Integers, stopped: Flags) -> None:
        """Each level moves its own robots."""

    def _gather(self) -> None:
        floor, air, stack = self.floor, self.air, self._stack
        self.time = air.time
        self.position = stack.rows(stack.raised(floor.position), air.position)
        self.heading = stack.rows(floor.heading, air.heading)
        self.charge = stack.rows(floor.charge, air.charge)


def drones_in(plant: Plant) -> DronePlant | None:
    own = plant.air if isinstance(plant, TwoLevelPlant) else plant
    return own if isinstance(own, DronePlant) else None
