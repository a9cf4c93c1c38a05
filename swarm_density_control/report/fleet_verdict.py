"""What became of single robots: flights, batteries and docks, in plain words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.phrases import listing
from swarm_density_control.results.history import Result

Drone = dict[str, Any]
_MOST_NAMED = 20
# Metres. Noise, and a robot that overshoots a little, stay within this.
_FAR_OUTSIDE = 0.5
_TROUBLES = {
    "low battery": "ran low on battery",
    "lost pose": "lost its pose",
    "left the arena": "left the arena",
    "did not follow": "stopped following its set-points",
    "no take-off": "failed to take off",
    "tumbled": "tumbled",
}


def early_landings(result: Result) -> str:
    """A headline's second sentence, if trouble brought drones down."""
    drones = [drone for drone in result.summary.get("drones") or () if drone["flights"]]
    down = [drone for drone in drones if drone["trouble"] and _landing_after_trouble(drone)]
    if not down:
        return ""
    reasons = {drone["trouble"]["reason"] for drone in down}
    if len(down) == 1:
        return f"{down[0]['robot']} {_TROUBLES[reasons.pop()]} and landed"
    count = len(result.summary["drones"])
    who = "All" if len(down) == count else f"{len(down)} of"
    how = {"low battery": "on low batteries", "lost pose": "after losing their poses"}
    why = how.get(reasons.pop(), "early") if len(reasons) == 1 else "early"
    return f"{who} {count} drones landed {why}"


def trouble_text(drone: Drone) -> str:
    """Such as "lost its pose at 10.3 s, and landed at 14.0 s"."""
    trouble = drone["trouble"]
    text = f"{_TROUBLES[trouble['reason']]} at {trouble['time']:,.1f} s"
    if not drone["flights"]:
        return f"{text}, and stayed on the floor"
    if landing := _landing_after_trouble(drone):
        return f"{text}, and landed at {landing:,.1f} s"
    if drone["flights"][-1]["landing"] is None:
        return f"{text}. Its positions show no landing"
    return f"{text}, on the floor"


def is_told_as_flight(result: Result, hold: dict[str, Any]) -> bool:
    """A drone that lands or never takes off is not held still in the air."""
    for drone in result.summary.get("drones") or ():
        if drone["robot"] == hold["robot"]:
            trouble, end = drone["trouble"], hold["start"] + hold["length"]
            return not drone["flights"] or bool(trouble and trouble["time"] <= end)
    return False


def fleet_concerns(result: Result) -> Iterator[str]:
    yield from _drones(result)
    yield from _strays(result)
    summary = result.summary
    if flat := summary.get("flat_robots"):
        named = listing([f"{each['robot']} ({each['time']:,.1f} s)" for each in flat], _MOST_NAMED)
        yield f"Batteries went flat: {named}."
    if flat and (missing := summary.get("docks_missing")):
        docks = len(result.scenario.docks.listed)
        yield (
            f"The fleet needs {docks + missing} docks and has {docks}, so {missing} "
            f"{'is' if missing == 1 else 'are'} missing. Add docks, or use fewer robots."
        )
    for dock in summary.get("failed_docks") or ():
        when = "cannot be reached" if dock["time"] is None else f"failed at {dock['time']:,.1f} s"
        yield f"{dock['dock']} {when}{': ' + dock['cause'] if dock['cause'] else ''}."


def _drones(result: Result) -> Iterator[str]:
    drones = result.summary.get("drones") or ()
    troubled = [drone for drone in drones if drone["trouble"]]
    for drone in troubled[:_MOST_NAMED]:
        yield f"{drone['robot']} {trouble_text(drone)}."
    if len(troubled) > _MOST_NAMED:
        yield f"{len(troubled) - _MOST_NAMED:,} more drones had trouble. See summary.json."
    reasons = {hold["robot"]: f" ({hold['reason']})" for hold in result.summary.get("holds") or ()}
    absent = result.scenario_at(np.inf).swarm.absent or ()
    idle = [
        d["robot"] for d in drones if not (d["flights"] or d["trouble"] or d["robot"] in absent)
    ]
    if len(idle) <= result.scenario.swarm.spares:
        idle = [name for name in idle if name in reasons]
    if idle:
        yield f"Never took off: {listing([name + reasons.get(name, '') for name in idle])}."


def _strays(result: Result) -> Iterator[str]:
    world = world_of(result.scenario)
    if world.periodic or not result.has_target:
        return
    beyond = np.fmax(
        np.fmax.reduce(result.position, axis=0) - world.upper,
        world.lower - np.fmin.reduce(result.position, axis=0),
    )
    metres = lengths(beyond.clip(min=0))
    if len(strays := np.flatnonzero(metres > _FAR_OUTSIDE)):
        named = listing(strays, name=lambda row: f"{result.names[row]} ({metres[row]:,.1f} m)")
        yield f"Went outside the arena: {named}."


def _landing_after_trouble(drone: Drone) -> float | None:
    """A drone that falls may be on the floor a moment before the controller knows."""
    landings = (flight["landing"] for flight in drone["flights"] if flight["landing"] is not None)
    return next((time for time in landings if time >= drone["trouble"]["time"] - 1), None)
