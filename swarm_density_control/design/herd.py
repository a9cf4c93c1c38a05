"""Whether the herders are enough, and fast enough. The figures are rough."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.laws.roles import leader_budget
from swarm_density_control.laws.transport.shares import even_points
from swarm_density_control.scenario.herding import herd_of, herd_size
from swarm_density_control.scenario.schema import Scenario

# The points that stand for the herd at the start, and on the target.
_POINTS = 64
# Of the fleeing speed: how fast a pushed robot moves on average, and the most that a herder uses.
_PUSHING, _FASTEST = 0.7, 4.0
# Of the distance between two robots that keep their margin: the least reach that moves a herd.
_LEAST_REACH = 1.25
# Metres that a robot may wander before it must be fetched.
_LEASH = 0.15


def herd_findings(
    scenario: Scenario, grid: Grid, density: Floats
) -> tuple[dict[str, float], list[str]]:
    """Figures by their names in `check --json`, and warnings."""
    fleet, rule, is_herd = Fleet(scenario), scenario.interaction, herd_of(scenario)
    herd, is_herder = herd_size(scenario), fleet.present & ~is_herd
    figures: dict[str, float] = {"herders": int(is_herder.sum()), "herd": herd}
    if not (herd and is_herder.any()):
        missing = "herder" if herd else "robot of the herd"
        return figures, [f"No {missing} is present. See swarm.absent and swarm.plastic_fraction."]
    limit = np.broadcast_to(fleet.max_speed, len(is_herd)) * scenario.control.speed_scale
    fleeing, reach = rule.flee_speed, rule.repulsion_length
    if scenario.swarm.follower_motion == "commanded":
        fleeing = min(fleeing, limit[is_herd].max())
    driving = min(limit[is_herder].min(), _FASTEST * rule.flee_speed)
    leaders = leader_budget(int(is_herder.sum()), scenario.control.leader_ratio)

    def trip(way: float) -> float:
        """The seconds to drive to a robot and round it, and to push it so far."""
        return float((way + math.pi * reach) / driving + way / min(_PUSHING * fleeing, driving))

    one_trip = trip(_mean_way(grid, density))
    figures["herding_time"] = math.ceil(herd / leaders) * one_trip
    to_gather = math.ceil(herd / max(scenario.foreseen // one_trip, 1))
    to_hold = math.ceil(min(herd * trip(_LEASH) * 4 * scenario.swarm.diffusion / _LEASH**2, herd))
    figures["herders_needed"] = max(to_gather, to_hold)

    warnings = []
    has_idle = leaders < is_herder.sum()
    key = "control.leader_ratio" if has_idle else "swarm.plastic_fraction"
    if driving <= fleeing:
        warnings.append(
            f"The herders are too slow: at {driving:.3g} m/s they cannot head off a herd that "
            f"flees at {fleeing:.3g} m/s. Raise their robot.max_speed, or lower "
            "interaction.flee_speed."
        )
    if leaders < to_hold:
        warnings.append(
            "There are too few herders to hold a herd that wanders so much: it takes about "
            f"{to_hold:,}, and {leaders:,} can lead. Raise {key}, or lower swarm.diffusion."
        )
    if figures["herding_time"] > scenario.foreseen:
        cause, fix = "There are too few herders", f"{key} or duration"
        if one_trip > scenario.foreseen:
            cause, fix = "The run is too short", "duration"
        warnings.append(
            f"{cause}: with {leaders:,} at work, a herd of {herd:,} takes about "
            f"{figures['herding_time']:,.0f} s, and the run lasts {scenario.foreseen:,.0f} s. "
            f"Raise {fix}."
        )
    radius = scenario.bulkiest.radius
    if radius and reach < (least := _LEAST_REACH * (2 * radius + scenario.safety.margin)):
        warnings.append(
            "The bodies and safety.margin keep a herder too far off to scare the herd. Raise "
            f"interaction.repulsion_length to at least {least:.2f} m."
        )
    return figures, warnings


def _mean_way(grid: Grid, density: Floats) -> float:
    """In a straight line, for a herd that starts evenly spread."""
    distance = cdist(*(even_points(grid, each, _POINTS) for each in (0 * density + 1, density)))
    return float(distance[linear_sum_assignment(distance)].mean())
