"""How robots treat people: they step aside early, and never close the last gap themselves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import lengths, limit_length, rotate
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.safety.barrier import RECOVERY_SPEED, Barrier
from swarm_density_control.safety.projection import Limits
from swarm_density_control.scenario.schema import Scenario

# Metres by which doubt about a heading may widen a path, and that a robot will go further to
# keep to the side that it has chosen.
_MOST_WIDENING, _LOYALTY = 0.2, 0.1
# Radians. A person within reach may swerve, so robots leave at least this far from sideways.
_SWERVE = 0.6
# Margins to leave a robot that steps aside. The collision filter closes the last of a gap slowly.
_ELBOW_ROOM = 2
# The most robots that make room one for the next, and the cosine between ways that are alike.
_LONGEST_ROW, _ALIKE = 8, 0.9
_TINY = 1e-9


class _Meetings(NamedTuple):
    """One row for each robot and a person who matters to it.

    offset, velocity: the person's place as seen from the robot, and their velocity.
    touching: the distance between centres at which the two touch.
    arrival: seconds until the person is abreast. is_coming: whether that is soon enough to dodge.
    """

    robot: Integers
    offset: Floats
    velocity: Floats
    touching: Floats
    berth: Floats
    doubt: Floats
    arrival: Floats
    is_coming: Flags

    def part(self, rows: Integers) -> "_Meetings":
        return _Meetings._make(column[rows] for column in self)


@dataclass(frozen=True)
class Way:
    """What people ask of the robots in one step.

    limits: on each robot's speed towards a person or a path.
    dodging, dodge: the robots that are in a path, and the velocities that take them out.
    too_fast: the meetings with a person whom the robot cannot outrun.
    """

    limits: Limits
    dodging: Integers
    dodge: Floats
    too_fast: _Meetings
    stopping_time: float

    def aim(self, wanted: Floats) -> Floats:
        aim = wanted.copy()
        aim[self.dodging] = self.dodge
        return aim

    def safe_share(self, velocity: Floats) -> Floats:
        """How much of its velocity each robot may keep, if it can only slow down."""
        robot, _, normal, bound = self.limits
        approach, share = _dot(normal, velocity[robot]), np.ones(len(velocity))
        rows = approach > np.maximum(bound, _TINY)
        np.minimum.at(share, robot[rows], np.maximum(bound[rows], 0) / approach[rows])
        return share

    def overrun(self, velocity: Floats) -> Flags:
        """Which robots must stop at once: they are underfoot, or about to be and not leaving."""
        met = self.too_fast
        own = velocity[met.robot]
        nearest = _nearest(met.offset, (met.velocity - own) * self.stopping_time)
        is_hit = lengths(nearest) < met.touching + met.doubt * self.stopping_time
        # One who overtakes the robot is behind it now, and in front of it when they touch.
        approaches = np.maximum(_dot(own, met.offset), _dot(own, nearest)) > 0
        is_hit &= (lengths(met.offset) < met.touching) | approaches
        is_overrun = np.zeros(len(velocity), bool)
        is_overrun[met.robot[is_hit]] = True
        return is_overrun


class GiveWay:
    """Remembers to which side each robot is stepping, so that noise cannot make it dither."""

    def __init__(self, scenario: Scenario, barrier: Barrier) -> None:
        fleet, count = Fleet(scenario), scenario.robot_count
        self._radius, self._speed = fleet.radius * np.ones(count), fleet.max_speed * np.ones(count)
        self._world, self._barrier = world_of(scenario), barrier
        self._margin = scenario.safety.margin
        self._side = np.zeros((count, scenario.pose_dimension))
        self.plan: FloorPlan | None = None

    def look(self, state: SwarmState, drivable: Flags) -> Way | None:
        chosen, self._side = self._side, np.zeros_like(self._side)
        if (things := state.obstacles) is None or not (is_person := things.may_move).any():
            return None
        met = self._meetings(state.position, drivable, things.part(is_person))
        coming = met.part(np.flatnonzero(met.is_coming))
        coming = coming.part(np.argsort(coming.arrival))
        held = Obstacles.standing(state.position[~drivable], self._radius[~drivable])
        furniture = Obstacles.joined([things.part(~is_person), held])
        side, room = self._exits(coming, state.position, chosen, furniture)
        horizon, speed = self._barrier.horizon, self._speed[coming.robot]
        off_paths = coming.robot, -side, np.maximum(room / horizon, -RECOVERY_SPEED * speed)
        robot, normal, bound = map(
            np.concatenate, zip(*self._distances(met), off_paths, strict=True)
        )

        # A robot that is in several paths answers the person who comes first.
        urgent = np.flatnonzero(room < -self._margin / 3)
        dodging, first = np.unique(coming.robot[urgent], return_index=True)
        self._side[dodging] = side[urgent[first]]
        way_out = self._with_neighbours(state.position, drivable, dodging, -room[urgent[first]])
        dodging = np.flatnonzero(way_out.any(axis=1))
        return Way(
            Limits(robot, np.full(len(robot), len(drivable)), normal, bound),
            dodging,
            limit_length(2 * way_out[dodging] / horizon, self._speed[dodging]),
            met.part(np.flatnonzero(lengths(met.velocity) > self._speed[met.robot])),
            2 * self._barrier.delay,
        )

    def _with_neighbours(
        self, position: Floats, drivable: Flags, robots: Integers, distance: Floats
    ) -> Floats:
        """Each robot's way out of a path. Those that stand in such a way must go on ahead."""
        way, side = np.zeros(position.shape), self._side[robots]
        for _ in range(_LONGEST_ROW):
            if not len(robots):
                break
            way[robots] = distance[:, None] * side
            offset = self._world.shortest(position - position[robots, None])
            along = np.einsum("ijk,ik->ij", offset, side)
            spacing = self._radius + self._radius[robots, None] + _ELBOW_ROOM * self._margin
            left = spacing**2 - lengths(offset) ** 2 + along**2
            push = distance[:, None] + np.sqrt(np.abs(left)) - along
            # One that leaves another path keeps its own direction.
            is_alike = side @ way.T >= _ALIKE * lengths(way)
            push *= (along > 0) & (left > 0) & drivable & is_alike & (push > lengths(way))
            robots = np.flatnonzero(push.max(axis=0) > _TINY)
            distance, side = push.max(axis=0)[robots], side[push.argmax(axis=0)[robots]]
        return way

    def _meetings(self, position: Floats, drivable: Flags, people: Obstacles) -> _Meetings:
        velocity = np.nan_to_num(people.velocity, posinf=0, neginf=0)
        look_ahead, speed = self._barrier.time_to_dodge(people.radius), lengths(velocity)
        offset = self._world.shortest(people.position - position[:, None])
        touching = people.radius + self._radius[:, None]
        reach = touching + people.berths + speed * look_ahead + self._margin
        reach += self._speed[:, None] * self._barrier.horizon
        robot, person = np.nonzero((lengths(offset) < reach) & drivable[:, None])
        offset, velocity = offset[robot, person], velocity[person]
        arrival = -_dot(offset, velocity) / np.maximum(speed[person] ** 2, _TINY)
        return _Meetings(
            robot, offset, velocity, touching[robot, person], people.berths[person],
            people.doubts[person], arrival, (arrival > 0) & (arrival < look_ahead[person]),
        )  # fmt: skip

    def _distances(self, met: _Meetings) -> list[tuple[Integers, Floats, Floats]]:
        """Robots, directions and speeds. Within a person's reach, no approach is allowed."""
        horizon, walks = self._barrier.horizon, lengths(met.velocity) > 0
        toward = met.offset / np.maximum(lengths(met.offset), _TINY)[:, None]
        miss = lengths(_nearest(met.offset, met.velocity * horizon))
        room = miss - met.touching - met.berth - self._margin
        closing = np.maximum(room, 0) / horizon
        return [(met.robot, toward, closing)] + [
            (met.robot[walks], rotate(toward[walks], np.full(walks.sum(), turn)), closing[walks])
            for turn in (-_SWERVE, _SWERVE)
        ]

    def _exits(
        self, met: _Meetings, position: Floats, chosen: Floats, furniture: Obstacles
    ) -> tuple[Floats, Floats]:
        """The direction out of each path, and how far outside it the robot is."""
        widening = np.minimum(met.doubt * met.arrival, _MOST_WIDENING)
        aside = -met.offset - met.arrival[:, None] * met.velocity
        chosen, middle = chosen[met.robot], position[met.robot] - aside
        side = _nearer_side(aside, met.velocity, chosen * (_LOYALTY + widening)[:, None])

        def has_room(sign: int) -> Flags:
            gap = self._clearance(middle + sign * met.touching[:, None] * side, furniture)
            return gap > self._radius[met.robot] + self._margin

        # A robot with a wall on its own side crosses the path, if there is time for that.
        if (crosses := ~has_room(1)).any():
            has_time = met.arrival * self._speed[met.robot] > 2 * met.touching
            side[crosses & has_room(-1) & (has_time | (_dot(chosen, side) < 0))] *= -1
        return side, _dot(aside, side) - met.touching - widening - self._margin

    def _clearance(self, place: Floats, furniture: Obstacles) -> Floats:
        gaps = lengths(place[:, None] - furniture.position) - furniture.radius
        gap: Floats = np.fmin.reduce(gaps, axis=1, initial=np.inf)
        if not self._world.periodic:
            inside = self._world.size / 2 - np.abs(place - self._world.center)
            gap = np.minimum(gap, inside.min(axis=1))
        return np.minimum(gap, self.plan.clearance(place)) if self.plan else gap


def _nearer_side(aside: Floats, velocity: Floats, preferred: Floats) -> Floats:
    """The direction out of each path. From the very middle, it is to the walker's left."""
    forward = velocity / lengths(velocity)[:, None]
    side = aside + preferred - _dot(preferred, forward)[:, None] * forward
    side += 1e-6 * rotate(forward, np.full(len(side), np.pi / 2))
    return side / np.maximum(lengths(side), _TINY)[:, None]


def _nearest(offset: Floats, motion: Floats) -> Floats:
    """Where something at `offset` is nearest to the origin while it makes this motion."""
    share = np.clip(-_dot(offset, motion) / np.maximum(_dot(motion, motion), _TINY), 0, 1)
    return offset + share[:, None] * motion


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)
