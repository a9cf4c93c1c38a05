"""What robots have run into, or nearly fallen off. A lidar sees neither a shoe nor a stair."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.hazards import BUMPER, CLIFF_SENSORS, STALL, WHEEL_DROP, Hazards
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.perception.near_docks import NearDocks
from swarm_density_control.scenario.schema import Scenario

_BEARINGS = BUMPER | CLIFF_SENSORS | {STALL: 0.0}
# Seconds for which a robot is left to its own reflex, which backs it off.
_PAUSE = 1.5
# Metres: the radius of a mark, and how near to a robot, a person or a mark a hit is on that.
_MARK_RADIUS, _ON_IT = 0.05, 0.1
# Seconds for which a first bump is kept, since the thing may be taken away. A drop stays.
_MEMORY = 600.0
# Metres that a robot moves with a sensor that stays on, before that counts as another hit.
_PUSH = 0.05
_FOUND = (
    "ran into something, or found a drop, and all robots keep off that place. Take the thing "
    "away, or add the place to arena.obstacles."
)
_IN_AIR = "a wheel is off the floor, so it waits. Put it back on the floor."


@dataclass
class _Mark:
    place: Floats
    robot: int
    made: float
    lasts: float


class Bumpers:
    """A hit stops its robot for a moment, and leaves a mark that all robots keep off."""

    def __init__(self, scenario: Scenario) -> None:
        self._radius = np.broadcast_to(Fleet(scenario).radius, scenario.robot_count)
        self._docks = NearDocks(scenario) if scenario.docks.listed else None
        self._paused_until = np.full(scenario.robot_count, -np.inf)
        self.is_lifted: Flags = np.zeros(scenario.robot_count, bool)
        self._felt: dict[int, frozenset[str]] = {}
        self._unplaced: dict[int, frozenset[str]] = {}
        self._last_hit_at: dict[int, Floats] = {}
        self._marks: list[_Mark] = []

    def observe(self, reports: Sequence[Hazards], time: float) -> None:
        for robot, sensors in reports:
            if new := sensors - self._felt.pop(robot, frozenset()):
                self._unplaced[robot] = self._unplaced.get(robot, new) | new
            if sensors:
                self._felt[robot] = sensors
            is_in_air = sensors >= CLIFF_SENSORS.keys()
            if is_in_air:  # The sensors that noticed the lift first have seen no drop.
                self._unplaced.pop(robot, None)
                self._marks = [m for m in self._marks if m.robot != robot or m.made < time - _PAUSE]
            if self.is_lifted[robot]:
                self._paused_until[robot] = time + _PAUSE
            self.is_lifted[robot] = is_in_air or WHEEL_DROP in sensors

    def paused(self, now: float) -> Flags:
        return now < self._paused_until

    def advice(self, now: float) -> list[tuple[Integers, str]]:
        """Robots, and what to tell the user about them."""
        finders = np.unique([mark.robot for mark in self._current(now)]).astype(np.intp)
        found = (finders, _FOUND), (np.flatnonzero(self.is_lifted), _IN_AIR)
        return [(robots, text) for robots, text in found if len(robots)]

    def release(self) -> Integers:
        """Forget the bumps. Returns the robots that this frees."""
        freed, self.is_lifted[:] = np.flatnonzero(self.is_lifted), False
        self._marks = [mark for mark in self._marks if math.isinf(mark.lasts)]
        return freed

    def end_pauses(self) -> None:
        """For a clock that starts again."""
        self._paused_until[:] = -np.inf

    def obstacles(self, now: float, state: SwarmState, seen: list[Obstacles]) -> Obstacles | None:
        """The marks, with those of new hits. `seen` is what the other senses show."""
        for robot, sensors in self._felt.items():
            last = self._last_hit_at.get(robot, state.position[robot])
            if math.dist(last, state.position[robot]) > _PUSH and not self.is_lifted[robot]:
                self._unplaced[robot] = sensors
        for robot, sensors in self._unplaced.items():
            self._hit(robot, sensors, now, state, seen)
        self._unplaced.clear()
        if marks := self._current(now):
            return Obstacles.standing(np.array([mark.place for mark in marks]), _MARK_RADIUS)
        return None

    def _current(self, now: float) -> list[_Mark]:
        return [mark for mark in self._marks if now - mark.made < mark.lasts]

    def _hit(
        self,
        robot: int,
        sensors: frozenset[str],
        now: float,
        state: SwarmState,
        seen: list[Obstacles],
    ) -> None:
        position = self._last_hit_at[robot] = state.position[robot].copy()
        if self._docks and self._docks.are_on(state.position, state.docked)[robot]:
            return
        heading = math.nan if state.heading is None else state.heading[robot]
        for sensor in sorted(sensors & _BEARINGS.keys()):
            angle = heading + _BEARINGS[sensor]
            way = np.array([math.cos(angle), math.sin(angle)])
            touch = position + self._radius[robot] * way
            self._paused_until[robot] = now + _PAUSE
            is_drop = sensor in CLIFF_SENSORS
            if np.isfinite(touch).all() and (is_drop or not self._moves(touch, robot, state, seen)):
                lasts = math.inf if is_drop else _MEMORY
                self._add(_Mark(touch + _MARK_RADIUS * way, robot, now, lasts))

    def _moves(self, place: Floats, robot: int, state: SwarmState, seen: list[Obstacles]) -> bool:
        """Whether another robot or a person is there. Those are kept off wherever they go."""
        gaps = np.delete(lengths(state.position - place) - self._radius, robot)
        for each in seen:
            gaps = np.append(gaps, (lengths(each.position - place) - each.radius)[each.may_move])
        return bool((gaps < _ON_IT).any())

    def _add(self, new: _Mark) -> None:
        """A thing that is still there after its mark has gone is kept off for twice as long."""
        kept = []
        for old in self._marks:
            distance, has_ended = math.dist(old.place, new.place), new.made - old.made >= old.lasts
            if distance < (2 * _ON_IT if has_ended else _MARK_RADIUS / 2):
                new.lasts = max(new.lasts, old.lasts * (1 + has_ended))
            else:
                kept.append(old)
        self._marks = [*kept, new]
