"""A periodic 1D arena laid out as a circle in the plane, anticlockwise from the +x side.

Without `arena.track_center`, arena and world coordinates are the same.
"""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.schema import Scenario

# How fast a robot beside the track is steered back onto it, in 1/s.
_RETURN_RATE = 1.0


def track_radius(scenario: Scenario) -> float:
    return scenario.arena.size[0] / (2 * np.pi)


def world_of(scenario: Scenario) -> Arena:
    """The box that poses live in. Around a track it is a square, with room to overtake."""
    if not scenario.arena.track_center:
        return Arena.of(scenario)
    lane = 2 * scenario.bulkiest.radius + scenario.safety.margin
    side = 2 * (1.1 * track_radius(scenario) + 2 * lane)
    return Arena(np.full(2, side), np.array(scenario.arena.track_center), periodic=False)


def to_arena(scenario: Scenario, position: Floats) -> Floats:
    """World positions as the density sees them."""
    if not scenario.arena.track_center:
        # A team of ground robots has two axes, also in a swarm that has three.
        return position if position.shape[-1] == scenario.dimension else position[..., :2]
    x, y = (position - scenario.arena.track_center).T
    return np.arctan2(y, x)[:, None] * track_radius(scenario) + Arena.of(scenario).center


def to_world(scenario: Scenario, position: Floats) -> Floats:
    """Arena positions as a tracker sees them."""
    if not scenario.arena.track_center:
        return position
    radius = track_radius(scenario)
    angle = (position - Arena.of(scenario).center) / radius
    return radius * np.hstack([np.cos(angle), np.sin(angle)]) + scenario.arena.track_center


def world_velocity(scenario: Scenario, position: Floats, velocity: Floats) -> Floats:
    """An arena velocity at world positions. On a track it also leads back to the line."""
    if not scenario.arena.track_center:
        return velocity
    x, y = (position - scenario.arena.track_center).T
    angle, radius = np.arctan2(y, x), np.hypot(x, y)
    outward = np.column_stack([np.cos(angle), np.sin(angle)])
    forward = np.column_stack([-np.sin(angle), np.cos(angle)])
    return velocity * forward + _RETURN_RATE * (track_radius(scenario) - radius)[:, None] * outward


def without_landed(scenario: Scenario, position: Floats) -> Floats:
    """NaN for each robot that is too low to count for a score, such as a drone on the floor."""
    kinds = [part.scenario for part in scenario.parts]
    heights = [platform_of(kind).lowest_in_shape(kind) for kind in kinds]
    if max(heights) == -np.inf:
        return position
    lowest = np.repeat(heights, [kind.robot_count for kind in kinds])
    # The positions may be those of several frames, one after the other.
    is_too_low = position[:, 2] < Arena.of(scenario).lower[2] + np.resize(lowest, len(position))
    return np.where(is_too_low[:, None], np.nan, position)
