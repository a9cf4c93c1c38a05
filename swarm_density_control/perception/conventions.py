"""Between a tracker's poses of markers and the arena's poses of bodies: the `tracker` keys.

These apply where poses enter or leave as messages or files. Every `PoseSamples` elsewhere is of
a body, in metres, with z up.
"""

from dataclasses import replace

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.bodies import marker_offsets
from swarm_density_control.fleet.kinematics import rotate, wrap_angle
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.safety import TrackerSettings

# The tracker's axis behind each of the arena's, and its sign. All are turns about x, so a body's
# x axis points forward in each.
_AXES = {
    "z": ([0, 1, 2], np.array([1.0, 1.0, 1.0])),
    "y": ([0, 2, 1], np.array([1.0, -1.0, 1.0])),
    "-z": ([0, 1, 2], np.array([1.0, -1.0, -1.0])),
}
_HAIR = 1e-12
# The cosine of the most that a robot on a floor may tilt.
UPRIGHT = 0.95
# Markers on one floor differ in height by this many metres, plus this share of their spread.
_UNEVEN, _SLOPE = 0.1, 0.2


def arena_poses(
    scenario: Scenario, robot: Integers, position: Floats, orientation: Floats
) -> PoseSamples:
    """The bodies' poses, from a tracker's positions [M, 3] and xyzw quaternions [M, 4]."""
    position = arena_positions(scenario.tracker, position)
    heading = arena_headings(scenario.tracker, orientation)
    return marker_to_body(scenario, projected(scenario.pose_dimension, robot, position, heading))


def projected(dimension: int, robot: Integers, position: Floats, heading: Floats) -> PoseSamples:
    """Positions [M, 3] in a space of this dimension. Below three, z is kept as the height."""
    height = position[:, 2] if dimension < 3 else None
    return PoseSamples(robot, position[:, :dimension], heading, height=height)


def tracker_poses(scenario: Scenario, samples: PoseSamples) -> tuple[Floats, Floats]:
    """The positions and quaternions that `arena_poses` would turn into these samples."""
    markers = body_to_marker(scenario, samples)
    position: Floats = np.zeros((len(samples.robot), 3))
    position[:, : markers.position.shape[1]] = markers.position
    axes, signs = _AXES[scenario.tracker.up_axis]
    orientation = np.zeros((len(position), 4))
    with np.errstate(invalid="ignore"):
        orientation[:, axes[2]] = signs[2] * np.sin(markers.heading / 2)
        orientation[:, 3] = np.cos(markers.heading / 2)
    position = tracker_positions(scenario.tracker, position)
    return position if scenario.topics.pose_kind.has_own_origin else off_origin(
        position
    ), orientation


def off_origin(position: Floats) -> Floats:
    """A simulated marker that is exactly at the origin would pass for one that is not seen."""
    if len(rows := np.flatnonzero(position[:, 0] == 0)):
        position = position.copy()
        position[rows, 0] = _HAIR * ~position[rows].any(axis=1)
    return position


def arena_positions(tracker: TrackerSettings, position: Floats) -> Floats:
    """Positions [M, 3] in metres, with z up."""
    if (tracker.up_axis, tracker.scale) == ("z", 1):
        return position
    axes, signs = _AXES[tracker.up_axis]
    return position[:, axes] * (signs * tracker.scale)


def tracker_positions(tracker: TrackerSettings, position: Floats) -> Floats:
    """The inverse of `arena_positions`."""
    axes, signs = _AXES[tracker.up_axis]
    return (position * (signs / tracker.scale))[:, axes]


def arena_headings(tracker: TrackerSettings, orientation: Floats) -> Floats:
    """The yaw of xyzw quaternions of any norm; NaN where one is all zero or not finite."""
    axes, signs = _AXES[tracker.up_axis]
    with np.errstate(invalid="ignore"):
        # Scaling keeps the squares in range, and turns zero and infinity into NaN.
        scaled = orientation / np.abs(orientation).max(axis=1, keepdims=True)
        (x, y, z), w = (scaled[:, axes] * signs).T, scaled[:, 3]
        return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def fitting_up_axes(position: Floats, orientation: Floats, may_fly: bool) -> list[str]:
    """The values of `tracker.up_axis` with which no robot is tilted or off the floor."""
    position = position[np.isfinite(position).all(axis=1)]
    if not len(position):
        return []
    spread = np.ptp(position, axis=0)
    is_level = (spread <= _UNEVEN + _SLOPE * spread.max()) | may_fly
    body_y, body_z = body_axes(orientation)
    # A y-up tracker may define its bodies with y up or with z up.
    uprightness = {
        "z": (2, body_z[:, 2]),
        "-z": (2, -body_z[:, 2]),
        "y": (1, np.maximum(body_y[:, 1], body_z[:, 1])),
    }
    return [
        name
        for name, (axis, cosine) in uprightness.items()
        if is_level[axis] and not (cosine < UPRIGHT).any()
    ]


def body_axes(orientation: Floats) -> tuple[Floats, Floats]:
    """Where each body's y and z axes point. NaN without a quaternion, which SciPy would refuse."""
    with np.errstate(invalid="ignore", over="ignore"):
        x, y, z, w = (orientation / np.linalg.norm(orientation, axis=1, keepdims=True)).T
    return (
        2 * np.column_stack([x * y - w * z, 0.5 - x * x - z * z, y * z + w * x]),
        2 * np.column_stack([x * z + w * y, y * z - w * x, 0.5 - x * x - y * y]),
    )


def marker_to_body(scenario: Scenario, samples: PoseSamples) -> PoseSamples:
    if not scenario.tracker.offsets:
        return samples
    offset, yaw = _offsets(scenario, samples)
    heading = wrap_angle(samples.heading - yaw)
    return replace(samples, position=samples.position - _turned(offset, heading), heading=heading)


def body_to_marker(scenario: Scenario, samples: PoseSamples) -> PoseSamples:
    if not scenario.tracker.offsets:
        return samples
    offset, yaw = _offsets(scenario, samples)
    position = samples.position + _turned(offset, samples.heading)
    return replace(samples, position=position, heading=wrap_angle(samples.heading + yaw))


def _offsets(scenario: Scenario, samples: PoseSamples) -> tuple[Floats, Floats]:
    rows = marker_offsets(scenario)[samples.robot]
    return (rows * (1, 1, 0))[:, : samples.position.shape[1]], rows[:, 2]


def _turned(offset: Floats, heading: Floats) -> Floats:
    """A robot that is tracked without a heading is taken to face +x."""
    return rotate(offset, np.nan_to_num(heading))
