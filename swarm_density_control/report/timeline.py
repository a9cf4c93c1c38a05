"""A run's holds and contacts in the order of time, each with the cause that was known then."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from swarm_density_control.fleet.holds import HOLD_REASONS, Hold
from swarm_density_control.report.fleet_verdict import is_told_as_flight, trouble_text
from swarm_density_control.results.history import Result

_MOST_EVENTS = 100
_MOST_LANES = 20
# Metres. A robot that brakes or is nudged stays within this.
_RAN_ON = 0.5


class Event(NamedTuple):
    """`kind` is contact, runaway, trouble or hold. A contact has no length."""

    time: float
    length: float
    robots: tuple[str, ...]
    kind: str
    what: str
    cause: str


def runaways(result: Result) -> dict[str, float]:
    """The metres that each robot went while it was told to stand still, if that was far."""
    moved: dict[str, float] = {}
    for hold in result.summary.get("holds") or ():
        moved[hold["robot"]] = moved.get(hold["robot"], 0) + hold.get("moved", 0)
    ran_on = {hold["robot"] for hold in result.summary.get("holds") or () if ran_away(hold)}
    return {robot: metres for robot, metres in moved.items() if robot in ran_on}


def ran_away(hold: Mapping[str, Any]) -> bool:
    is_driven_by_hand = hold["reason"] == HOLD_REASONS[Hold.PAUSED][1]
    return bool(hold.get("moved", 0) > _RAN_ON and not is_driven_by_hand)


def timeline(result: Result) -> dict[str, Any]:
    """What the page shows. Of too many events, it keeps the gravest."""
    events = [*_contacts(result), *_holds(result), *_troubles(result)]
    events.sort(key=lambda event: (event.kind == "hold", event.time))
    lanes: dict[str, list[Event]] = {}
    for event in events[: 10 * _MOST_EVENTS]:
        for robot in event.robots:
            lanes.setdefault(robot, []).append(event)
    return {
        "events": sorted(events[:_MOST_EVENTS]),
        "count": len(events),
        "lanes": list(lanes.items())[:_MOST_LANES],
        "start": result.time[0],
        "span": result.time[-1] - result.time[0] or 1,
    }


def _holds(result: Result) -> Iterator[Event]:
    for hold in result.summary.get("holds") or ():
        kind, what, cause = "hold", f"Held for {hold['length']:,.1f} s", hold.get("cause") or ""
        if is_told_as_flight(result, hold):
            what = f"Not steered for {hold['length']:,.1f} s"
        if ran_away(hold):
            kind = "runaway"
            what = f"Told to stop for {hold['length']:,.1f} s, but moved {hold['moved']:,.1f} m"
            cause = "Its base ignores commands, or something else moved it."
        cause = cause[:1].upper() + cause[1:]
        what += f" ({hold['reason']})"
        yield Event(hold["start"], hold["length"], (hold["robot"],), kind, what, cause)


def _troubles(result: Result) -> Iterator[Event]:
    for flat in result.summary.get("flat_robots") or ():
        yield Event(flat["time"], 0, (flat["robot"],), "trouble", "Its battery went flat", "")
    for drone in result.summary.get("drones") or ():
        if trouble := drone["trouble"]:
            what = f"It {trouble_text(drone)}"
            cause = trouble["cause"][:1].upper() + trouble["cause"][1:]
            yield Event(trouble["time"], 0, (drone["robot"],), "trouble", what, cause)


def _contacts(result: Result) -> Iterator[Event]:
    holds, ran = result.summary.get("holds") or (), runaways(result)
    for contact in result.summary.get("contact_events") or ():
        time, robots = contact["time"], tuple(filter(None, (contact["robot"], contact["other"])))
        causes = [
            f"{hold['robot']} was {'told to stop' if hold['robot'] in ran else 'held'} "
            f"({hold['reason']})."
            for hold in holds
            if hold["robot"] in robots and 0 <= time - hold["start"] <= hold["length"]
        ]
        what = "Contact" if contact["other"] else "Contact with a wall or an obstacle"
        yield Event(
            time, 0, robots, "contact", what, " ".join(causes) or "No robot in it was held."
        )
