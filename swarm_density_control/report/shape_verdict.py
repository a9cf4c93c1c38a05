"""The verdict on each shape of a run, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarm_density_control.design.law_choice import suitable_law
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.routes import Floor, covered
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.laws.resolution import route_clearance
from swarm_density_control.phrases import listing, point
from swarm_density_control.report.timeline import runaways
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.team_labels import team_title

Shape = dict[str, Any]
GRADES = {
    "formed": "Formed",
    "lost": "Formed, then lost",
    "close": "Close",
    "not formed": "Not formed",
}
# A robot blocks a passage if the way round it is this many times as long as its own outline.
_LONG_WAY = 1.5
_NOT_TAKEN = "The swarm did not take the target's shape"


def judge_shapes(result: Result) -> tuple[str, str, str]:
    """The tone, the headline and the reason."""
    shapes, errors = result.summary["shapes"], result.metrics["placement_error"]
    last, known = shapes[-1], errors[np.isfinite(errors)]
    is_errand = last["judged_by"] == "distance_from_home"
    if len(shapes) == 1 and is_errand:
        where = "home" if last["name"] == "home" else "on the docks, or waits at home"
        if last["formed"]:
            return "good", f"The swarm is {where}", f"All were in place {stood_text(last)}."
        return "bad", "Not every robot has arrived", "Each is judged by its distance from home."
    if len(shapes) > 1:
        formed, grades = result.summary["shapes_formed"], {shape["grade"] for shape in shapes}
        tone = "good" if formed == len(shapes) else "bad" if grades == {"not formed"} else "mixed"
        headline = f"The swarm formed {formed} of {len(shapes)} shapes"
        reason = f"Each is judged over its hold, by its {last['judged_by'].replace('_', ' ')}."
        if is_errand:
            return tone, headline, "Each is judged over its hold."
    elif not len(known):
        return "bad", _NOT_TAKEN, "No robot was in the air, or free for the shape."
    else:
        tone, headline = _single(last, known[0])
        reason = _course_of(last, known[0])
    if last["judged_by"] == "shape_error":
        return (
            tone,
            headline,
            f"{reason} It must be as low as that of random draws from the target.",
        )
    reason += " An optimised placement of as many robots scores 1."
    scenario = result.scenario_at(np.inf)
    may_improve = tone != "good" and not (runaways(result) or result.summary.get("flat_robots"))
    if last["stood"] and last["stood"][0][0] == result.time[0]:
        reason += (
            " The swarm stood in the shape from the start, so this says little of the control."
        )
    elif may_improve and errors[-1] < 0.9 * errors[-1 - len(errors) // 6]:
        reason += " The error was still falling at the end: try a longer run."
    elif may_improve and (scenario.control.law, suitable_law(scenario)) == (
        "density",
        "transport",
    ):
        reason += " So few robots form crisper shapes with control.law: transport."
    return tone, headline, reason


def stood_text(shape: Shape) -> str:
    """Such as "from 8.6 s to 21.4 s". Of many times it gives the first and the last."""
    spans = shape["stood"]
    if len(spans) > 2:
        seconds = sum(until - since for since, until in spans)
        return (
            f"for {seconds:,.0f} s in all, between {spans[0][0]:,.1f} s and {spans[-1][1]:,.1f} s"
        )
    return " and ".join(f"from {since:,.1f} s to {until:,.1f} s" for since, until in spans)


def _single(shape: Shape, first_error: float) -> tuple[str, str]:
    if shape["formed"]:
        return "good", "The swarm took the target's shape"
    if shape["grade"] == "lost":
        return "mixed", f"The shape stood only {stood_text(shape)}"
    if shape["grade"] == "close":
        return "mixed", "The swarm came close to the target's shape"
    if (shape["placement_error"] or np.inf) < first_error / 2:
        return "mixed", "The swarm got part of the way to the target"
    return "bad", _NOT_TAKEN


def _course_of(shape: Shape, first_error: float) -> str:
    if shape["placement_error"] is None:
        return f"Its placement error began at {first_error:.3g}, and no robot counted at the end."
    text = f"Its placement error went from {first_error:.3g} to {shape['placement_error']:.3g}."
    return f"{text} The shape stood {stood_text(shape)}." if shape["formed"] else text


def shape_concerns(result: Result) -> Iterator[str]:
    if result.teams:
        for label, own in result.teams.items():
            yield from (f"For {team_title(label)}: {text}" for text in _missed_shapes(own))
    else:
        yield from _missed_shapes(result)
    yield from _blockers(result)


def _missed_shapes(result: Result) -> Iterator[str]:
    shapes = result.summary.get("shapes") or ()
    for number, shape in enumerate(shapes, 1):
        which = f"shape {number}" if len(shapes) > 1 else "the shape"
        if shape["grade"] == "lost" and len(shapes) > 1:
            yield f"Shape {number} stood only {stood_text(shape)}."
        off = sorted(shape["off_shape"].items(), key=lambda item: -item[1])
        if off and not shape["formed"]:
            yield f"Off {which}: {listing([f'{robot} ({gap:.2f} m)' for robot, gap in off])}."


def _blockers(result: Result) -> Iterator[str]:
    """Robots that were still held at the end, where others cannot pass them."""
    scenario, end = result.scenario_at(np.inf), result.time[-1]
    plan, radius = FloorPlan.of(scenario), scenario.bulkiest.radius
    holds = result.summary.get("holds") or ()
    held = {hold["robot"] for hold in holds if hold["start"] + hold["length"] > end - 1}
    if not (plan and radius and held) or len(held) == len(result.names):
        return
    floor = Floor(Arena.of(scenario), plan, clearance := route_clearance(scenario))
    for robot, position in zip(result.names, result.position[-1, :, None], strict=True):
        if robot in held and finite_rows(position).all():
            reach = np.array([radius + clearance])
            rest = floor.without(covered(floor.grid, position, reach))
            # Only places that the robot's own place leads to directly, and none behind a wall.
            near = floor.route(floor.place_of(position)).cost_from(rest.points)
            around = np.flatnonzero(near < reach + 2 * floor.spacing)
            if (
                len(around)
                and rest.route(around[:1]).cost[around].max() > _LONG_WAY * np.pi * reach
            ):
                yield f"{robot} blocks a passage at {point(position[0].round(2))}."
