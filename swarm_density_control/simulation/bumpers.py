"""Bumpers and cliff sensors like a Create 3's, with the reflex that backs it off."""

from collections import deque

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.hazards import BUMPER, CLIFF_SENSORS, Hazards
from swarm_density_control.fleet.kinematics import rotate
from swarm_density_control.scenario.schema import Scenario

# The reflex backs up at this many m/s, for these metres after nothing is felt. From create3_sim.
_REFLEX_SPEED, _REFLEX_WAY = 0.14, 0.05
# Radians from the middle of a zone of the bumper to the points that feel for it.
_ZONE = np.linspace(-0.1, 0.1, 5) * np.pi
# As shares of the radius: how far out the bumper feels, and where the cliff sensors are.
_BUMPER_REACH, _CLIFF_REACH = 1.02, 0.93
# A Create 3 reacts 62 times a second, so it stops within a step. These shares of one are tried.
_SHARES = (0.25, 0.5, 0.75)
_SENSORS = np.array([*BUMPER, *CLIFF_SENSORS])


class SimulatedBumpers:
    """They feel the boxes and drops that are on no map. Their news is as late as the poses."""

    def __init__(self, scenario: Scenario) -> None:
        settings, fleet, count = scenario.simulator, Fleet(scenario), scenario.robot_count
        boxes = (*(settings.obstacles or ()), *(settings.low_obstacles or ()))
        has_sensors = np.broadcast_to(fleet.each(lambda kind: bool(kind.topics.hazards)), count)
        self._is_needed = scenario.has_hazards and bool(boxes or settings.drops)
        if self._is_needed:
            self._boxes = np.reshape(boxes, (-1, 2, 2))
            self._drops = np.reshape(settings.drops or (), (-1, 2, 2))
        self._has_sensors, self._radius = has_sensors, np.broadcast_to(fleet.radius, count)
        self._in_body_frame = fleet.each(lambda kind: kind.robot.command_frame == "body")
        self._period = scenario.period
        self._felt = np.zeros((count, len(_SENSORS)), bool)
        self._left_to_back = np.zeros(count)
        steps = round(settings.latency * scenario.control.rate)
        self._in_transit: deque[list[Hazards]] = deque([[]] * steps)
        self.news: list[Hazards] = []

    def react(
        self, position: Floats, heading: Floats, velocity: Floats, turn_rate: Floats
    ) -> tuple[Floats, Floats]:
        """What the motors do instead, in this step. `news` is then what arrives of the changes."""
        if not self._is_needed:
            return velocity, turn_rate
        to_world, backs = heading * self._in_body_frame, self._left_to_back > 0
        backwards = rotate(np.tile([-_REFLEX_SPEED, 0], (len(heading), 1)), heading - to_world)
        velocity, turn_rate = np.where(backs[:, None], backwards, velocity), turn_rate * ~backs
        self._left_to_back -= _REFLEX_SPEED * self._period

        move, turn = self._period * rotate(velocity, to_world), self._period * turn_rate
        felt, share = self._feel(position + move, heading + turn), np.ones(len(heading))
        if (meets_drop := felt[:, len(BUMPER) :].any(axis=1) & ~backs).any():
            for part in reversed(_SHARES):
                early = self._feel(position + part * move, heading + part * turn)
                stops = meets_drop & early[:, len(BUMPER) :].any(axis=1)
                felt[stops], share[stops] = early[stops], part
        self._left_to_back[felt.any(axis=1)] = _REFLEX_WAY
        changed = np.flatnonzero((felt != self._felt).any(axis=1)).tolist()
        self._in_transit.append(
            [Hazards(robot, frozenset(_SENSORS[felt[robot]].tolist())) for robot in changed]
        )
        self._felt, self.news = felt, self._in_transit.popleft()
        return velocity * share[:, None], turn_rate * share

    def _feel(self, position: Floats, heading: Floats) -> Flags:
        """(robots, sensors)."""

        def are_in(boxes: Floats, bearings: Floats, reach: float) -> Flags:
            angle = heading[:, None] + bearings.ravel()
            ways = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
            points = (position[:, None] + reach * self._radius[:, None, None] * ways)[:, :, None]
            is_in = ((points > boxes[:, 0]) & (points < boxes[:, 1])).all(axis=3).any(axis=2)
            return np.asarray(is_in.reshape(len(position), *bearings.shape).any(axis=2))

        zones, cliffs = (np.array([*each.values()])[:, None] for each in (BUMPER, CLIFF_SENSORS))
        bumps = are_in(self._boxes, zones + _ZONE, _BUMPER_REACH)
        drops = are_in(self._drops, cliffs, _CLIFF_REACH)
        return np.hstack([bumps, drops]) & self._has_sensors[:, None]
