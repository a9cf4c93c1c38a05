"""The way onto a dock: one robot may drive it right up to a wall, and the others keep off."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.docks import Docks, from_lane
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.safety.encounters import Encounters

# Metres that a creeping robot still keeps from walls.
_LAST_GAP = 0.01
_ON_THE_LINE = 1e-9


class Lane(NamedTuple):
    """`turn_rate` is given once the robot creeps along the lane, and None until then.

    way_out: as in `Docks`.
    """

    robot: int
    dock: int
    start: Floats
    end: Floats
    turn_rate: float | None = None
    way_out: Floats | None = None


def with_lanes(
    near: Encounters, lanes: Sequence[Lane], position: Floats, radius: float | Floats, margin: float
) -> Encounters:
    """These encounters, with lanes as obstacles, and without a margin for robots that creep."""
    is_eased = near.is_wall & np.isin(
        near.robot, [e.robot for e in lanes if e.turn_rate is not None]
    )
    columns = {
        "gap": near.gap + is_eased * max(margin - _LAST_GAP, 0),
        "uncertainty": near.uncertainty * ~is_eased,
        "berth": near.berth * ~is_eased,
    }
    near, radii = replace(near, **columns), np.broadcast_to(radius, len(position))  # type: ignore[arg-type]
    for lane in lanes:
        robot = np.flatnonzero(np.isfinite(position[:, 0]))
        robot = robot[robot != lane.robot]
        # The nudge gives a robot on the very line a side to leave by.
        offset = from_lane(position[robot], lane.start, lane.end)
        offset += _ON_THE_LINE * (lane.end - lane.start)[::-1] * (1, -1)
        distance = lengths(offset)
        gap = distance - radii[robot] - radii[lane.robot]
        normal = -offset / distance[:, None]
        if lane.way_out is not None:
            # Pushed against the wall, a robot would stay in the lane.
            is_pinned = (offset @ lane.way_out < 0) & (gap < margin / 3)
            normal[is_pinned] = -lane.way_out
            gap[is_pinned] -= 2 * distance[is_pinned]
        near = _with_things(near, robot, normal, gap)
    return near


def with_chargers(
    near: Encounters,
    docks: Docks,
    lanes: Sequence[Lane],
    position: Floats,
    radius: float | Floats,
    reach: float,
) -> Encounters:
    """These encounters, with the chargers. A robot that creeps may come up to its own."""
    away, distance = docks.from_chargers(position)
    gap = distance - np.reshape(radius, (-1, 1))
    for lane in lanes:
        if lane.turn_rate is not None:
            gap[lane.robot, lane.dock] = np.inf
    robot, dock = np.nonzero(gap < reach)
    return _with_things(near, robot, -away[robot, dock], gap[robot, dock]) if len(robot) else near


def share_up_to_dock(lane: Lane, position: Floats, velocity: Floats, horizon: float) -> float:
    """How much of its velocity a robot may keep, so that it stops at its dock at the latest."""
    inwards = (lane.end - lane.start) / math.dist(lane.start, lane.end)
    left, speed = float((lane.end - position) @ inwards), float(velocity @ inwards)
    most = max(left, 0) / horizon
    return most / speed if speed > most else 1.0


def _with_things(near: Encounters, robot: Integers, normal: Floats, gap: Floats) -> Encounters:
    zeros = np.zeros(len(robot))
    return Encounters(
        near.robots,
        np.append(near.robot, robot),
        np.append(near.other, np.full(len(robot), near.robots)),
        np.concatenate([near.normal, normal]),
        np.append(near.gap, gap),
        np.append(near.uncertainty, zeros),
        np.append(near.berth, zeros),
        np.append(near.is_wall, zeros > 0),
    )
