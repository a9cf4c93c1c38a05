"""Lidars with 360 beams, each with the habits of its driver, and their mishaps."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.lidar.sweeps import Mount, Scan
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.mishaps import victims_of

BEAMS = 360
# In single precision, like the ranges, so that a recording holds what the controller saw.
_STEP, _RANGE_MIN = np.array([2 * np.pi / BEAMS, 0.12], np.float32).tolist()
# Seconds from leaving a dock to the first scan.
_SPIN_UP = 2.0
_CHARGER_RADIUS = 0.02
# Sunlight gives this many false returns in each scan, up to this many beams wide and metres away.
_GLINTS, _GLINT_BEAMS, _GLINT_RANGE = 5, 3, 1.0


class _Habits(NamedTuple):
    no_return: float
    stops_on_dock: bool = False


_HABITS = {"lds01": _Habits(0), "lds02": _Habits(np.nan), "rplidar": _Habits(np.inf, True)}


class SimulatedLidars:
    """They see robots, people, docks and boxes, but look over the arena's edge."""

    def __init__(self, scenario: Scenario) -> None:
        count = scenario.robot_count
        self._radius, self._range, self._no_return = np.zeros((3, count))
        self._stops_on_dock = np.zeros(count, bool)
        self._mount = np.tile(Mount(), (count, 1))
        for part in scenario.parts:
            robot = part.scenario.robot
            self._radius[part.rows] = robot.radius
            self._range[part.rows] = robot.lidar_range * bool(part.scenario.topics.scan)
            self._mount[part.rows] = Mount.at(*robot.lidar_pose or ())
            habits = _HABITS[part.scenario.simulator.lidar]
            self._no_return[part.rows], self._stops_on_dock[part.rows] = habits
        self._docks = Docks(scenario) if scenario.docks.listed else None
        # A row of discs stands for each charger.
        ends = self._docks.chargers if self._docks else np.zeros((0, 2, 2))
        middles = np.linspace(ends[:, 0], ends[:, 1], 5).reshape(-1, 2)
        self._chargers = Obstacles.standing(middles, _CHARGER_RADIUS)
        self._starts_at = np.zeros(count)
        self._settings, self._victims = scenario.simulator, victims_of(scenario)
        self._random = np.random.default_rng([scenario.seed, 5])

    def measure(
        self,
        time: float,
        position: Floats,
        heading: Floats,
        alive: Flags,
        people: Obstacles,
        boxes: Floats,
    ) -> list[Scan]:
        """`boxes` are as those of a `FloorPlan`."""
        if self._docks:
            is_docked = self._docks.under(position, None).any(axis=1)
            self._starts_at[is_docked & self._stops_on_dock] = time + _SPIN_UP
        robots = np.flatnonzero(alive & (self._range > 0) & (time >= self._starts_at))
        mount, reach = self._mount[robots], self._range[robots]
        origin = position[robots] + rotate(mount[:, :2], heading[robots])
        fan = _Fan(origin, heading[robots] + mount[:, 2], reach)
        bodies = Obstacles.joined(
            [Obstacles.standing(position, self._radius), people, self._chargers]
        )
        ranges = np.full((len(robots), BEAMS), np.inf)

        lidar, body, beam, way = fan.towards(bodies.position, bodies.radius, own=robots)
        offset = bodies.position[body] - origin[lidar]
        along = np.einsum("ij,ij->i", offset, way)
        chord = bodies.radius[body] ** 2 - lengths(offset) ** 2 + along**2
        distance = along - np.sqrt(np.abs(chord))
        hits = (chord > 0) & (along > 0)
        np.minimum.at(ranges.ravel(), (lidar * BEAMS + beam)[hits], distance[hits])

        lower, upper = boxes[:, 0], boxes[:, 1]
        lidar, box, beam, way = fan.towards((lower + upper) / 2, lengths(upper - lower) / 2)
        with np.errstate(all="ignore"):
            sides = [((corner[box] - origin[lidar]) / way).T for corner in (lower, upper)]
        enters, leaves = np.maximum(*np.minimum(*sides)), np.minimum(*np.maximum(*sides))
        hits = (enters < leaves) & (leaves > 0)
        np.minimum.at(ranges.ravel(), (lidar * BEAMS + beam)[hits], enters[hits])

        ranges += self._random.normal(0, self._settings.scan_noise, ranges.shape)
        hangs = mount[:, 3] < 0
        ranges[hangs] = ranges[hangs][:, -np.arange(BEAMS)]
        if self._victims and time >= self._settings.mishap_time:
            for row in np.flatnonzero(np.isin(robots, self._victims)):
                self._spoil(ranges[row])
        is_empty = (ranges < _RANGE_MIN) | (ranges >= reach[:, None])
        ranges = np.where(is_empty, self._no_return[robots, None], ranges)
        ranges = ranges.astype(np.float32).astype(float)
        return [
            Scan(robot, ranges[row], 0.0, _STEP, _RANGE_MIN, reach[row], mount=Mount(*mount[row]))
            for row, robot in enumerate(robots.tolist())
        ]

    def _spoil(self, ranges: Floats) -> None:
        mishap, random = self._settings.mishap, self._random
        if mishap == "dead_lidar":
            ranges[:] = np.inf
        elif mishap == "covered_lidar":
            ranges[:] = _RANGE_MIN
        elif mishap == "dazzled_lidar":
            for first in random.integers(BEAMS, size=_GLINTS):
                glint = ranges[first : first + random.integers(_GLINT_BEAMS) + 1]
                np.minimum(glint, random.uniform(_RANGE_MIN, _GLINT_RANGE), out=glint)


class _Fan:
    """The beams of several lidars."""

    def __init__(self, origin: Floats, yaw: Floats, reach: Floats) -> None:
        self._origin, self._yaw, self._reach = origin, yaw, reach

    def towards(
        self, centre: Floats, radius: Floats, own: Integers | None = None
    ) -> tuple[Integers, Integers, Integers, Floats]:
        """The lidar, disc, beam and direction of each beam that may cross one of these discs."""
        offset = centre - self._origin[:, None]
        distance = lengths(offset)
        is_near = distance - radius < self._reach[:, None]
        if own is not None:
            is_near[np.arange(len(own)), own] = False
        lidar, disc = np.nonzero(is_near)
        offset, sine = offset[lidar, disc], radius[disc] / np.maximum(distance[lidar, disc], 1e-9)
        half = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), np.pi)
        first = (np.arctan2(offset[:, 1], offset[:, 0]) - self._yaw[lidar] - half) // _STEP
        count = (2 * half // _STEP).astype(np.intp) + 2
        pair = np.repeat(np.arange(len(count)), count)
        beam = (np.arange(len(pair)) + (first - count.cumsum() + count)[pair]).astype(
            np.intp
        ) % BEAMS
        angle = self._yaw[lidar[pair]] + _STEP * beam
        return lidar[pair], disc[pair], beam, np.column_stack([np.cos(angle), np.sin(angle)])
