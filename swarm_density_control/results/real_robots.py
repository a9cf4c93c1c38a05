"""The scores of the real robots alone, in a swarm that also has virtual ones."""

from typing import Any

import numpy as np

from swarm_density_control.fleet.errands import on_shape
from swarm_density_control.fleet.state import Role
from swarm_density_control.results.formed import OFF_SHAPE
from swarm_density_control.results.history import Result, in_last_third
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.results.placement import PlacementScorer, score
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.target import Target


def add_real_robots(result: Result) -> None:
    """Fill in `virtual_robots` and `real`, which has the scores at the end of the run."""
    scenario, count = result.scenario, result.scenario.real_count
    result.summary.update(virtual_robots=scenario.virtual_count or None, real=None)
    if not scenario.virtual_count:
        return
    leads = result.role[:, :count] == Role.LEADER.value
    is_there = np.isfinite(result.position[:, :count, 0])
    late = is_there & in_last_third(result.time)[:, None]
    result.summary["real"] = {
        "robots": int(is_there.any(axis=0).sum()),
        **_shape_scores(result),
        "distance": float(np.nansum(result.distance[:count])),
        "leading_share": float(leads[late].mean()) if late.any() else None,
        "switches": int(np.count_nonzero(np.diff(leads, axis=0))),
    }


def _shape_scores(result: Result) -> dict[str, Any]:
    scenario, count = result.scenario_at(np.inf), result.scenario.real_count
    time, errands = result.target_time_at(np.inf), result.errands
    position = result.position[-1].astype(float)
    position = on_shape(position, None if errands is None else errands[-1])[:count]
    members = np.zeros(count, int) if result.team is None else result.team[-1, :count]
    distance = np.full(count, np.nan)
    for number, _, team in teams_of(scenario) if result.has_target else ():
        target, is_member = Target.of(team), members == number
        if has_shape(team) and not target.errand_at(time):
            scorer = PlacementScorer(team, target)
            distance[is_member] = scorer.distance_from_shape(position[is_member], time)
    names = ("kl", "shape_error", "placement_error")
    if np.isnan(distance).all():
        return dict.fromkeys((*names, "on_shape", "farthest_from_shape"))
    scores = score(scenario, position, time, members)
    return {
        **{name: scores[name] for name in names},
        "on_shape": int(np.count_nonzero(distance <= OFF_SHAPE)),
        "farthest_from_shape": float(np.nanmax(distance)),
    }
