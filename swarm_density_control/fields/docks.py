"""Where the docks are, and the straight lanes that lead onto them."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import wall_distance
from swarm_density_control.phrases import point
from swarm_density_control.scenario.levels import floor_of
from swarm_density_control.scenario.schema import Scenario

# Metres and radians within which a robot is on a dock.
ON_DOCK, FACING_DOCK = 0.06, 0.35
# Metres from staging to the dock. The second is Nav2's default, and a Create 3 sees that far.
_PAD_LANE, _ACTION_LANE = 0.5, 0.7
# Metres: a charger is as large as a Create 3's, and this far beyond the rim of a docked robot.
_CHARGER_WIDTH, _CHARGER_DEPTH, _CHARGER_GAP = 0.15, 0.04, 0.01
_POINTS_PER_LANE = 15
_ROUNDING = 1e-6


def from_lane(position: Floats, start: Floats, end: Floats) -> Floats:
    """The vector to each position from the nearest point of a lane. All three broadcast."""
    lane, offset = end - start, position - start
    along = (offset * lane).sum(axis=-1) / (lane * lane).sum(axis=-1)
    return offset - np.clip(along, 0, 1)[..., None] * lane


class Docks:
    """One row for each dock.

    yaw, staging_yaw: the headings of a docked robot, and of one that starts its own action.
    staging: where its lane begins. That is behind the dock's pose, or if a wall is, in front.
    chargers: (docks, 2, 2). The ends of the middle line of the body at the end of each lane.
    way_out: the direction in which a robot leaves a lane that runs along a wall, and else zero.
    fits: (robots, docks). Which robot may use which.
    crossing: (docks, docks). Which lanes are too near each other to be used at once.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario = floor_of(scenario)
        self.names = [dock.name for dock in scenario.docks.listed]
        poses = np.reshape([dock.pose for dock in scenario.docks.listed], (-1, 3))
        self.position: Floats = poses[:, :2]
        listed, yaw = scenario.docks.listed, poses[:, 2]
        is_backwards = np.array([scenario.docks.backwards or d.is_backwards for d in listed], bool)
        self.yaw: Floats = yaw + np.pi * is_backwards
        self.staging_yaw: Floats = np.where([dock.turns_first for dock in listed], yaw, self.yaw)
        self.fits: Flags = np.ones((scenario.robot_count, len(self)), bool)
        for part in scenario.parts:
            if part.scenario.docks.use is not None:
                self.fits[part.rows] = np.isin(self.names, part.scenario.docks.use)
        self._radius = scenario.bulkiest.radius
        self._clearance = self._radius + (scenario.safety.margin if self._radius else 0)
        are_pads = all(part.scenario.docks.kind == "pad" for part in scenario.parts)
        self.lane_length = max(_PAD_LANE if are_pads else _ACTION_LANE, 2 * self._clearance)
        ahead = self.lane_length * np.column_stack([np.cos(yaw), np.sin(yaw)])
        is_backed_into = ~self._is_open(self.position - ahead) & are_pads
        self.staging: Floats = self.position + np.where(is_backed_into[:, None], ahead, -ahead)
        self.chargers, self.way_out = self._place_chargers(), self._open_sides()
        apart = self._from_lanes(self._along(self.staging)).min(axis=0, initial=np.inf)
        self.crossing: Flags = apart < self._radius + self._clearance - _ROUNDING

    def __len__(self) -> int:
        return len(self.names)

    def pools(self, robots: Integers) -> list[tuple[Integers, Flags]]:
        """These robots in groups that may use the same docks, each with those docks."""
        fits = self.fits[robots]
        choices = np.array(sorted(set(map(tuple, fits.tolist()))))
        return [(robots[(fits == docks).all(axis=1)], docks) for docks in choices]

    def check(self) -> None:
        """Raise InputError for a dock that no robot could get onto."""
        key = "docks.file" if self._scenario.docks.file else "docks.poses"
        room, width = self._room(self.position), self._radius + self._clearance
        for dock in np.flatnonzero(room < max(self._radius - _ROUNDING, _ROUNDING)).tolist():
            raise InputError(
                f"{key} has {self._called(dock)}, where a robot would be in a wall or outside the "
                f"arena. Give the middle of a docked robot, at least {self._radius:g} m from walls."
            )
        for dock in np.flatnonzero(~self._is_open(self.staging)).tolist():
            raise InputError(
                f"{key} has {self._called(dock)}, but a wall is in the way onto it. A robot drives "
                f"the last {self.lane_length:g} m straight along the dock's yaw, in radians, and "
                f"starts at least {self._clearance:g} m from walls. Turn the dock, or move it."
            )
        is_in_way = self._from_lanes(self.position) < max(width - _ROUNDING, ON_DOCK)
        for dock, other in np.argwhere(is_in_way & ~np.eye(len(self), dtype=bool)).tolist():
            raise InputError(
                f"{key} has {self._called(dock)}, where a robot would block the way onto "
                f"{self.names[other]}. Leave {width:g} m beside that dock and its last "
                f"{self.lane_length:g} m."
            )
        lanes = self._along(self.staging)
        distance = self.charger_distance(lanes).min(axis=0, initial=np.inf).T
        is_in_way = (distance < self._radius) & (self._radius > 0)
        for dock, other in np.argwhere(is_in_way & ~np.eye(len(self), dtype=bool)).tolist():
            raise InputError(
                f"{key} has {self._called(dock)}, whose charger is in the way onto "
                f"{self.names[other]}. Move them further apart."
            )

    def from_chargers(self, position: Floats) -> tuple[Floats, Floats]:
        """The direction from each charger to each position, and the distance from its surface."""
        offset = from_lane(position[..., None, :], self.chargers[:, 0], self.chargers[:, 1])
        distance = np.linalg.norm(offset, axis=-1)
        return offset / np.maximum(distance, _ROUNDING)[..., None], distance - _CHARGER_DEPTH / 2

    def charger_distance(self, position: Floats) -> Floats:
        """With a last axis for the docks."""
        return self.from_chargers(position)[1]

    @property
    def charger_discs(self) -> tuple[Floats, Floats]:
        """The centres and radii of discs that cover the chargers."""
        return self.chargers.mean(axis=1), np.full(len(self), _CHARGER_WIDTH / 2)

    def under(self, position: Floats, heading: Floats | None, reach: float = ON_DOCK) -> Flags:
        """(robots, docks): who stands on which. A heading of NaN faces any dock."""
        is_on: Flags = np.linalg.norm(position[:, None] - self.position, axis=2) < reach
        if heading is not None and is_on.any():
            is_on &= ~(np.cos(heading[:, None] - self.yaw) < np.cos(FACING_DOCK))
        return is_on

    def _place_chargers(self) -> Floats:
        radius = np.zeros(len(self))
        for _, rows, kind in self._scenario.parts:
            radius = np.maximum(radius, kind.robot.radius * self.fits[rows].any(axis=0))
        inwards = (self.position - self.staging) / self.lane_length
        middle = self.position + (radius[:, None] + _CHARGER_GAP + _CHARGER_DEPTH / 2) * inwards
        side = (_CHARGER_WIDTH - _CHARGER_DEPTH) / 2 * inwards[:, ::-1] * (-1, 1)
        return np.stack([middle - side, middle + side], axis=1)

    def _open_sides(self) -> Floats:
        side = (self.position - self.staging)[:, ::-1] * (-1, 1) / self.lane_length
        middle, aside = (self.position + self.staging) / 2, self._radius + self._clearance
        left, right = (self._room(middle + sign * aside * side) > self._radius for sign in (1, -1))
        return np.asarray(side * (left.astype(float) - right)[:, None])

    def _called(self, dock: int) -> str:
        return f"{self.names[dock]} at {point(self.position[dock])}"

    def _from_lanes(self, position: Floats) -> Floats:
        """With a last axis for the lanes."""
        offset = from_lane(position[..., None, :], self.staging, self.position)
        return np.asarray(np.linalg.norm(offset, axis=-1))

    def _along(self, staging: Floats) -> Floats:
        return np.linspace(staging, self.position, _POINTS_PER_LANE)

    def _room(self, position: Floats) -> Floats:
        scenario = self._scenario
        room = wall_distance(Arena.of(scenario), FloorPlan.of(scenario), position.reshape(-1, 2))
        return room.reshape(position.shape[:-1])

    def _is_open(self, staging: Floats) -> Flags:
        room = self._room(self._along(staging))
        is_passable = (room > max(self._radius - _ROUNDING, 0)).all(axis=0)
        return np.asarray(is_passable & (room[0] > self._clearance - _ROUNDING))
