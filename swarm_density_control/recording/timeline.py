"""Turns streams into robots' samples: on one clock, in one frame, in order, and each once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.phrases import listing
from swarm_density_control.recording.clocks import Clock
from swarm_density_control.recording.roster import Roster
from swarm_density_control.recording.samples import Chunk, Commands, Poses, Roles
from swarm_density_control.recording.spool import Rows, windows
from swarm_density_control.recording.streams import Kind, Streams
from swarm_density_control.robots.odometry import odometry_to_world
from swarm_density_control.robots.state import PoseSamples
from swarm_density_control.scenario.schema import Scenario

# A Unix time in a double is good to 0.2 µs. Rounding to 1 µs makes every format agree.
_DIGITS = 6
_SURVEY_ROWS = 200_000


class Timeline:
    def __init__(
        self,
        streams: Streams,
        roster: Roster,
        scenario: Scenario | None,
        is_table: bool,
        notes: list[str],
    ) -> None:
        self._streams, self._roster, self._scenario = streams, roster, scenario
        self._notes = notes
        # A table has one time per row, and so nothing to check it against.
        self._clock = Clock(streams.health, roster.gives_poses & (not is_table))
        notes += self._clock.notes(roster.names, roster.robot_of)
        if is_table:
            backward = self._by_robot(streams.health.tally["backward"])
            self._note("Rows that go back in time were put in order", backward)
        dropped = self._by_robot(streams.unusable)
        self._note("Poses that are malformed, occluded or not finite were left out", dropped)
        self._start_pose, self.frame = self._frames()

        streams.poses.sort(self._revise_poses)
        self.start, end = streams.poses.span()
        self.duration = float(self._from_start(np.array(end)))
        streams.poses.sort(self._shift_poses)
        streams.commands.sort(self._revise_commands)
        streams.roles.sort(self._revise_roles)
        self._survey()

    def of_arrivals(self, time: Floats) -> Floats:
        return self._from_start(self._clock.of_arrivals(time))

    def chunks(self, rows: int) -> Iterator[Chunk]:
        spools = self._streams.poses, self._streams.commands, self._streams.roles
        for window in windows(spools, rows):
            poses, commands, roles = (spool.between(*window) for spool in spools)
            yield Chunk(
                Poses(*_columns(_each_once(poses), "position", "heading")),
                Commands(*_columns(commands, "velocity", "turn_rate")),
                Roles(*_columns(roles, "role")),
            )

    def _frames(self) -> tuple[Integers, str]:
        """Each stream's place among the scenario's start poses (or -1), and the common frame."""
        scenario, roster = self._scenario, self._roster
        known = scenario.robot_names if scenario and scenario.topics.start_poses else ()
        places = {name: at for at, name in enumerate(known)}
        start_pose = np.full(len(roster.robot_of), -1)
        frames, unplaced = set(), []
        for stream, at in self._streams.indices.items():
            if not roster.gives_poses[at]:
                continue
            name = roster.names[roster.robot_of[at]]
            frame = (stream.root or self._streams.frames.get(stream.topic, "")).lstrip("/")
            is_odometry = stream.kind in (Kind.ODOMETRY, Kind.ODOMETRY_TRANSFORM)
            if is_odometry and name in places:
                start_pose[at] = places[name]
            elif is_odometry and frame not in ("world", "map"):
                unplaced.append(name)
            elif frame:
                frames.add(frame)
        if unplaced:
            self._notes.append(
                f"The poses of {listing(unplaced)} are odometry, which starts at each robot's own "
                "origin. Unless they share one, give a scenario with topics.start_poses."
            )
        if len(frames) > 1:
            self._notes.append(
                f"The poses are in different frames ({listing(sorted(frames))}), "
                "and were taken as they are."
            )
        return start_pose, frames.pop() if len(frames) == 1 else ""

    def _revise_poses(self, rows: Rows) -> Rows:
        rows = rows.compress(self._roster.gives_poses[rows["source"]])
        rows["time"] = self._clock.of_poses(rows)
        place = self._start_pose[rows["source"]]
        if self._scenario and (moved := place >= 0).any():
            position = rows["position"][:, : self._scenario.pose_dimension]
            local = PoseSamples(place[moved], position[moved], rows["heading"][moved])
            world = odometry_to_world(self._scenario, local)
            position[moved], rows["heading"][moved] = world.position, world.heading
        rows["source"] = self._roster.robot_of[rows["source"]]
        return rows

    def _shift_poses(self, rows: Rows) -> Rows:
        rows["time"] = self._from_start(rows["time"])
        return rows

    def _revise_commands(self, rows: Rows) -> Rows:
        rows = self._addressed(rows)
        return rows.compress(rows["time"] >= 0)

    def _revise_roles(self, rows: Rows) -> Rows:
        rows = self._addressed(rows)
        rows["time"] = np.maximum(rows["time"], 0)  # A role from before the start still holds.
        return rows

    def _addressed(self, rows: Rows) -> Rows:
        rows["source"] = self._roster.robot_of[rows["source"]]
        rows["time"] = self.of_arrivals(rows["time"])
        return rows.compress(rows["source"] >= 0)

    def _from_start(self, time: Floats) -> Floats:
        return np.round(time - self.start, _DIGITS)

    def _survey(self) -> None:
        names, spool = self._roster.names, self._streams.poses
        self.samples = np.zeros(len(names), np.int64)
        self.lower, self.upper = np.full(3, np.inf), np.full(3, -np.inf)
        for window in windows([spool], _SURVEY_ROWS):
            rows = _each_once(spool.between(*window))
            self.samples += np.bincount(rows["source"], minlength=len(names))
            self.lower = np.minimum(self.lower, [axis.min() for axis in rows["position"].T])
            self.upper = np.maximum(self.upper, [axis.max() for axis in rows["position"].T])
        repeated = self._by_robot(self._streams.health.tally["count"]) - self.samples
        self._note("Of a robot's poses with the same time, only the last was kept", repeated)
        if unseen := _named(names, self.samples == 0):
            self._notes.append(f"There is no pose of {listing(unseen)}.")

    def _by_robot(self, by_stream: Integers) -> Integers:
        robot_of = self._roster.robot_of
        totals = np.zeros(len(self._roster.names), np.int64)
        np.add.at(totals, robot_of[robot_of >= 0], by_stream[robot_of >= 0])
        return totals

    def _note(self, what: str, by_robot: Integers) -> None:
        if by_robot.any():
            robots = listing(_named(self._roster.names, by_robot > 0))
            self._notes.append(f"{what}: {by_robot.sum():,}, of {robots}.")


def _named(names: Sequence[str], which: Flags) -> list[str]:
    return [names[robot] for robot in np.flatnonzero(which).tolist()]


def _each_once(rows: Rows) -> Rows:
    """Rows in time order, sorted by robot within an instant, keeping the last of any repeats."""
    instant = np.cumsum(np.diff(rows["time"], prepend=-np.inf) > 0)
    key = (instant << 32) + rows["source"]
    order = np.argsort(key, kind="stable")
    return rows.take(order[np.diff(key[order], append=-1) != 0])


def _columns(rows: Rows, *names: str) -> list[Any]:
    return [np.ascontiguousarray(rows[name]) for name in ("source", "time", *names)]
