"""Lidars like a TurtleBot3's: 360 beams, ten times a second, with 0 for no return."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.perception.lidar.sweeps import Mount, Scan
from swarm_density_control.scenario.schema import Scenario

BEAMS = 360
# In single precision, like the ranges, so that a recording holds what the controller saw.
_STEP, _RANGE_MIN = np.array([2 * np.pi / BEAMS, 0.12], np.float32).tolist()


class SimulatedLidars:
    """They see robots, people and boxes, but look over the arena's edge."""

    def __init__(self, scenario: Scenario) -> None:
        count = scenario.robot_count
        self._radius, self._range = np.zeros((2, count))
        self._mount = np.tile(Mount(), (count, 1))
        for part in scenario.parts:
            robot = part.scenario.robot
            self._radius[part.rows] = robot.radius
            self._range[part.rows] = robot.lidar_range * bool(part.scenario.topics.scan)
            self._mount[part.rows] = Mount(*robot.lidar_pose or ())
        self._noise = scenario.simulator.scan_noise
        self._random = np.random.default_rng([scenario.seed, 5])

    def measure(
        self, position: Floats, heading: Floats, alive: Flags, people: Obstacles, boxes: Floats
    ) -> list[Scan]:
        """`boxes` are as those of a `FloorPlan`."""
        robots = np.flatnonzero(alive & (self._range > 0))
        mount, reach = self._mount[robots], self._range[robots]
        origin = position[robots] + rotate(mount[:, :2], heading[robots])
        fan = _Fan(origin, heading[robots] + mount[:, 2], reach)
        bodies = Obstacles.joined([Obstacles.standing(position, self._radius), people])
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

        ranges += self._random.normal(0, self._noise, ranges.shape)
        ranges[(ranges < _RANGE_MIN) | (ranges >= reach[:, None])] = 0
        ranges = ranges.astype(np.float32).astype(float)
        return [
            Scan(robot, ranges[row], 0.0, _STEP, _RANGE_MIN, reach[row], mount=Mount(*mount[row]))
            for row, robot in enumerate(robots.tolist())
        ]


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
