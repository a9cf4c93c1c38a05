"""Decides who the robots are, and which stream speaks for each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Flags, Integers
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.layout import command_topics, pose_topics, role_topics
from swarm_density_control.phrases import listing
from swarm_density_control.recording.naming import is_not_a_robot, names_in, words
from swarm_density_control.recording.storage.bag import natural_order
from swarm_density_control.recording.streams import Kind, Stream, Streams
from swarm_density_control.scenario.pose_types import POSE_ARRAY
from swarm_density_control.scenario.schema import Scenario

_SAME_PLACE = 0.03  # m; closer than two bodies can be.


@dataclass(frozen=True)
class Roster:
    names: tuple[str, ...]
    robot_of: Integers  # by stream; -1 for one that is left out
    gives_poses: Flags  # by stream


def own_roster(streams: Streams, scenario: Scenario, namespace: str) -> Roster:
    """For our own recordings: the scenario's robots, in its order, on its topics."""
    named = _named_by_scenario(streams, scenario, namespace)
    return _roster(streams, scenario.robot_names, _best_sources(streams, named))


def found_roster(streams: Streams, scenario: Scenario | None, notes: list[str]) -> Roster:
    """For anyone else's: every robot that has a pose, once."""
    known = scenario.robot_names if scenario else ()
    count = streams.health.tally["count"]
    expected = _named_by_scenario(streams, scenario, None) if scenario else {}
    poses = [s for s, at in streams.indices.items() if s.kind != Kind.COMMAND and count[at]]
    guessed = _guess([stream for stream in poses if stream not in expected], known)
    named = {stream: expected[stream] for stream in poses if stream in expected}
    # Rows of an array have no names to tell them from other sources by, so it is one or the other.
    arrays: dict[str, dict[Stream, str]] = defaultdict(dict)
    for stream in poses:
        if stream.kind == Kind.NUMBERED and not is_not_a_robot(stream.topic):
            number = int(stream.label)
            arrays[stream.topic][stream] = (
                known[number] if number < len(known) else f"robot_{number}"
            )
    if any(stream.kind == Kind.NUMBERED for stream in named):
        chosen = _best_sources(streams, named)
    else:
        chosen = _without_twins(streams, _best_sources(streams, named, guessed))
        chosen = max([chosen, *([] if named else arrays.values())], key=len)

    if skipped := {s.topic for s in poses} - {s.topic for s in chosen}:
        notes.append(
            "Poses on these topics were left out, as a second source for the same robots or not "
            f"a robot's: {listing(sorted(skipped, key=natural_order))}."
        )
    place = {name: at for at, name in enumerate(known)}
    names = sorted(chosen.values(), key=lambda n: (place.get(n, len(place)), natural_order(n)))
    orders = [stream for stream in streams.indices if stream.kind == Kind.COMMAND]
    chosen.update(_addressees(orders, names))
    chosen.update({stream: expected[stream] for stream in orders if stream in expected})
    return _roster(streams, tuple(names), chosen)


def _roster(streams: Streams, names: tuple[str, ...], chosen: dict[Stream, str]) -> Roster:
    place = {name: at for at, name in enumerate(names)}
    robots = [place.get(chosen[s], -1) if s in chosen else -1 for s in streams.indices]
    robot_of = np.array(robots, np.int64)
    return Roster(names, robot_of, (robot_of >= 0) & (streams.health.tally["count"] > 0))


def _named_by_scenario(
    streams: Streams, scenario: Scenario, namespace: str | None
) -> dict[Stream, str]:
    """The streams on the scenario's topics, under the namespace or else under any."""
    names = scenario.robot_names
    owners: dict[str, str] = {}
    shared: set[str] = set()
    for topics in (pose_topics(scenario), command_topics(scenario), role_topics(scenario)):
        if topics.type_name in (POINT_CLOUD, POSE_ARRAY):
            shared.update(topics.names)
        elif topics.names:
            owners.update(zip(topics.names, names, strict=True))
    named = {}
    for stream in streams.indices:
        for topic in _spellings(stream.topic, namespace):
            if topic in owners and not stream.label:
                named[stream] = owners[topic]
            elif topic in shared and stream.label.isdecimal() and int(stream.label) < len(names):
                named[stream] = names[int(stream.label)]
    return named


def _spellings(topic: str, namespace: str | None) -> Iterator[str]:
    yield topic
    if namespace is None:
        yield from (topic[slash.end() :] for slash in re.finditer("/", topic))
    else:
        yield topic.removeprefix(f"{namespace}/")


def _guess(poses: list[Stream], known: tuple[str, ...]) -> dict[Stream, str]:
    named = {stream: stream.label for stream in poses if stream.kind == Kind.NAMED}
    paths = {
        stream: f"{stream.topic}/{stream.label}"
        for stream in poses
        if stream.kind not in (Kind.NAMED, Kind.NUMBERED)
    }
    paths = {stream: path for stream, path in paths.items() if not is_not_a_robot(path)}
    names = names_in(paths.values(), {*known, *named.values()})
    # mocap4r2 calls a body "3" that the rest of the lab calls tb3.
    by_number: dict[str, set[str]] = defaultdict(set)
    for name in {*known, *names.values()}:
        by_number[re.sub(r"\D", "", name)].add(name)
    for stream, label in named.items():
        if stream.topic and len(by_number[label]) == 1:
            (named[stream],) = by_number[label]
    return {**named, **{stream: names[path] for stream, path in paths.items()}}


def _best_sources(streams: Streams, *preferences: dict[Stream, str]) -> dict[Stream, str]:
    """One pose stream for each name, best first; and every stream of commands."""
    count = streams.health.tally["count"]
    chosen: dict[Stream, str] = {}
    taken: set[str] = set()
    for named in preferences:
        for stream in sorted(named, key=lambda s: (s.kind, -count[streams.indices[s]])):
            if stream.kind == Kind.COMMAND or named[stream] not in taken:
                chosen[stream] = named[stream]
                taken.add(named[stream])
    return chosen


def _without_twins(streams: Streams, chosen: dict[Stream, str]) -> dict[Stream, str]:
    """Drops a robot that starts and roams just where one from another kind of source does."""
    order = list(chosen)
    if len({stream.kind for stream in order}) < 2:
        return chosen
    tally = streams.health.tally[[streams.indices[stream] for stream in order]]
    haunts = np.hstack([tally["first"], tally["lower"], tally["upper"]])
    pairs = cKDTree(haunts).query_pairs(_SAME_PLACE, p=np.inf)
    twins = {order[later] for first, later in pairs if order[first].kind != order[later].kind}
    return {stream: name for stream, name in chosen.items() if stream not in twins}


def _addressees(orders: list[Stream], names: list[str]) -> dict[Stream, str]:
    """The robot that each `cmd_vel` or `role` topic is for: the shortest topic, if several are."""
    robots = set(names)
    best: dict[tuple[str, str], Stream] = {}
    for stream in sorted(orders, key=lambda stream: len(stream.topic)):
        *parts, last = stream.topic.split("/")
        if stream.label and f"robot_{stream.label}" in robots:
            best.setdefault((f"robot_{stream.label}", last), stream)
        elif last == "role" or words(last)[:2] == ["cmd", "vel"]:
            for name in robots.intersection(parts):
                best.setdefault((name, last[:3]), stream)
    return {stream: name for (name, _), stream in best.items()}
