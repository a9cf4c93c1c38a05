"""What the collision filter is told of the other level, so that drones and ground robots keep
apart. Each level keeps its own distance, and does not count on the other to give way.
"""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.airspace import Airspace, Phase, Setpoints
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.contacts import vertical_stretch
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.scenario.levels import Levels, height_of

# Metres by which a drone may be off its set-point, and a place still count as the same.
_SAME_PLACE = 0.05


class BetweenLevels:
    def __init__(self, levels: Levels) -> None:
        floor, air, self._in_air = levels
        fleet, drone, margin = Fleet(floor), air.bulkiest, air.safety.margin
        every_row = np.ones(floor.robot_count)
        self._radius, self._speed = fleet.radius * every_row, fleet.max_speed * every_row
        self._height = fleet.each(lambda kind: height_of(kind.robot)) * every_row
        self._airspace, self._stretch = Airspace(air), vertical_stretch(air)
        self._pose_timeout = floor.safety.pose_timeout
        self._take_off_room = drone.radius + margin
        # As much room as drones leave each other on the floor. The filter adds the margin.
        self._pad_radius = self._airspace.spacing - drone.radius - margin
        self._low = self._airspace.floor + self._height.max() + height_of(drone) / 2 + margin
        docks = np.reshape([dock.pose for dock in floor.docks.listed], (-1, 3)).astype(float)
        docks[:, 2] = self._airspace.floor
        self._docks = Obstacles.standing(docks, floor.bulkiest.radius + margin)

    def places(self, state: SwarmState) -> Floats:
        """The ground robots' positions, with NaN in the drones' rows."""
        return np.where(self._in_air[:, None], np.nan, state.position)

    def ground_robots(self, state: SwarmState) -> Obstacles:
        """For drones to keep off: around each ground robot, the least ellipsoid of their own
        proportions. The docks come with them, so that no drone lands on one.
        """
        rows = ~self._in_air & finite_rows(state.position)
        height = self._height[rows]
        middle = np.column_stack([state.position[rows, :2], self._airspace.floor + height / 2])
        radius = np.hypot(self._reach(state)[rows], height / 2 / self._stretch)
        return Obstacles.joined([Obstacles.standing(middle, radius), self._docks])

    def covered(self, state: SwarmState) -> Flags:
        """Which drones have a ground robot over them, or too near for a take-off."""
        ground, places = ~self._in_air, state.position[:, :2]
        distance = lengths(places[:, None] - places[ground])
        is_near = distance < self._reach(state)[ground] + self._take_off_room
        return self._in_air & is_near.any(axis=1)

    def pads(self, state: SwarmState, setpoints: Setpoints, spots: Floats) -> Obstacles:
        """For ground robots to keep off: the floor below each drone that is low or is left to its
        firmware, and the `spots` on which drones will land.
        """
        seen, believed = state.position, setpoints.position
        is_low = np.fmin(seen[:, 2], believed[:, 2]) < self._low
        is_near = self._in_air & (is_low | (setpoints.phase == Phase.LANDING.value))
        # A drone whose pose is lost flies on by its set-points.
        is_elsewhere = ~(lengths(believed - seen) < _SAME_PLACE)
        places = np.vstack([seen[is_near, :2], believed[is_near & is_elsewhere, :2], spots])
        return Obstacles.standing(places[finite_rows(places)], self._pad_radius)

    def _reach(self, state: SwarmState) -> Floats:
        """How far from its reported place some part of each ground robot may be."""
        age = 0 if state.age is None else np.clip(np.nan_to_num(state.age), 0, self._pose_timeout)
        return self._radius + self._speed * age + (0 if state.doubt is None else state.doubt)
