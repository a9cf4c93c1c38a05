"""How far odometry that nothing corrects may have drifted."""

from itertools import product

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.bodies import Fleet, pick, starting_places
from swarm_density_control.fleet.kinematics import wrap_angle
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.odometry import BEND, SCALE_ERROR, on_floor, world_to_odometry
from swarm_density_control.scenario.schema import Scenario

# Of the way driven: slip, which follows no pattern and so never cancels.
_SLIP = 0.005
# Metres. The way is measured in strides, so that the noise of a robot that stands adds nothing.
_STRIDE = 0.05
# Metres. Odometry that reads less than this after a drive has been reset.
_ZERO = 1e-6
# Of `safety.margin`: the drift that it covers by itself.
_COVERED = 0.25
# The most drift to work with: this share of the arena's shortest side, or so many metres if more.
_MOST_OF_ARENA, _MOST_METRES = 0.1, 0.3
# The worst cases. Each row has the radians of heading error for a metre forward, for a metre in
# any direction, and for a radian of turn. Unequal wheels undo their bend in reverse, a floor not.
_CASES = np.array(
    [
        (*bend, turn)
        for bend, turn in product(
            [(BEND, 0), (-BEND, 0), (0, BEND), (0, -BEND)], [SCALE_ERROR, -SCALE_ERROR]
        )
    ]
)
_ROBOT = np.dtype(
    [
        ("place", complex),
        ("heading", float),
        ("last_stride", complex),
        ("driven", float, (3,)),  # In the order of a case's columns.
        ("moved", complex),
        ("ghosts", complex, (len(_CASES),)),
        ("bound", float),
        ("is_given_up", bool),
    ]
)


class Drift:
    """Follows a ghost of each robot for each worst case. The robot is no farther off than those.

    Places are complex numbers in the odometry's own frame, and a ghost's is from where it began.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, fleet = scenario, Fleet(scenario)
        self._factor = fleet.each(lambda kind: kind.topics.odometry_drift)
        self._on_odometry = fleet.each(lambda kind: kind.topics.pose_kind.has_own_origin)
        self._limit = max(_MOST_OF_ARENA * min(scenario.arena.size), _MOST_METRES)
        self._robots = np.zeros(scenario.robot_count, _ROBOT)
        self.forget(np.arange(scenario.robot_count))

    @property
    def is_lost(self) -> Flags:
        return (self._robots["bound"] > self._limit) | self._robots["is_given_up"]

    def give_up(self, robots: Flags) -> None:
        """They are lost before they reach the limit."""
        self._robots["is_given_up"] |= robots

    def beyond_margin(self) -> Floats | None:
        """The metres of each robot's drift that the margin does not cover. None if all are 0."""
        drift = np.maximum(self._robots["bound"] - _COVERED * self._scenario.safety.margin, 0)
        return drift if drift.any() else None

    def forget(self, robots: Flags | Integers) -> None:
        """Their odometry starts anew. One that is first seen elsewhere has driven straight there.

        Robots whose odometry shares a frame have no known start, and begin at their next pose.
        """
        shares_frame = self._on_odometry & np.isnan(starting_places(self._scenario)[:, 0])
        self._robots[robots] = 0
        self._robots["place"][robots] = np.where(shares_frame, np.nan, 0)[robots]

    def observe(self, samples: PoseSamples) -> None:
        robot, place, heading = self._uncorrected(samples)
        is_reset = (np.abs(place) < _ZERO) & (self._robots["driven"][robot, 1] > 0)
        if is_reset.any():
            self.forget(robot[is_reset])
        mine, factor = self._robots[robot], np.reshape(pick(self._factor, robot), (-1, 1))
        heading = np.where(np.isfinite(heading), heading, mine["heading"])
        is_first = np.isnan(mine["place"])
        mine["place"][is_first] = mine["last_stride"][is_first] = place[is_first]
        mine["heading"][is_first] = heading[is_first]

        step, turn = place - mine["place"], wrap_angle(heading - mine["heading"])
        forward = (step * np.exp(-1j * (heading - turn / 2))).real
        stride = np.abs(place - mine["last_stride"])
        stride[stride < _STRIDE] = 0
        more = np.column_stack([forward, stride, turn])
        heading_error = factor * (mine["driven"] + more / 2) @ _CASES.T
        mine["ghosts"] += step[:, None] * np.exp(1j * heading_error)
        mine["driven"] += more
        mine["moved"] += step
        mine["place"], mine["heading"] = place, heading
        mine["last_stride"][stride > 0] = place[stride > 0]

        longer, shorter = (mine["ghosts"] * (1 + sign * factor * SCALE_ERROR) for sign in (1, -1))
        farthest = np.abs(np.hstack([longer, shorter]) - mine["moved"][:, None]).max(axis=1)
        slip = factor[:, 0] * _SLIP * mine["driven"][:, 1]
        # Errors may cancel on the way back, but real wheels are not that regular.
        mine["bound"] = np.maximum(mine["bound"], farthest + slip)
        self._robots[robot] = mine

    def _uncorrected(self, samples: PoseSamples) -> tuple[Integers, Floats, Floats]:
        """The robots that only their wheels locate, with each one's place and heading."""
        own = world_to_odometry(self._scenario, samples)
        place = np.where(pick(self._on_odometry, own.robot), on_floor(own.position), np.nan)
        heading = own.heading
        if samples.odometry is not None and samples.localised is not None:
            is_alone = np.isnan(samples.localised) & np.isfinite(samples.odometry[:, 0])
            place = np.where(is_alone, on_floor(samples.odometry[:, :-1]), place)
            heading = np.where(is_alone, samples.odometry[:, -1], heading)
        rows = np.isfinite(place)
        return samples.robot[rows], place[rows], heading[rows]
