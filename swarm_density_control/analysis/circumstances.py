"""What a recording holds besides poses and commands: status, batteries, people and scans."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from swarm_density_control.analysis.steps import TIME_SLACK
from swarm_density_control.arrays import Floats
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.messages import layout
from swarm_density_control.messages.batteries import decode_batteries
from swarm_density_control.messages.clouds import POINT_CLOUD
from swarm_density_control.messages.poses import read_pose_array
from swarm_density_control.messages.surroundings import SurroundingTopics
from swarm_density_control.perception.conventions import arena_positions
from swarm_density_control.perception.frames import frame_problem
from swarm_density_control.perception.lidar.sweeps import Scan
from swarm_density_control.perception.perception import Perception
from swarm_density_control.perception.two_levels import perception_for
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


class Pauses:
    """When the recorded controller did not drive. Its own time stood still then."""

    def __init__(self, recording: Recording, period: float) -> None:
        count = recording.seating.seat_count if recording.seating else len(recording.names)
        messages = recording.messages(layout.Topics([STATUS_TOPIC], JSON_TYPE))
        readings = [
            (decoded[0].time, message.time)
            for message in messages
            if (decoded := decode_status(message.payload, count))
        ]
        self._slack = period / 2
        # The controller's time in each pause, and the recording's time at its end.
        self._pauses: list[tuple[float, float]] = []
        for own_time, same in groupby(readings, key=lambda reading: reading[0]):
            times = [time for _, time in same]
            if times[-1] - times[0] > self._slack:
                self._pauses.append((own_time, times[-1]))

    def covers(self, time: float, status: ControlStatus) -> bool:
        for own_time, end in self._pauses:
            if time < end + self._slack:
                return status.time > own_time - self._slack
        return False


class Circumstances:
    """After `advance`, `status` and `charge` are those of that time, or None if not recorded.

    It feeds `perception`, on a clock that reads `start` at the recording's beginning.
    """

    def __init__(
        self,
        recording: Recording,
        scenario: Scenario,
        start: float = 0.0,
        perception: Perception | None = None,
    ) -> None:
        self._scenario, self._count = scenario, len(recording.names)
        self._frame = scenario.topics.frame or recording.frame
        self._statuses = Playhead(recording, layout.Topics([STATUS_TOPIC], JSON_TYPE))
        self._batteries = Playhead(recording, recorded_batteries(scenario, recording.names))
        self._clouds = Playhead(recording, layout.Topics([layout.BATCHED_POSES], POINT_CLOUD))
        topics = self._surroundings = SurroundingTopics(scenario)
        self._sightings, self._walkers, self._scans = (
            Playhead(recording, group) for group in (topics.people, topics.walkers, topics.scans)
        )
        for _, topic, payload, ros1 in recording.messages(topics.mounts):
            topics.read_mounts([topic], [payload], ros1)
        self.has_sightings = self._sightings.is_recorded or self._scans.is_recorded
        self.walkers: Floats | None = None
        self.perception = perception or perception_for(scenario)
        if not self._scans.is_recorded:
            self.perception.lidars = None
        self._start, self._status_time = start, 0.0
        self._seating = recording.seating
        self._status_rows = self._seating.seat_count if self._seating else self._count
        self._status: ControlStatus | None = None
        self.status: ControlStatus | None = None
        self.charge: Floats | None = None

    def advance(self, time: float) -> None:
        for message in self._statuses.until(time):
            if decoded := decode_status(message.payload, self._status_rows):
                self._status, self.perception.true_charge = decoded
                self._status_time = message.time
        if status := self._status:
            status = replace(status, time=status.time + time - self._status_time)
            self.status = self._seating.status_at(time, status) if self._seating else status
        if self.perception.true_charge is None:
            self._read_batteries(time)
        self.charge = self.perception.charge(self._start + time)

    @property
    def problems(self) -> list[str]:
        """Why scans were of no use."""
        if self._scenario.has_scans and not self._scans.is_recorded:
            return ["The recording has no scans on topics.scan, so only its poses are used."]
        return list(self._surroundings.problems.values())[:1]

    def scans(self, time: float) -> list[tuple[float, Scan]]:
        """Those that have arrived since the last call, each with its time."""
        read = self._surroundings.read_scan
        scans = ((each.time, read(*each[1:])) for each in self._scans.until(time))
        return [(arrival, scan) for arrival, scan in scans if scan]

    def look_around(self, time: float) -> None:
        """Pass on the obstacles. If none were recorded, only the recorded holds tell of them."""
        for message in self._walkers.until(time):
            self.walkers = self._surroundings.read_walkers(message.payload)
        for arrival, scan in self.scans(time):
            self.perception.observe_scans([scan], self._start + arrival)
        was_blind = self.status is not None and Hold.BLIND in self.status.holds
        if not (self._sightings.is_recorded or was_blind):
            self.perception.observe_obstacles(np.zeros((0, 3)), self._start + time)
        for message in self._sightings.until(time):
            try:
                stamp, frame, pose = read_pose_array(message.payload, message.ros1)
            except ValueError:
                continue
            if frame_problem(frame, self._frame):
                continue
            position = arena_positions(self._scenario.tracker, pose[:, :3])
            self.perception.observe_obstacles(position, self._start + message.time, stamp)

    def _read_batteries(self, time: float) -> None:
        observe, now = self.perception.observe_charge, self._start + time
        if messages := list(self._batteries.until(time)):
            _, robots, payloads, ros1 = zip(*messages, strict=True)
            observe(np.array(robots), decode_batteries(payloads, ros1[0]), now)
        for message in self._clouds.until(time):
            robot, reading = np.frombuffer(message.payload, np.float32).reshape(-1, 2).T
            known = (robot >= 0) & (robot < self._count)
            observe(robot[known].astype(int), reading[known].astype(float), now)
