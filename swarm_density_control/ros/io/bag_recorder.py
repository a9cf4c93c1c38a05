"""From a swarm's live topics into a bag, as the bytes that arrived."""

import shutil
from dataclasses import replace
from pathlib import Path

from rclpy.node import Node

from swarm_density_control.links.table import link_for
from swarm_density_control.links.virtual import VirtualClouds
from swarm_density_control.messages import layout
from swarm_density_control.messages.readings import reading_topics
from swarm_density_control.recording.parameters import grid_messages
from swarm_density_control.recording.writer import BagWriter
from swarm_density_control.ros.io.diagnostics import StatusReader
from swarm_density_control.ros.io.live_settings import LiveSettings, live_differences
from swarm_density_control.ros.io.surroundings import live_surroundings
from swarm_density_control.ros.io.transport import Inbox, listening_qos
from swarm_density_control.scenario.received import with_received_map, with_received_target

# Messages per topic that wait while the disk is slow. A reliable pose can be megabytes.
_DEPTH, _RELIABLE_DEPTH = 200, 30


class Recorder:
    """`poll` and `close` raise InputError once the disk has refused a write."""

    def __init__(self, node: Node, settings: LiveSettings, path: Path) -> None:
        self._node, self._settings = node, settings
        scenario = settings.scenario
        # The bag's scenario has no received map or target, so any are written as changes.
        self._recorded = with_received_target(with_received_map(scenario, None), None)
        self._status = StatusReader(node, scenario)
        self._is_simulated_time = node.get_parameter("use_sim_time").value
        self.is_empty = True
        poses, groups = link_for(scenario).poses, self._groups()
        depth = max(poses.depth, _RELIABLE_DEPTH if poses.topics.is_reliable else _DEPTH)
        users = None if scenario.simulator.walkers else layout.obstacle_topics(scenario)
        self._inboxes = [
            Inbox(
                node, topics.names, topics.type_name, listening_qos(topics, depth), topics == users
            )
            for topics in groups
        ]
        self._writer = BagWriter(path, scenario, node.get_namespace())
        self._handles = list(map(self._writer.add_topics, groups))

    def skip(self) -> None:
        """Drop the poses and commands so far. The rest is kept, since it holds until changed."""
        for inbox in self._inboxes[:3]:
            inbox.take()

    def poll(self) -> None:
        """Write what has arrived, each message at the time that it did."""
        now = self._node.get_clock().now().nanoseconds
        if not now:
            return  # Simulated time has not begun.
        # Ages are in real seconds, which say nothing about simulated ones.
        scale = 0 if self._is_simulated_time else 1e9
        messages = [
            (now - round(age * scale), handles[topic], payload)
            for inbox, handles in zip(self._inboxes, self._handles, strict=True)
            for topic, payload, age in zip(*inbox.take(), strict=True)
        ]
        for time, topic, payload in sorted(messages, key=lambda message: message[0]):
            self.is_empty = False
            self._writer.write(topic, time, payload)
        if status := self._status.control_status():
            self._writer.write_status(now, status)
        if (current := self._settings.scenario) is not self._recorded:
            if changes := live_differences(self._recorded, current):
                self._writer.write_changes(now, self._settings.controller, changes)
            for grids, payload in grid_messages(self._recorded, current, now):
                self._writer.write(self._writer.add_topics(grids)[0], now, payload)
            self._recorded = current
            for inbox, topics in zip(self._inboxes, groups := self._groups(), strict=True):
                inbox.follow(topics.names)
            self._handles = list(map(self._writer.add_topics, groups))

    def close(self) -> None:
        """A bag that nothing came for is removed, so that its name can be used again."""
        self._writer.close()
        if self.is_empty:
            shutil.rmtree(self._writer.path)

    def _groups(self) -> list[layout.Topics]:
        link, around = link_for(self._recorded), live_surroundings(self._recorded)
        streams = link.poses.topics, link.commands, VirtualClouds(self._recorded).topics
        groups = *streams, link.roles, link.poses.fixed, link.batteries
        mounts = [name * (name not in link.poses.fixed.names) for name in around.mounts.names]
        seen = around.people, around.walkers, around.scans, replace(around.mounts, names=mounts)
        every = (*groups, *seen, reading_topics(self._recorded))
        return [replace(topics, names=_each_once(topics.names)) for topics in every]


def _each_once(names: list[str]) -> list[str]:
    """Kinds may share a topic, such as /tf."""
    first = {name: at for at, name in reversed(list(enumerate(names)))}
    return [name if first[name] == at else "" for at, name in enumerate(names)]
