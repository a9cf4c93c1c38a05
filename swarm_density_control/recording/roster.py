"""Decides who the robots are, and which stream speaks for each."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import compress, cycle

import numpy as np

from swarm_density_control.arrays import Flags, Integers
from swarm_density_control.links.table import link_for
from swarm_density_control.links.virtual import VirtualClouds
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.phrases import listing, natural_order
from swarm_density_control.recording.naming import is_not_a_robot, names_in, spellings, words
from swarm_density_control.recording.sanity import start_together
from swarm_density_control.recording.streams import ODOMETRY_KINDS, Kind, Stream, Streams
from swarm_density_control.recording.transforms import body_frames
from swarm_density_control.recording.twins import twins_among
from swarm_density_control.scenario.joining import fitting_topics
from swarm_density_control.scenario.pose_types import NAMED_POSES, POSE_ARRAY, TF_MESSAGE
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.topic_rules import TOKEN
from swarm_density_control.scenario.virtual import real_part

_SAME_PLACE = 0.03  # m; closer than two bodies can be.
_OWN_FRAME = frozenset(("odom", "local"))
_TRUTH = frozenset(("truth", "groundtruth", "gt"))


@dataclass(frozen=True)
class Roster:
    names: tuple[str, ...]
    robot_of: Integers  # by stream; -1 for one that is left out
    gives_poses: Flags  # by stream
    has_own_origin: Flags  # by stream
    sources: tuple[str, ...]  # by robot: the topic that its poses are from, if any


def own_roster(streams: Streams, scenario: Scenario, namespace: str) -> Roster:
    """For our own recordings: the scenario's robots, in its order, on its topics."""
    named = _named_by_scenario(streams, scenario, namespace)
    return _roster(streams, scenario.robot_names, _best_sources(streams, set(), named), set())


def found_roster(streams: Streams, scenario: Scenario | None, notes: list[str]) -> Roster:
    """For anyone else's: every robot that has a pose, once."""
    known = scenario.robot_names if scenario else ()
    count = streams.health.tally["count"]
    expected = _named_by_scenario(streams, scenario, None) if scenario else {}
    poses = [s for s, at in streams.indices.items() if s.kind != Kind.COMMAND and count[at]]
    poses = _without_scenery(streams, poses, known, notes)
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
    local = _starting_together(streams, {**guessed, **named})
    aliases: dict[str, str] = {}
    if any(stream.kind == Kind.NUMBERED for stream in named):
        chosen = _best_sources(streams, local, named)
    else:
        chosen = _best_sources(streams, local, named, guessed)
        twins = twins_among(streams, chosen, local)
        # What a scenario names is a robot, however it moves.
        aliases = {chosen[twin]: chosen[kept] for twin, kept in twins.items() if twin not in named}
        chosen = {stream: name for stream, name in chosen.items() if name not in aliases}
        chosen = max([chosen, *([] if named else arrays.values())], key=len)

    if skipped := {s.topic for s in poses} - {s.topic for s in chosen}:
        used = [f"{name} from {s.topic}" for s, name in chosen.items()]
        notes.append(
            f"Poses were taken for {listing(sorted(used, key=natural_order))}. "
            "Those on these topics were left out, as a second source for the same robots or not "
            f"a robot's: {listing(sorted(skipped, key=natural_order))}."
        )
    place = {name: at for at, name in enumerate(known)}
    names = sorted(chosen.values(), key=lambda n: (place.get(n, len(place)), natural_order(n)))
    orders = [stream for stream in streams.indices if stream.kind == Kind.COMMAND]
    aliases = {alias: name for alias, name in aliases.items() if name in names}
    addressees = _addressees(orders, [*names, *aliases])
    chosen.update({stream: aliases.get(name, name) for stream, name in addressees.items()})
    chosen.update({stream: expected[stream] for stream in orders if stream in expected})
    return _roster(streams, tuple(names), chosen, local)


def fitting_names(streams: Streams, scenario: Scenario) -> list[str]:
    """The names in anyone's recording that might fit one of the scenario's patterns."""
    topics = {name for stream in streams.indices for name in spellings(stream.topic, None)}
    names = {name for name, _ in fitting_topics(scenario, topics, str).values()}
    names |= {stream.label for stream in streams.indices if stream.kind == Kind.NAMED}
    return sorted((name for name in names if re.fullmatch(TOKEN, name)), key=natural_order)


