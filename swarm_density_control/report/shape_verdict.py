"""The verdict on a small swarm, which is judged shape by shape against the best placement."""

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
from swarm_density_control.results.history import Result

Shape = dict[str, Any]
# Of the error within which a shape is formed.
_CLOSE = 1.28
# A robot blocks a passage if the way round it is this many times as long as its own outline.
_LONG_WAY = 1.5


def grade(shape: Shape) -> str:
    error, bound = shape["placement_error"], shape["formed_within"]
    if error is None or error > _CLOSE * bound:
        return "Not formed"
    return "Formed" if error <= bound and not shape["off_shape"] else "Close"


def judge_shapes(result: Result) -> tuple[str, str, str]:
    """The tone, the headline and the reason."""
    shapes, errors = result.summary["shapes"], result.metrics["placement_error"]
    grades, last = [grade(shape) for shape in shapes], shapes[-1]
    formed, first = grades.count("Formed"), errors[np.isfinite(errors)][0]
    if len(shapes) > 1:
        tone = (
            "good" if formed == len(shapes) else "mixed" if formed or "Close" in grades else "bad"
        )
        headline = f"The swarm formed {formed} of {len(shapes)} shapes"
        reason = "Each is judged at the end of its hold, by its placement error. "
    else:
        tone, headline = _single(grades[0], last["placement_error"] < first / 2)
        reason = f"Its placement error went from {first:.3g} to {last['placement_error']:.3g}. "
        if last["time_to_form"]:
            bound = last["formed_within"]
            reason += f"It stayed within {bound:.3g} from {last['time_to_form']:.1f} s on. "
    reason += "An optimised placement of as many robots scores 1."
    scenario = result.scenario_at(np.inf)
    if last["time_to_form"] == 0:
        reason += (
            " The swarm stood in the shape from the start, so this says little of the control."
        )
    elif tone != "good" and errors[-1] < 0.9 * errors[-1 - len(errors) // 6]:
        reason += " The error was still falling at the end: try a longer run."
    elif tone != "good" and (scenario.control.law, suitable_law(scenario)) == (
        "density",
        "transport",
    ):
        reason += " So few robots form crisper shapes with control.law: transport."
    return tone, headline, reason


def _single(grade: str, has_halved: bool) -> tuple[str, str]:
    if grade == "Formed":
        return "good", "The swarm took the target's shape"
    if grade == "Close":
        return "mixed", "The swarm came close to the target's shape"
    if has_halved:
        return "mixed", "The swarm got part of the way to the target"
    return "bad", "The swarm did not take the target's shape"


def shape_concerns(result: Result) -> Iterator[str]:
    shapes = result.summary.get("shapes") or ()
    for number, shape in enumerate(shapes, 1):
        if off := sorted(shape["off_shape"].items(), key=lambda item: -item[1]):
            which = f"shape {number}" if len(shapes) > 1 else "the shape"
            yield f"Off {which}: {listing([f'{robot} ({gap:.2f} m)' for robot, gap in off])}."
    yield from _blockers(result)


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
