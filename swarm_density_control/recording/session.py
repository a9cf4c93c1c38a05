"""Records a simulation as if its steps had gone over the scenario's topics."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import Commands, ControlStatus, PoseSamples
from swarm_density_control.links.table import link_for
from swarm_density_control.links.virtual import VirtualClouds
from swarm_density_control.messages import layout
from swarm_density_control.messages.batteries import BATTERY_STATE, encode_battery
from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.messages.readings import encode_readings, reading_topics
from swarm_density_control.messages.surroundings import SurroundingTopics
from swarm_density_control.perception.lidar.sweeps import Sightings
from swarm_density_control.perception.readings.places import Readings
from swarm_density_control.recording.writer import BagWriter
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part

_BATTERY_PERIOD = 1.0  # s


def recorded_batteries(scenario: Scenario, names: Sequence[str]) -> layout.Topics:
    """The scenario's battery topics, or else those that a TurtleBot has."""
    own = {
        name: part.scenario.topics.battery
        for part in scenario.parts
        for name in (part.scenario.robot_names if scenario.kinds else ())
    }
    templates = (own.get(name, scenario.topics.battery) or "{name}/battery_state" for name in names)
    topics = [form.replace("{name}", name) for form, name in zip(templates, names, strict=True)]
    return layout.Topics(topics, BATTERY_STATE, True)


class SessionRecorder(AbstractContextManager["SessionRecorder"]):
    """Pass `on_step` to `simulate`, and close the recorder afterwards."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._whole, self._scenario = scenario, real_part(scenario)
        self.writer = BagWriter(path, scenario)
        self._virtual = VirtualClouds(scenario)
        self._link = link = link_for(scenario)
        groups = replace(link.poses.topics, is_reliable=True), link.commands, link.roles
        self._poses, self._commands, self._roles = map(self.writer.add_topics, groups)
        self._surroundings = SurroundingTopics(scenario)
        self._batteries_due = 0.0
        self._absent = scenario.missing_rows

    def on_step(
        self,
        time: float,
        sensed: PoseSamples,
        orders: Commands,
        status: ControlStatus | None = None,
        charge: Floats | None = None,
    ) -> None:
        """Record what the controller received at `time`, and its answer."""
        scenario, link, stamp = self._scenario, self._link, round(time * NANOSECONDS)
        frame = scenario.topics.frame or layout.DEFAULT_FRAME
        if scenario is not self._whole:
            clouds = self._virtual.encode(stamp, frame, sensed, orders)
            self._write(self.writer.add_topics(self._virtual.topics), stamp, clouds)
            sensed = sensed.part(np.flatnonzero(sensed.robot < scenario.robot_count))
            orders = orders.part(slice(scenario.robot_count))
        self._write(self._poses, stamp, link.poses.encode(stamp, sensed, charge))
        if charge is not None and time >= self._batteries_due and not link.poses.carries_charge:
            batteries = self.writer.add_topics(recorded_batteries(scenario, scenario.robot_names))
            messages = (encode_battery(stamp, each) for each in charge[: scenario.robot_count])
            self._write(batteries, stamp, enumerate(messages))
            self._batteries_due = time + _BATTERY_PERIOD
        if status:
            self.writer.write_status(stamp, status, charge)
            if (absent := np.flatnonzero(status.holds == Hold.ABSENT).tolist()) != self._absent:
                self._absent, names = absent, list(map(self._whole.robot_name, absent))
                self.writer.write_changes(stamp, "/swarm_controller", {"swarm.absent": names})
        self._write(self._commands, stamp, link.encode_commands(stamp, orders, frame))
        self._write(self._roles, stamp, link.encode_roles(orders.role))

    def on_sightings(self, time: float, seen: Sightings) -> None:
        """Record what was reported of people and by lidars, ahead of the step at `time`."""
        stamp = round(time * NANOSECONDS)
        for group, at, payload in self._surroundings.encode(stamp, seen):
            topic = self.writer.add_topics(layout.Topics([group.names[at]], group.type_name))
            self.writer.write(topic[0], stamp, payload)

    def on_readings(self, time: float, readings: Readings | None) -> None:
        """Record what the sensors read, ahead of the step at `time`."""
        if readings:
            topics, stamp = reading_topics(self._scenario), round(time * NANOSECONDS)
            messages = encode_readings(topics.types, stamp, readings)
            self._write(self.writer.add_topics(topics), stamp, messages)

    def close(self) -> None:
        self.writer.close()

    def __exit__(self, *_: object) -> None:
        self.close()

    def _write(self, topics: list[int], stamp: int, messages: layout.Outgoing) -> None:
        self.writer.write_many(stamp, ((topics[at], payload) for at, payload in messages))