def _roster(
    streams: Streams, names: tuple[str, ...], chosen: dict[Stream, str], local: set[Stream]
) -> Roster:
    place = {name: at for at, name in enumerate(names)}
    robots = [place.get(chosen[s], -1) if s in chosen else -1 for s in streams.indices]
    robot_of = np.array(robots, np.int64)
    gives_poses = (robot_of >= 0) & (streams.health.tally["count"] > 0)
    own_origin = [stream in local or stream.kind in ODOMETRY_KINDS for stream in streams.indices]
    topics = {chosen[s]: s.topic for s, at in streams.indices.items() if gives_poses[at]}
    sources = tuple(topics.get(name, "") for name in names)
    return Roster(names, robot_of, gives_poses, np.array(own_origin, bool), sources)


def _named_by_scenario(
    streams: Streams, scenario: Scenario, namespace: str | None
) -> dict[Stream, str]:
    """The streams on the scenario's topics, under the namespace or else under any."""
    owners: dict[str, str] = {}
    shared: dict[str, tuple[str, ...]] = {}
    bodies: dict[tuple[str, str], str] = {}
    virtual = scenario.robot_names[scenario.real_count :]
    shared |= dict.fromkeys(VirtualClouds(scenario).topics.names, virtual)
    for kind in (part.scenario for part in real_part(scenario).parts):
        link, names = link_for(kind), kind.robot_names
        for topics in (link.poses.topics, link.commands, link.roles):
            if topics.type_name in (POINT_CLOUD, POSE_ARRAY):
                shared |= {topic: shared.get(topic, ()) + names for topic in topics.names}
            elif topics.type_name == TF_MESSAGE:
                bodies.update(zip(zip(cycle(topics.names), body_frames(kind)), names, strict=True))
            elif topics.type_name == NAMED_POSES:
                bodies |= {(topics.names[0], name): name for name in names}
            elif topics.names:
                owners.update(zip(topics.names, names, strict=True))
    named = {}
    for stream in streams.indices:
        for topic in spellings(stream.topic, namespace):
            if topic in owners and stream.kind not in (Kind.NAMED, Kind.NUMBERED):
                named[stream] = owners[topic]
            elif (topic, stream.label) in bodies:
                named[stream] = bodies[topic, stream.label]
            elif stream.label.isdecimal() and int(stream.label) < len(shared.get(topic, ())):
                named[stream] = shared[topic][int(stream.label)]
    return named


def _without_scenery(
    streams: Streams, poses: list[Stream], known: tuple[str, ...], notes: list[str]
) -> list[Stream]:
    """Gazebo lists the floor and the furniture too. They stand still, and no robot is so named."""
    tally = streams.health.tally
    moves = (tally["upper"] - tally["lower"]).max(axis=1) > _SAME_PLACE
    models = {s: re.sub(r"[\d_]", "", s.label) for s in poses if s.topic.endswith("model_states")}
    kinds = {kind for s, kind in models.items() if moves[streams.indices[s]] or s.label in known}
    scenery = [
        stream
        for stream, kind in models.items()
        if kind == "groundplane" or (kinds and kind not in kinds)
    ]
    if scenery:
        notes.append(
            "Models that never move were taken as scenery. To count one as a robot, give it in a "
            f"scenario's swarm.names: {listing([stream.label for stream in scenery])}."
        )
    return [stream for stream in poses if stream not in scenery]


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


def _starting_together(streams: Streams, named: dict[Stream, str]) -> set[Stream]:
    """Sources of one sort that put the robots at one point are each in the robot's own frame."""
    sorts: dict[tuple[Kind, str], list[Stream]] = defaultdict(list)
    for stream, name in named.items():
        sorts[stream.kind, f"{stream.topic} {stream.root}".replace(name, "")].append(stream)
    local: set[Stream] = set()
    for sort in sorts.values():
        first = streams.health.tally["first"][[streams.indices[stream] for stream in sort]]
        local.update(compress(sort, start_together(first, np.inf)))
    return local


def _best_sources(
    streams: Streams, local: set[Stream], *preferences: dict[Stream, str]
) -> dict[Stream, str]:
    """One pose stream for each name, best first; and every stream of commands."""
    count = streams.health.tally["count"]

    def rank(stream: Stream) -> tuple[int, ...]:
        frame = stream.root or streams.frames.get(stream.topic, "")
        said = {*words(frame), *words(stream.topic)}
        is_true = not _TRUTH.isdisjoint(said)
        sounds_local = not (is_true or _OWN_FRAME.isdisjoint(said))
        samples = count[streams.indices[stream]]
        return stream in local, sounds_local, stream.kind, not is_true, -samples

    chosen: dict[Stream, str] = {}
    taken: set[str] = set()
    for named in preferences:
        for stream in sorted(named, key=rank):
            if stream.kind == Kind.COMMAND:
                chosen[stream] = named[stream]
            elif named[stream] not in taken:
                chosen[stream] = named[stream]
                taken.add(named[stream])
    return chosen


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
