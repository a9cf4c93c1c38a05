"""A link for each kind of robot, joined into one. Their topics follow each other in kind order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.bodies import marker_offsets
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.links.link import HeardCommands, Link
from swarm_density_control.links.poses import DecodedPoses, PoseSource
from swarm_density_control.messages.layout import Outgoing, Topics
from swarm_density_control.scenario.schema import Scenario


def as_one_kind(scenario: Scenario) -> Scenario:
    """The first kind's scenario with every robot in it, for a message that carries them all."""
    first = scenario.parts[0].scenario
    has_offsets = any(part.scenario.tracker.offsets for part in scenario.parts)
    offsets = tuple(marker_offsets(scenario).ravel().tolist()) if has_offsets else None
    return replace(
        first,
        swarm=replace(first.swarm, names=scenario.robot_names),
        tracker=replace(first.tracker, offsets=offsets),
    )


class MixedPoses(PoseSource):
    def __init__(self, scenario: Scenario, sources: list[PoseSource]) -> None:
        super().__init__(scenario)
        self._sources, self._rows = sources, [part.rows for part in scenario.parts]
        self.depth = max(source.depth for source in sources)
        self.names_robots = all(source.names_robots for source in sources)
        # For each of our topics, the fixed ones too: its kind, and its index in that kind's source.
        moving = [len(source.topics.names) for source in sources]
        self._first_topic = [0, *accumulate(moving)]
        self._owners = [(kind, at) for kind, count in enumerate(moving) for at in range(count)]
        for kind, source in enumerate(sources):
            self._owners += [(kind, moving[kind] + at) for at in range(len(source.fixed.names))]

    def take_over(self, earlier: "MixedPoses") -> None:
        for source, its_earlier in zip(self._sources, earlier._sources, strict=True):
            source.take_over(its_earlier)

    @property
    def topics(self) -> Topics:
        return _joined([source.topics for source in self._sources])

    @property
    def fixed(self) -> Topics:
        return _joined([source.fixed for source in self._sources])

    def problems(self) -> list[str]:
        return [problem for source in self._sources for problem in source.problems()]

    def encode(self, stamp_ns: int, samples: PoseSamples, charge: Floats | None = None) -> Outgoing:
        for source, rows, first in zip(self._sources, self._rows, self._first_topic, strict=False):
            own = np.flatnonzero((rows.start <= samples.robot) & (samples.robot < rows.stop))
            if len(own):
                part = replace(samples.part(own), robot=samples.robot[own] - rows.start)
                yield from _shifted(source.encode(stamp_ns, part), first)

    def batches(self, topics: Sequence[int]) -> Iterator[list[int]]:
        for kind, source in enumerate(self._sources):
            own = [at for at, topic in enumerate(topics) if self._owners[topic][0] == kind]
            for batch in source.batches([self._owners[topics[at]][1] for at in own]):
                yield [own[at] for at in batch]

    def decode(self, topics: Sequence[int], payloads: Sequence[bytes]) -> DecodedPoses:
        kind = self._owners[topics[0]][0]
        decoded = self._sources[kind].decode([self._owners[at][1] for at in topics], payloads)
        robot = decoded.samples.robot + self._rows[kind].start
        return replace(decoded, samples=replace(decoded.samples, robot=robot))


class Mixed(Link):
    """Every robot has its own topics of commands and roles, so their indices are its row."""

    def __init__(self, scenario: Scenario, links: list[Link]) -> None:
        self._links = [(part.rows, link) for part, link in zip(scenario.parts, links, strict=True)]
        poses: PoseSource = MixedPoses(scenario, [link.poses for _, link in self._links])
        arrays = {*poses.topics.names} if self._links[0][1].poses.is_one_message else ()
        super().__init__(scenario, Link(as_one_kind(scenario)).poses if len(arrays) == 1 else poses)

    @property
    def commands(self) -> Topics:
        return _joined([link.commands for _, link in self._links])

    @property
    def roles(self) -> Topics:
        return _joined([link.roles for _, link in self._links])

    @property
    def batteries(self) -> Topics:
        names = [
            name
            for rows, link in self._links
            for name in link.batteries.names or [""] * (rows.stop - rows.start)
        ]
        types = [
            type_name
            for rows, link in self._links
            for type_name in [str(link.batteries.type_name)] * (rows.stop - rows.start)
        ]
        is_used = any(link.batteries.names for _, link in self._links)
        return Topics(names, types) if is_used else self._links[0][1].batteries

    def encode_commands(self, stamp_ns: int, orders: Commands, world_frame: str) -> Outgoing:
        for rows, link in self._links:
            own = orders.part(rows)
            yield from _shifted(link.encode_commands(stamp_ns, own, world_frame), rows.start)

    def decode_commands(self, topics: Sequence[int], payloads: Sequence[bytes]) -> HeardCommands:
        robot = np.array(topics)
        velocity = np.zeros((len(robot), self._scenario.pose_dimension))
        turn_rate = np.zeros(len(robot))
        for rows, link in self._links:
            own: Integers = np.flatnonzero((rows.start <= robot) & (robot < rows.stop))
            if len(own):
                heard = link.decode_commands(robot[own].tolist(), [payloads[at] for at in own])
                velocity[own], turn_rate[own] = heard[1:3]
        return robot, velocity, turn_rate, None

    def encode_batteries(self, stamp_ns: int, charge: Floats) -> Outgoing:
        for rows, link in self._links:
            yield from _shifted(link.encode_batteries(stamp_ns, charge[rows]), rows.start)

    def decode_batteries(self, topics: Sequence[int], payloads: Sequence[bytes]) -> Floats:
        robot, readings = np.array(topics), np.zeros(len(topics))
        for rows, link in self._links:
            if own := np.flatnonzero((rows.start <= robot) & (robot < rows.stop)).tolist():
                its_topics = (robot[own] - rows.start).tolist()
                readings[own] = link.decode_batteries(its_topics, [payloads[at] for at in own])
        return readings


def _joined(groups: list[Topics]) -> Topics:
    names = [name for group in groups for name in group.names]
    types = [type_name for group in groups for type_name in group.types]
    return replace(max(groups, key=lambda group: bool(group.names)), names=names, type_name=types)


def _shifted(messages: Outgoing, first: int) -> Outgoing:
    return ((first + topic, payload) for topic, payload in messages)
