"""What to expect from a patrol, before anything moves."""

import numpy as np
from scipy import ndimage

from swarm_density_control.design.reach import given_starts
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.laws.patrol.watch import NEGLIGIBLE, Watch
from swarm_density_control.laws.resolution import finest_grid
from swarm_density_control.laws.roles import leader_budget, plastic_count
from swarm_density_control.phrases import listing, point
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# The mean age over the ideal, on an open floor and among walls. See benchmarks/patrol.py.
_USUAL_OPEN, _USUAL_AMONG_WALLS = 1.25, 1.6


def watch_findings(scenario: Scenario, target: Target) -> tuple[dict[str, float], list[str]]:
    """The figures and the warnings, for the target as it is at the start."""
    watch = Watch(scenario, target)
    watch.enter(_rooms_with_robots(scenario, watch))
    ideal = watch.ideal_age(scenario, np.flatnonzero(Fleet(scenario).present))
    hidden = watch.wanted * ~watch.is_visible
    figures = {"target_out_of_sight": float(hidden.sum())}
    if np.isfinite(ideal):
        usual = _USUAL_AMONG_WALLS if FloorPlan.of(scenario) else _USUAL_OPEN
        figures |= {"ideal_age": ideal, "expected_mean_age": usual * ideal}
    if hidden.sum() <= NEGLIGIBLE:
        return figures, []
    return figures, [
        f"No robot can see {hidden.sum():.1%} of the target: {_places(watch)}. The patrol leaves "
        "that out. Open a way to it, start a robot there, or raise robot.sensor_range."
    ]


def patrol_advice(scenario: Scenario) -> str:
    """Who moves. It follows the name of a scenario or a team."""
    count = scenario.present_count
    leaders = leader_budget(plastic_count(scenario), scenario.control.leader_ratio)
    if leaders >= count:
        return "is a patrol, in which every robot drives."
    return (
        f"is a patrol, in which {leaders:,} of {count:,} robots drive at a time. More would keep "
        "it fresher: see control.leader_ratio and swarm.plastic_fraction."
    )


def _rooms_with_robots(scenario: Scenario, watch: Watch) -> list[int]:
    """Robots that may start anywhere are put in the largest."""
    floor = finest_grid(scenario)
    if not isinstance(floor, FloorGrid):
        return [0]
    if (starts := given_starts(scenario)) is None:
        return [int(np.bincount(floor.region).argmax())]
    own = starts if len(starts) < scenario.robot_count else starts[Fleet(scenario).present]
    return list(watch.sight.rooms_of(own).tolist())


def _places(watch: Watch) -> str:
    """Each connected part that is out of sight, by a point within it. The largest come first."""
    sight, is_hidden = watch.sight, ~watch.is_visible & (watch.wanted > 0)
    parts = ndimage.label(is_hidden.reshape(sight.grid.shape))[0].ravel()
    shares, texts = np.bincount(parts, watch.wanted)[1:], []
    for part in np.argsort(-shares, kind="stable"):
        points = sight.points[parts == part + 1]
        middle = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
        texts.append(f"{shares[part]:.1%} around {point(middle.round(1) + 0)}")
    return listing(texts)
