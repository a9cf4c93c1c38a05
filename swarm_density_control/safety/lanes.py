"""The way onto a dock: one robot may drive it right up to a wall, and the others keep off."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.docks import from_lane
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.safety.encounters import Encounters

# Metres that a creeping robot still keeps from walls.
_LAST_GAP = 0.01
_ON_THE_LINE = 1e-9


class Lane(NamedTuple):
    """`turn_rate` is given once the robot creeps along the lane, and None until then."""

    robot: int
    start: Floats
    end: Floats
    turn_rate: float | None = None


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
        distance, zeros = lengths(offset), np.zeros(len(robot))
        near = Encounters(
            near.robots,
            np.append(near.robot, robot),
            np.append(near.other, np.full(len(robot), near.robots)),
            np.concatenate([near.normal, -offset / distance[:, None]]),
            np.append(near.gap, distance - radii[robot] - radii[lane.robot]),
            np.append(near.uncertainty, zeros),
            np.append(near.berth, zeros),
            np.append(near.is_wall, zeros > 0),
        )
    return near
