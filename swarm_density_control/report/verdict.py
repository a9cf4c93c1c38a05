"""What a run came to, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from swarm_density_control.design.theory import Design, infeasibility_warning
from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.phrases import listing
from swarm_density_control.report.field_verdict import judge_field
from swarm_density_control.report.fleet_verdict import (
    early_landings,
    fleet_concerns,
    is_told_as_flight,
)
from swarm_density_control.report.shape_verdict import judge_shapes, shape_concerns
from swarm_density_control.report.timeline import runaways
from swarm_density_control.report.watch_verdict import judge_watch
from swarm_density_control.results.formation import is_close_by_density
from swarm_density_control.results.formed import Standing, independent_draws
from swarm_density_control.results.history import Result, in_last_third
from swarm_density_control.results.jobs import has_shape
from swarm_density_control.results.monitor import FLAT_BATTERY
from swarm_density_control.scenario.herding import has_herd, without_herders
from swarm_density_control.scenario.team_labels import team_title

_STILL_FALLING = 0.75


@dataclass(frozen=True)
class Verdict:
    """`tone` is good, mixed, bad or neutral. `concerns` qualify the headline."""

    tone: str
    headline: str
    reason: str
    concerns: list[str]
    yardstick: float | None
    teams: dict[str, "Verdict"] = field(default_factory=dict)


def judge(result: Result, design: Design) -> Verdict:
    """The verdict on a run, given the design checks of the scenario that it ended with."""
    result = result.before_landing()
    concerns = list(_concerns(result, design))
    shape = _judge_teams(result) if result.teams else _judge_shape(result)
    if not shape:
        return Verdict("neutral", *_without_score(result), concerns, None)
    tone, headline, reason = shape.tone, shape.headline, shape.reason
    if landed := early_landings(result):
        headline += f". {landed}"
    if flat := result.summary.get("flat_robots"):
        headline += f". {counted(len(flat), 'robot')} ran flat"
    if failure := result.summary.get("law_failure"):
        tone, headline, reason = "bad", "The control law failed", failure
    elif result.summary.get("contacts"):
        tone, headline = "bad", f"{headline}. Robots made contact"
    elif (result.summary.get("people") or {}).get("touches_while_approaching"):
        tone, headline = "bad", f"{headline}. A robot drove into a person"
    elif runaways(result):
        tone, headline = "bad", f"{headline}. A robot did not stop"
    elif concerns and tone == "good":
        tone = "mixed"
    return Verdict(tone, f"{headline}.", reason, concerns, shape.yardstick, shape.teams)


def _judge_shape(result: Result) -> Verdict | None:
    verdict = _judge_job(result)
    has_gone_home = result.scenario_at(np.inf).target.kind in ("home", "charge")
    if verdict and has_herd(result.scenario) and not has_gone_home:
        return _said_of("The herd", verdict)
    return verdict


def _said_of(subject: str, verdict: Verdict) -> Verdict:
    headline, reason = (
        text.replace("The swarm", subject) for text in (verdict.headline, verdict.reason)
    )
    return replace(verdict, headline=headline, reason=reason)


def _judge_job(result: Result) -> Verdict | None:
    """By the shape alone, or by the map or the watch. None if there is no score."""
    if result.scenario_at(np.inf).target.kind == "readings":
        return Verdict(*judge_field(result.summary.get("field")), [], None)
    if is_patrol(result.scenario) and "mean_age" not in result.summary.get("in_doubt", ()):
        return Verdict(*judge_watch(result), [], None)
    shapes = result.summary.get("shapes") or []
    is_by_position = bool(shapes) and shapes[-1]["judged_by"] != "shape_error"
    has_positions = np.isfinite(result.position[in_last_third(result.time)]).any()
    if has_positions and (is_by_position or len(shapes) > 1):
        return Verdict(*judge_shapes(result), [], None)
    if result.summary["shape_error"] is None:
        return None
    last = without_herders(result.scenario, result.position[-1])
    present = max(1, int(np.isfinite(last[:, 0]).sum()))
    moment = max(result.target_time_at(np.inf) - 1e-6, 0)
    yardstick = independent_draws(result.scenario_at(np.inf), present, moment)
    return Verdict(*_judge_density(result, present, yardstick), [], yardstick)


def _judge_teams(result: Result) -> Verdict | None:
    teams = {label: _judge_team(own) for label, own in result.teams.items()}
    tones = {label: team.tone for label, team in teams.items() if team.tone != "neutral"}
    if not tones or all(
        result.summary.get(key) is None for key in ("shape_error", "mean_age", "field")
    ):
        return None
    reason = "Each team is judged against its own target, by the robots that were in it."
    patrols = [label for label in tones if not has_shape(result.teams[label].scenario)]
    missed = [label for label, tone in tones.items() if tone != "good"]
    shapes = [team_title(label) for label in missed if label not in patrols]
    sentences = [
        f"For {team_title(label)}: {teams[label].headline}" for label in missed if label in patrols
    ]
    if len(shapes) > 1:
        sentences.append(f"The shapes of {listing(shapes[:-1])} and {shapes[-1]} were not formed")
    elif shapes:
        sentences.append(f"The shape of {shapes[0]} was not formed")
    if sentences:
        tone = "bad" if "bad" in tones.values() else "mixed"
        return Verdict(tone, ". ".join(sentences), reason, [], None, teams)
    headline = "Every team did its job" if patrols else "Every team took its target's shape"
    return Verdict("good", headline, reason, [], None, teams)


def _judge_team(own: Result) -> Verdict:
    if not (own.summary["shapes"] if has_shape(own.scenario) else own.summary["robots"]):
        return Verdict("neutral", "The team had no robots at the end", "", [], None)
    if not (verdict := _judge_shape(own)):
        return Verdict("bad", "None of its robots had a position in the last third", "", [], None)
    return _said_of("The team", verdict)


def _judge_density(result: Result, present: int, yardstick: float) -> tuple[str, str, str]:
    """For a swarm too large to have a `placement_error`."""
    error = result.summary["shape_error"]
    scores = result.metrics["shape_error"]
    first = scores[np.isfinite(scores)][0]
    if Standing(error, yardstick, {}).is_formed:
        tone, headline = "good", "The swarm took the target's shape"
    elif is_close_by_density(error, yardstick) and error < first:
        tone, headline = "mixed", "The swarm came close to the target's shape"
    elif error < first / 2:
        tone, headline = "mixed", "The swarm got part of the way to the target"
    else:
        tone, headline = "bad", "The swarm did not take the target's shape"
    reason = (
        f"Its shape error began at {first:.2g} and averaged {error:.2g} over the last third. "
        f"The yardstick, {counted(present, 'robot')} placed by independent draws from the target, "
        f"scores {yardstick:.2g}. Lower is better."
    )
    if error <= yardstick and first <= yardstick:
        reason += " The swarm met the yardstick from the start, so this says little of the control."
    elif error > yardstick and scores[-1] < _STILL_FALLING * error:
        reason += f" It was still falling at the end, at {scores[-1]:.2g}: try a longer run."
    return tone, headline, reason


def _without_score(result: Result) -> tuple[str, str]:
    """The headline and the reason for a run that has no score."""
    in_doubt = set(result.summary.get("in_doubt", ()))
    headline = (
        f"{counted(len(result.names), 'robot')} tracked for {result.summary['duration']:,.0f} s"
    )
    headline += ", but that is in doubt." if in_doubt & {"robots", "duration"} else "."
    if "shape_error" in in_doubt:
        return headline, "The poses are in doubt, so there is no score. The notes say why."
    if result.has_target:
        return headline, "No robot had a position in the last third, so there is no score."
    return headline, "With no target there is no score. Give --scenario to compare with one."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _concerns(result: Result, design: Design) -> Iterator[str]:
    summary = result.summary
    if summary.get("contacts"):
        contacts = counted(summary["contacts"], "contact")
        yield f"{contacts} with another robot, a wall or an obstacle."
    if (people := summary.get("people")) and people["touches"]:
        yield (
            f"A person touched a robot {counted(people['touches'], 'time')}. In "
            f"{people['touches_while_approaching'] or 'none'} of them the robot was approaching."
        )
    if result.has_target and (warning := infeasibility_warning(result.scenario_at(np.inf), design)):
        yield f"The target is infeasible: {warning}"
    scored_from = result.time[in_last_third(result.time)][0]
    yield from fleet_concerns(result)
    yield from shape_concerns(result)
    has_changed = result.scenario_at(scored_from).targets != result.scenario_at(np.inf).targets
    if has_changed and summary.get("placement_error") is None:
        yield "The target changed within the last third, so the scores include the move to it."
    if ran := runaways(result):
        listed = listing([f"{robot} ({metres:,.1f} m)" for robot, metres in ran.items()])
        yield f"Kept moving when told to stop: {listed}. The base may ignore its commands."
    held: dict[str, dict[str, None]] = {}
    for hold in summary.get("holds") or ():
        is_told = hold["reason"] == FLAT_BATTERY or is_told_as_flight(result, hold)
        if hold["robot"] not in ran and not is_told:
            held.setdefault(hold["reason"], {})[hold["robot"]] = None
    for reason, robots in held.items():
        yield f"Held still ({reason}): {listing(list(robots))}."
    if dropouts := summary.get("dropouts"):
        longest = max(dropouts, key=lambda dropout: dropout["length"])
        yield (
            f"{counted(len(dropouts), 'tracking dropout')}. The longest was {longest['robot']}'s: "
            f"{longest['length']:.2f} s, at {longest['start']:.1f} s."
        )
    for key, what in (("late_starts", "began late"), ("early_ends", "ended early")):
        if events := summary.get(key):
            listed = listing([f"{event['robot']} ({event['time']:.1f} s)" for event in events])
            yield f"Tracking {what} for {listed}."
    if unseen := summary.get("never_seen"):
        yield f"Never seen: {listing(unseen)}."
