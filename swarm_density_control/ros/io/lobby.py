"""Robots that fit a pattern and have not joined yet."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from swarm_density_control.arrays import Floats
from swarm_density_control.control.step import Step
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.kinematics import finite_rows
from swarm_density_control.fleet.roster import UNPLACED
from swarm_density_control.fleet.state import Obstacles
from swarm_density_control.links.realms import Realm
from swarm_density_control.links.table import link_for
from swarm_density_control.phrases import listing, natural_order
from swarm_density_control.ros.io.addresses import full_name, realm_of
from swarm_density_control.ros.io.pose_topics import PoseReader
from swarm_density_control.scenario.joining import fitting_topics
from swarm_density_control.scenario.schema import Scenario

_SCAN_PERIOD = 0.15


@dataclass(frozen=True)
class Candidate:
    name: str
    kind: Scenario
    topic: str
    types: list[str]


def candidates(node: Node, scenario: Scenario) -> Iterator[Candidate]:
    """The robots that are not listed, and whose pose topics fit a pattern and are published."""
    graph = dict(node.get_topic_names_and_types()) if scenario.is_open else {}
    for topic, (name, kind) in fitting_topics(scenario, graph, partial(full_name, node)).items():
        if Realm.of(topic) == realm_of(node) and node.count_publishers(topic):
            yield Candidate(name, kind, topic, graph[topic])


@dataclass
class _Guest:
    radius: float
    reader: PoseReader
    position: Floats | None = None
    heard: float = -np.inf


class Lobby:
    """Listens to each candidate, which is an obstacle from its first pose until it is tracked."""

    def __init__(self, node: Node, step: Step) -> None:
        self._node, self._step = node, step
        self._guests: dict[str, _Guest] = {}
        self._unfit: dict[str, str] = {}
        self.refusals: dict[str, str] = {}
        if step.scenario.is_open:
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            node.create_timer(_SCAN_PERIOD, self._scan, clock=steady)

    def update(self, now: float) -> None:
        """Call this at every step. `now` is on the tracker's clock."""
        names = self._step.scenario.robot_names if self._guests else ()
        for name in self._guests.keys() & set(names):
            if self._step.perception.holds(now)[names.index(name)] != Hold.NEVER_SEEN:
                self._guests.pop(name).reader.close()
        for guest in self._guests.values():
            for decoded, _ in guest.reader.read():
                position = decoded.samples.position
                if len(position := position[finite_rows(position)]):
                    guest.position, guest.heard = position[-1], time.monotonic()

    @property
    def waiting(self) -> list[str]:
        """Those that send poses, and that the operator has not called absent."""
        if not self._guests:
            return []
        scenario, now = self._step.scenario, time.monotonic()
        barred = {*scenario.robot_names, *(scenario.swarm.absent or ())}
        names = (name for name in self._guests if name not in barred and self._is_fresh(name, now))
        return sorted(names, key=natural_order)

    @property
    def unplaced(self) -> list[str]:
        """Those whose poses cannot be used, and that the operator has not called absent."""
        if not self._unfit:  # Each step asks, and a set of 100,000 names takes 5 ms.
            return []
        barred = {*self._step.scenario.robot_names, *(self._step.scenario.swarm.absent or ())}
        return sorted(self._unfit.keys() - barred, key=natural_order)

    def obstacles(self) -> Obstacles | None:
        """One that falls silent stays, like any robot, until it is in `swarm.absent`."""
        absent, now = self._step.scenario.swarm.absent or (), time.monotonic()
        standing = [
            guest
            for name, guest in self._guests.items()
            if guest.position is not None and (name not in absent or self._is_fresh(name, now))
        ]
        if not standing:
            return None
        position = np.array([guest.position for guest in standing])
        return Obstacles.standing(position, np.array([guest.radius for guest in standing]))

    def warnings(self) -> list[str]:
        absent = self._step.scenario.swarm.absent or ()
        reasons = {name: self.refusals[name] for name in self._guests if name in self.refusals}
        names_by_reason: dict[str, list[str]] = {}
        for name, reason in sorted((reasons | self._unfit).items()):
            if name not in absent:
                names_by_reason.setdefault(reason, []).append(name)
        return [f"{listing(names, 20)}: {reason}" for reason, names in names_by_reason.items()]

    def _is_fresh(self, name: str, now: float) -> bool:
        return now - self._guests[name].heard <= self._step.scenario.safety.pose_timeout

    def _scan(self) -> None:
        self._unfit, found = {}, set()
        for each in candidates(self._node, self._step.scenario):
            found.add(each.name)
            if reason := why_unfit(each):
                self._unfit[each.name] = reason
            elif each.name not in self._guests and each.name not in self._step.scenario.robot_names:
                kind = each.kind
                alone = replace(
                    kind,
                    swarm=replace(kind.swarm, names=(each.name,), joined=None),
                    topics=replace(kind.topics, start_poses=None),
                    tracker=replace(kind.tracker, offsets=None),
                )
                reader = PoseReader(self._node, link_for(alone).poses, lambda _: None)
                self._guests[each.name] = _Guest(kind.robot.radius, reader)
        for name in self._guests.keys() - found:
            if self._guests[name].position is None or name in (
                self._step.scenario.swarm.absent or ()
            ):
                self._guests.pop(name).reader.close()


def why_unfit(candidate: Candidate) -> str:
    """Why it cannot join, whatever its poses say."""
    topics = candidate.kind.topics
    if topics.pose_type not in candidate.types:
        return (
            f"poses are {candidate.types[0]}, not {topics.pose_type}, so it cannot join. "
            "Change topics.pose_type."
        )
    return UNPLACED if topics.pose_kind.has_own_origin else ""
