"""Each team's own result, and what the teams' results come to for the whole run."""

from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.errands import Errand, on_shape
from swarm_density_control.results.formation import add_formation
from swarm_density_control.results.history import Result, late_mean
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.results.placement import worst_of
from swarm_density_control.scenario.team_labels import NO_TEAM_LABEL, label_of, score_key
from swarm_density_control.scenario.teams import NO_TEAM, TeamPart, teams_of
from swarm_density_control.targets.scores import Scorer, mean_over_teams

_DENSITY_SCORES = ("kl", "shape_error")


def add_teams(result: Result) -> None:
    """Judge each team by who was in it at each time. The run's scores follow from theirs."""
    scored = result.before_landing()
    present = np.array([Fleet(scored.scenario_at(time)).present for time in scored.time])
    for number, history in _histories(result).items():
        own = _result_of(scored, history, present & (scored.team == number))
        result.teams[label_of(history[0][1])] = own
    summaries = {label: own.summary for label, own in result.teams.items()}
    _add_columns(result)
    _add_verdict(result.summary, summaries)
    result.summary["no_team"] = summaries.pop(NO_TEAM_LABEL, None)
    result.summary["teams"] = summaries


def _histories(result: Result) -> dict[int, list[tuple[float, TeamPart]]]:
    """By team number, the team's settings at the start and after each live change."""
    histories: dict[int, list[tuple[float, TeamPart]]] = {}
    for time, scenario in [(-np.inf, result.scenario), *result.changes]:
        for part in teams_of(scenario):
            histories.setdefault(part.number, []).append((time, part))
    return histories


def _result_of(whole: Result, history: list[tuple[float, TeamPart]], is_member: Flags) -> Result:
    """`is_member` is indexed [frame, robot]."""
    (_, part), *changes = history
    axes = part.scenario.pose_dimension  # A team on the floor of a 3D arena has two.
    own = replace(
        whole,
        scenario=part.scenario,
        changes=[(time, changed.scenario) for time, changed in changes],
        position=np.where(is_member[..., None], whole.position[..., :axes], np.nan),
        people=None if whole.people is None else whole.people[..., :axes],
        team=None,
        teams={},
    )
    own.metrics = _metrics_of(own, is_member)
    own.summary = {
        "robots": int(is_member[-1].sum()),
        "members": [whole.names[robot] for robot in np.flatnonzero(is_member[-1])],
        "law": part.scenario.control.law,
        **{name: late_mean(own.metrics, name) for name in _DENSITY_SCORES},
    }
    # Robots in no team are spares, and those that have all left to charge owe no shape.
    is_due = is_member[-1]
    if part.number == NO_TEAM and own.errands is not None:
        is_due = is_due & (own.errands[-1] <= Errand.WAITING.value)
    add_formation(replace(own, has_target=bool(is_due.any())))
    return own


def _metrics_of(own: Result, is_member: Flags) -> dict[str, Floats]:
    rows, scorer, scored_by = [], None, None
    for frame, time in enumerate(own.time):
        scenario = own.scenario_at(time)
        if not scorer or (scenario.target, scenario.arena) != scored_by:
            scorer, scored_by = Scorer(scenario), (scenario.target, scenario.arena)
        errands = None if own.errands is None else own.errands[frame]
        position = on_shape(own.position[frame].astype(float), errands)
        at = own.target_time_at(time)
        rows.append(scorer.score(position, at) if has_shape(scenario) else (np.nan, np.nan))
    return {
        "time": own.time,
        **dict(zip(_DENSITY_SCORES, np.transpose(rows), strict=True)),
        "robots": is_member.sum(axis=1),
    }


def _add_columns(result: Result) -> None:
    """A swarm that covers all the targets with the wrong teams must not score well."""

    def column(own: Result, name: str) -> Floats:
        return np.interp(result.metrics["time"], own.metrics["time"], own.metrics[name])

    metrics, teams = result.metrics, result.teams.values()
    robots = [column(own, "robots") for own in teams]
    for name in _DENSITY_SCORES:
        metrics[name] = mean_over_teams([column(own, name) for own in teams], robots)
    metrics["placement_error"] = np.fmax.reduce([column(own, "placement_error") for own in teams])
    result.summary.update({name: late_mean(metrics, name) for name in _DENSITY_SCORES})
    for label, own in result.teams.items():
        for name in ("robots", "shape_error", "placement_error"):
            metrics[score_key(label, name)] = column(own, name)


def _add_verdict(summary: dict[str, Any], teams: dict[str, dict[str, Any]]) -> None:
    """The run is as good as its worst team."""
    judged = [team for team in teams.values() if team["shapes"]]
    shapes = [{"team": label, **shape} for label, team in teams.items() for shape in team["shapes"]]
    formed = [shape["formed"] for shape in shapes]
    summary["placement_error"] = worst_of([team["placement_error"] for team in judged])
    summary["time_to_form"] = worst_of([team["time_to_form"] for team in judged])
    summary["formed"] = all(formed) if shapes else None
    summary["shapes_formed"] = sum(formed) if shapes else None
    summary["shapes"] = shapes
