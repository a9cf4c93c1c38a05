"""What a recording holds besides poses and commands: status, batteries and moving obstacles."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_density_control.analysis.steps import TIME_SLACK
from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.state import ControlStatus, SwarmState
from swarm_density_control.messages import layout
from swarm_density_control.messages.batteries import decode_batteries
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.poses import read_pose_array
from swarm_density_control.perception.charge import BatteryGauge
from swarm_density_control.perception.conventions import arena_positions
from swarm_density_control.perception.obstacles import MovingObstacles
from swarm_density_control.recording.manifest import JSON_TYPE
from swarm_density_control.recording.samples import Message
from swarm_density_control.recording.session import recorded_batteries
from swarm_density_control.recording.source import Recording
from swarm_density_control.recording.status import STATUS_TOPIC, decode_status
from swarm_density_control.scenario.schema import Scenario


class Playhead:
    """The messages on some topics, handed out as their time comes."""

    def __init__(self, recording: Recording, topics: layout.Topics) -> None:
        self._messages = recording.messages(topics)
        self._next = next(self._messages, None)
        self.is_recorded = self._next is not None

    def until(self, time: float) -> Iterator[Message]:
        while self._next and self._next.time <= time + TIME_SLACK:
            yield self._next
            self._next = next(self._messages, None)


class Circumstances:
    """After `advance`, `status` and `charge` are those of that time, or None if not recorded."""

    def __init__(self, recording: Recording, scenario: Scenario) -> None:
        self._scenario, self._count = scenario, len(recording.names)
        self._statuses = Playhead(recording, layout.Topics([STATUS_TOPIC], JSON_TYPE))
        self._batteries = Playhead(recording, recorded_batteries(scenario, recording.names))
        self._clouds = Playhead(recording, layout.Topics([layout.BATCHED_POSES], POINT_CLOUD))
        self._sightings = Playhead(recording, layout.obstacle_topics(scenario))
        self._gauge, self._obstacles = BatteryGauge(self._count), MovingObstacles(scenario)
        self._time = self._status_time = 0.0
        self._true_charge: Floats | None = None
        self.status: ControlStatus | None = None
        self.charge: Floats | None = None

    def advance(self, time: float) -> None:
        self._time = time
        for message in self._statuses.until(time):
            if decoded := decode_status(message.payload, self._count):
                (self.status, self._true_charge), self._status_time = decoded, message.time
        if self.status:
            self.status = replace(self.status, time=self.status.time + time - self._status_time)
            self._status_time = time
        if self._true_charge is not None:
            self.charge = self._true_charge
        elif self._batteries.is_recorded or self._clouds.is_recorded:
            self._read_batteries(time)
            self.charge = self._gauge.charge(time)

    def added_to(self, state: SwarmState) -> SwarmState:
        """The state with the charge and the obstacles of this time."""
        scenario, state = self._scenario, replace(state, charge=self.charge)
        for message in self._sightings.until(self._time):
            try:
                stamp, _, pose = read_pose_array(message.payload, message.ros1)
            except ValueError:
                continue
            position = arena_positions(scenario.tracker, pose[:, :3])[:, : scenario.pose_dimension]
            self._obstacles.observe(position, message.time, stamp)
        return self._obstacles.added_to(state, self._time) if self._sightings.is_recorded else state

    def _read_batteries(self, time: float) -> None:
        if messages := list(self._batteries.until(time)):
            _, robots, payloads, ros1 = zip(*messages, strict=True)
            self._gauge.observe(np.array(robots), decode_batteries(payloads, ros1[0]), time)
        for message in self._clouds.until(time):
            robot, reading = np.frombuffer(message.payload, np.float32).reshape(-1, 2).T
            known = (robot >= 0) & (robot < self._count)
            self._gauge.observe(robot[known].astype(int), reading[known].astype(float), time)
