"""Where drones fly and land, and the phases of a flight. The floor is the arena's bottom."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.state import Commands
from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.scenario.levels import bulkiest_drone
from swarm_density_control.scenario.schema import Scenario

# Metres beyond what the collision filter asks, between spots on the floor and above the floor.
_SPARE_WIDTH, _SPARE_HEIGHT = 0.1, 0.15
_FARTHEST_SPOT = 3.0
# The search for the widest gap takes this many steps across the arena.
_GAP_STEPS = 150
# Spots are checked against a floor plan so many at a time, because one of the first mostly does.
_BATCH = 256
# The firmware's take-off and landing peak at about twice their mean speed.
_SHARE_OF_SPEED, _SHORTEST_MANOEUVRE = 0.45, 1.5


class Phase(IntEnum):
    """The firmware flies `TAKING_OFF` and `LANDING`. In between, we stream set-points."""

    GROUNDED = 0
    ARMING = 1
    TAKING_OFF = 2
    FLYING = 3
    RETURNING = 4
    LANDING = 5


def is_streamed(phase: Integers) -> Flags:
    return (phase == Phase.FLYING.value) | (phase == Phase.RETURNING.value)


@dataclass(frozen=True)
class Setpoints:
    """One row per drone. Where nothing is streamed, `position` is where it is believed to be."""

    phase: Integers
    position: Floats
    yaw: Floats


@dataclass(frozen=True)
class FlightCommands(Commands):
    flight: Setpoints

    def part(self, rows: slice) -> "FlightCommands":
        own = Setpoints(*(column[rows] for column in vars(self.flight).values()))
        return replace(super().part(rows), flight=own)


class Airspace:
    """hover: the z at which the firmware hands a drone over to us, and takes it back.

    spacing: the level distance that keeps a drone out of another's downwash at any height.
    downwash: how far that reaches below a drone.
    """

    def __init__(self, scenario: Scenario) -> None:
        robot, margin = bulkiest_drone(scenario), scenario.safety.margin
        self.arena, self._radius, self._speed = world_of(scenario), robot.radius, robot.max_speed
        self._inset = robot.radius + margin + _SPARE_WIDTH / 2
        self.floor = float(self.arena.lower[2])
        self.hover = self.floor + robot.radius + margin + _SPARE_HEIGHT
        self.spacing = 2 * robot.radius + margin + _SPARE_WIDTH
        self.downwash = 2 * max(robot.vertical_radius or 0, robot.radius) + margin + _SPARE_HEIGHT

    def is_low(self, position: Floats) -> Flags:
        """Which drones are on the floor, or all but."""
        return position[:, 2] < self.floor + self._radius

    def manoeuvre_time(self, z: float) -> float:
        """The seconds to give the firmware for the way between the floor and this height."""
        return max((z - self.floor) / (_SHARE_OF_SPEED * self._speed), _SHORTEST_MANOEUVRE)

    def has_room(self, xy: Floats) -> Flags:
        """Which places are clear of the side walls."""
        reach = self.arena.size[:2] / 2 - self._inset
        return np.asarray((np.abs(xy - self.arena.center[:2]) <= reach).all(axis=1))

    def is_over(self, things: Floats, position: Floats) -> Flags:
        """Which places are too near one of `things` for a drone to come down on them."""
        return self._room_among(things, position) < self._inset - _SPARE_WIDTH / 2

    def spot_among(
        self, things: Floats, start: Floats, taken: Floats, plan: FloorPlan | None
    ) -> Floats:
        """`free_spot`, also clear of `things`, which have an x, a y and a radius in each row.

        On a crowded floor it makes do with little more room than the collision filter needs.
        """
        for room in (self.spacing, self._inset):
            around = things + np.array([0, 0, room])
            spot = self.free_spot(start, np.vstack([taken, around]), plan)
            if (np.hypot(*(spot - around[:, :2]).T) >= around[:, 2]).all():
                break
        return spot

    def free_spot(self, start: Floats, taken: Floats, plan: FloorPlan | None) -> Floats:
        """The nearest x and y with a clear way down, or the start's own if there is none.

        `taken` has an x, a y and a distance to keep in each row.
        """
        count = int(4 * _FARTHEST_SPOT / self.spacing)
        spots = self._spots_around(start, np.arange(-count, count + 1) * self.spacing / 4, taken)
        return self._first_usable(spots, start, plan)

    def widest_gap(
        self, things: Floats, start: Floats, taken: Floats, plan: FloorPlan | None
    ) -> Floats:
        """For a floor with no free spot nearby: the x and y with the most room among `things`."""
        steps = np.linspace(-1, 1, 2 * _GAP_STEPS + 1) * self.arena.size[:2].max()
        spots = self._spots_around(start, steps, taken)
        # Of gaps that are wide enough, or alike within 2 cm, the nearest is best.
        room = np.round(np.minimum(self._room_among(things, spots), self._inset) / 0.02)
        return self._first_usable(spots[np.argsort(-room, kind="stable")], start, plan)

    def _spots_around(self, start: Floats, steps: Floats, taken: Floats) -> Floats:
        """The points of a grid that are clear of the side walls and of `taken`, nearest first."""
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        spots: Floats = start[:2] + offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
        spots = spots[self.has_room(spots)]
        for x, y, distance in taken[np.isfinite(taken).all(axis=1)]:
            spots = spots[np.hypot(*(spots - (x, y)).T) >= distance]
        return spots

    def _first_usable(self, spots: Floats, start: Floats, plan: FloorPlan | None) -> Floats:
        """The first that is behind no wall and has a clear way down, or else the start's own."""
        for batch in np.split(spots, range(_BATCH, len(spots), _BATCH)):
            if len(usable := self._reachable(batch, start, plan) if plan else batch):
                return np.asarray(usable[0])
        return start[:2]

    def _reachable(self, spots: Floats, start: Floats, plan: FloorPlan) -> Floats:
        for z in np.arange(start[2], self.floor, -self._radius):
            spots = spots[plan.clearance(np.insert(spots, 2, z, axis=1)) > self._inset]
        return spots[~plan.is_behind_wall(spots, start[:2])]

    def _room_among(self, things: Floats, position: Floats) -> Floats:
        """The level distance from each position to the edge of the nearest of `things`."""
        room = np.full(len(position), np.inf)
        for x, y, radius in things:
            room = np.minimum(room, np.hypot(*(position[:, :2] - (x, y)).T) - radius)
        return room


def bounds_of(scenario: Scenario) -> Arena:
    """The walls that no robot may touch or pass. Drones may rest on the floor."""
    world = world_of(scenario)
    depth = max(platform.room_below for platform in platforms_of(scenario))
    if not depth:
        return world
    cellar = np.array([0, 0, depth])
    return Arena(world.size + cellar, world.center - cellar / 2, world.periodic)
