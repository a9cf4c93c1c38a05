"""How robots treat people: they step aside early, and never close the last gap themselves."""

from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import lengths, rotate
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.safety.barrier import RECOVERY_SPEED, Barrier
from swarm_density_control.safety.projection import Limits
from swarm_density_control.scenario.schema import Scenario

# Metres by which doubt about a heading may widen a path, and that a robot will go further to
# keep to the side that it has chosen.
_MOST_WIDENING, _LOYALTY = 0.2, 0.1
# Radians. A person within reach may swerve, so robots leave at least this far from sideways.
_SWERVE = 0.6
_TINY = 1e-9


@dataclass(frozen=True)
class Way:
    """What people ask of the robots in one step.

    limits: on each robot's speed towards a person or a path.
    dodging, dodge: the robots that are in a path, and the velocities that take them out.
    robot, offset, velocity, touching: a row for each robot and person too fast for it to escape.
    """

    limits: Limits
    dodging: Integers
    dodge: Floats
    robot: Integers
    offset: Floats
    velocity: Floats
    touching: Floats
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
        own = velocity[self.robot]
        is_hit = _miss(self.offset, (self.velocity - own) * self.stopping_time) < self.touching
        is_hit &= (lengths(self.offset) < self.touching) | (_dot(own, self.offset) > 0)
        is_overrun = np.zeros(len(velocity), bool)
        is_overrun[self.robot[is_hit]] = True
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
        position, things = state.position, state.obstacles
        chosen, self._side = self._side, np.zeros_like(self._side)
        if things is None or not (is_person := things.may_move).any():
            return None
        people, horizon = things.part(is_person), self._barrier.horizon
        velocity = np.nan_to_num(people.velocity, posinf=0, neginf=0)
        look_ahead, speed = self._barrier.time_to_dodge(people.radius), lengths(velocity)
        offset = self._world.shortest(people.position - position[:, None])
        gap = lengths(offset) - people.radius - self._radius[:, None]
        reach = people.berths + speed * look_ahead + self._margin + self._speed[:, None] * horizon
        robot, person = np.nonzero((gap < reach) & drivable[:, None])
        offset, gap, velocity = offset[robot, person], gap[robot, person], velocity[person]
        touching, speed = people.radius[person] + self._radius[robot], speed[person]
        toward = offset / np.maximum(lengths(offset), _TINY)[:, None]

        room = _miss(offset, velocity * horizon) - touching - people.berths[person] - self._margin
        closing, walks = np.maximum(room, 0) / horizon, speed > 0
        rows = [(robot, toward, closing)] + [
            (robot[walks], rotate(toward[walks], np.full(walks.sum(), turn)), closing[walks])
            for turn in (-_SWERVE, _SWERVE)
        ]

        arrival = -_dot(offset, velocity) / np.maximum(speed**2, _TINY)
        ahead = np.flatnonzero((arrival > 0) & (arrival < look_ahead[person]))
        ahead = ahead[np.argsort(arrival[ahead])]
        on_path, when = robot[ahead], arrival[ahead]
        widening = np.minimum(people.doubts[person[ahead]] * when, _MOST_WIDENING)
        aside = -offset[ahead] - when[:, None] * velocity[ahead]
        side = _nearer_side(
            aside, velocity[ahead], chosen[on_path] * (_LOYALTY + widening)[:, None]
        )
        side *= self._turned_from_walls(
            on_path, position[on_path] - aside, side, touching[ahead], when, chosen, things
        )
        room = _dot(aside, side) - touching[ahead] - widening - self._margin
        rows.append(
            (on_path, -side, np.maximum(room / horizon, -RECOVERY_SPEED * self._speed[on_path]))
        )

        # Each robot answers the person who comes first.
        urgent = np.flatnonzero(room < -self._margin / 3)
        dodging, first = np.unique(on_path[urgent], return_index=True)
        self._side[dodging] = side[urgent[first]]
        haste = np.minimum(-2 * room[urgent[first]] / horizon, self._speed[dodging])

        limited, normal, bound = (np.concatenate(column) for column in zip(*rows, strict=True))
        is_faster = speed > self._speed[robot]
        return Way(
            Limits(limited, np.full(len(limited), len(position)), normal, bound),
            dodging, haste[:, None] * self._side[dodging],
            robot[is_faster], offset[is_faster], velocity[is_faster], touching[is_faster],
            2 * self._barrier.delay,
        )  # fmt: skip

    def _turned_from_walls(
        self,
        robot: Integers,
        middle: Floats,
        side: Floats,
        touching: Floats,
        time: Floats,
        chosen: Floats,
        things: Obstacles,
    ) -> Floats:
        """-1 where only the far side of the path has room, and there is time to cross to it."""
        radius, furniture = self._radius[robot], things.part(~things.may_move)

        def has_room(sign: int) -> Flags:
            place = middle + sign * touching[:, None] * side
            gap = lengths(place[:, None] - furniture.position) - furniture.radius
            gap = np.fmin.reduce(gap, axis=1, initial=np.inf)
            if not self._world.periodic:
                inside = self._world.size / 2 - np.abs(place - self._world.center)
                gap = np.minimum(gap, inside.min(axis=1))
            if self.plan:
                gap = np.minimum(gap, self.plan.clearance(place))
            return np.asarray(gap > radius + self._margin)

        turns = ~has_room(1)
        if turns.any():
            is_crossing = _dot(chosen[robot], side) < 0
            turns &= has_room(-1) & (is_crossing | (time * self._speed[robot] > 2 * touching))
        return np.where(turns, -1.0, 1.0)[:, None]


def _nearer_side(aside: Floats, velocity: Floats, preferred: Floats) -> Floats:
    """The direction out of each path. From the very middle, it is to the walker's left."""
    forward = velocity / lengths(velocity)[:, None]
    side = aside + preferred - _dot(preferred, forward)[:, None] * forward
    side += 1e-6 * rotate(forward, np.full(len(side), np.pi / 2))
    return side / np.maximum(lengths(side), _TINY)[:, None]


def _miss(offset: Floats, motion: Floats) -> Floats:
    """How near something at `offset` comes to the origin while it makes this motion."""
    share = np.clip(-_dot(offset, motion) / np.maximum(_dot(motion, motion), _TINY), 0, 1)
    return lengths(offset + share[:, None] * motion)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)
