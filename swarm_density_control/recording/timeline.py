"""Turns streams into robots' samples: on one clock, in one frame, in order, and each once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.bodies import marker_offsets, start_poses
from swarm_density_control.fleet.state import PoseSamples
from swarm_density_control.perception.conventions import (
    arena_headings,
    arena_positions,
    marker_to_body,
)
from swarm_density_control.perception.odometry import odometry_to_world
from swarm_density_control.phrases import listing
from swarm_density_control.recording.clocks import Clock
from swarm_density_control.recording.roster import Roster
from swarm_density_control.recording.samples import Chunk, Poses, Roles, SentCommands
from swarm_density_control.recording.sanity import Survey
from swarm_density_control.recording.spool import Rows, windows
from swarm_density_control.recording.streams import ODOMETRY_KINDS, Kind, Streams
from swarm_density_control.scenario.schema import Scenario

# A Unix time in a double is good to 0.2 µs. Rounding to 1 µs makes every format agree.
_DIGITS = 6
# For these the origin is no pose. The tree of `/tf` has seen to its own.
_TRACKED = (Kind.POSE, Kind.NAMED, Kind.ESTIMATE, Kind.NUMBERED)
_SURVEY_ROWS = 200_000


class Timeline:
    """`scenario` says how the poses are placed. Our own recordings keep what the controller saw."""

    def __init__(
        self,
        streams: Streams,
        roster: Roster,
        scenario: Scenario,
        is_table: bool,
        is_own: bool,
        notes: list[str],
        resets: Sequence[tuple[float, float]],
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
        is_tracker = np.array([not is_table and s.kind in _TRACKED for s in streams.indices], bool)
        self._hides = streams.health.hides_at_origin() & (is_tracker | (not is_own))
        self._hides |= is_tracker & ~streams.health.starts_at_origin()
        self._hidden = np.zeros(len(roster.names), np.int64)
        self._place, self.frame = self._frames()

        streams.poses.sort(self._revise_poses)
        self._note("Poses at exactly 0, 0, 0 were taken as dropouts", self._hidden)
        if self._hidden.sum() == streams.health.tally["count"][roster.gives_poses].sum():
            raise InputError(
                "Every pose is at exactly 0, 0, 0, which is how a tracker says that it cannot see "
                "a robot. Check the markers, and record again."
            )
        self.start, end = streams.poses.span()
        self.duration = float(self._from_start(np.array(end)))
        streams.poses.sort(self._shift_poses)
        streams.commands.sort(self._revise_commands)
        streams.roles.sort(self._revise_roles)
        self.resets = [float(self.of_arrivals(np.array(time))) for time, _ in resets]
        if resets:
            pairs = zip(self.resets, resets, strict=True)
            steps = [f"by {back:,.1f} s at {time:,.1f} s" for time, (_, back) in pairs]
            notes.append(
                f"The recording's clock went back {listing(steps)}, as when a simulator is reset. "
                "The takes were put one after another, and the jumps between them are not counted."
            )
        self.survey = self._survey()

    def of_arrivals(self, time: Floats) -> Floats:
        return self._from_start(self._clock.of_arrivals(time))

    def chunks(self, rows: int) -> Iterator[Chunk]:
        spools = self._streams.poses, self._streams.commands, self._streams.roles
        for window in windows(spools, rows):
            poses, commands, roles = (spool.between(*window) for spool in spools)
            yield Chunk(
                Poses(*_columns(_each_once(poses), "position", "heading")),
                SentCommands(*_columns(commands, "velocity", "turn_rate")),
                Roles(*_columns(roles, "role")),
            )

    def _frames(self) -> tuple[Integers, str]:
        """Each stream's place among the scenario's robots (or -1), and the common frame."""
        scenario, roster = self._scenario, self._roster
        is_placed = np.append(np.isfinite(start_poses(scenario)[:, 0]), False)
        has_offsets = marker_offsets(scenario).any()
        known = scenario.robot_names if is_placed.any() or has_offsets or scenario.kinds else ()
        places = {name: at for at, name in enumerate(known)}
        place = np.full(len(roster.robot_of), -1)
        frames, unplaced = set(), []
        for stream, at in self._streams.indices.items():
            if not roster.gives_poses[at]:
                continue
            name = roster.names[roster.robot_of[at]]
            frame = (stream.root or self._streams.frames.get(stream.topic, "")).lstrip("/")
            place[at] = places.get(name, -1)
            if is_placed[place[at]] and roster.has_own_origin[at]:
                continue
            if stream.kind in ODOMETRY_KINDS and frame not in ("world", "map"):
                unplaced.append(name)
            elif frame:
                frames.add(frame)
        if has_offsets and (others := [n for n in roster.names if n not in places]):
            self._notes.append(
                f"tracker.offsets was not applied to {listing(others)}. Give them in swarm.names."
            )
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
        return place, frames.pop() if len(frames) == 1 else ""

    def _revise_poses(self, rows: Rows) -> Rows:
        rows = rows.compress(self._roster.gives_poses[rows["source"]])
        if self._hides.any():
            hidden = self._hides[rows["source"]] & ~rows["position"].any(axis=1)
            np.add.at(self._hidden, self._roster.robot_of[rows["source"][hidden]], 1)
            rows = rows.compress(~hidden)
        rows["time"] = self._clock.of_poses(rows)
        scenario, place = self._scenario, self._place[rows["source"]]
        if scenario.kinds:
            # A robot of no kind has the top level's conventions.
            for _, own, kind in (*scenario.parts, ("", slice(-1, 0), scenario)):
                which = (own.start <= place) & (place < own.stop)
                rows[which] = self._in_arena(rows[which], place[which] - max(own.start, 0), kind)
        else:
            self._in_arena(rows, place, scenario)
        rows["source"] = self._roster.robot_of[rows["source"]]
        return rows

    def _in_arena(self, rows: Rows, place: Integers, scenario: Scenario) -> Rows:
        """Apply one kind's conventions, in place."""
        tracker = scenario.tracker
        rows["position"] = arena_positions(tracker, rows["position"])
        # A bare yaw is about the vertical axis, and that of a ceiling camera points down.
        yaw = rows["heading"] * (-1 if tracker.up_axis == "-z" else 1)
        rows["heading"] = np.where(
            np.isfinite(yaw), yaw, arena_headings(tracker, rows["orientation"])
        )
        if tracker.offsets:
            self._move(rows, place, partial(marker_to_body, scenario))
        if scenario.topics.start_poses:
            is_local = self._roster.has_own_origin[rows["source"]]
            self._move(rows, np.where(is_local, place, -1), partial(odometry_to_world, scenario))
        return rows

    def _move(
        self, rows: Rows, place: Integers, move: Callable[[PoseSamples], PoseSamples]
    ) -> None:
        position, which = rows["position"][:, : self._scenario.pose_dimension], place >= 0
        samples = PoseSamples(place[which], position[which], rows["heading"][which])
        moved = move(samples)
        position[which], rows["heading"][which] = moved.position, moved.heading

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

    def _survey(self) -> Survey:
        names, spool = self._roster.names, self._streams.poses
        went_back = self._by_robot(self._streams.health.tally["backward"]) > len(self.resets)
        survey = Survey(names, self._scenario, self.resets, went_back)
        for window in windows([spool], _SURVEY_ROWS):
            survey.add(_each_once(spool.between(*window)))
        repeated = (
            self._by_robot(self._streams.health.tally["count"]) - self._hidden - survey.samples
        )
        self._note("Of a robot's poses with the same time, only the last was kept", repeated)
        if unseen := list(compress(names, survey.samples == 0)):
            self._notes.append(f"There is no pose of {listing(unseen)}.")
        return survey

    def _by_robot(self, by_stream: Integers) -> Integers:
        robot_of = self._roster.robot_of
        totals = np.zeros(len(self._roster.names), np.int64)
        np.add.at(totals, robot_of[robot_of >= 0], by_stream[robot_of >= 0])
        return totals

    def _note(self, what: str, by_robot: Integers) -> None:
        if by_robot.any():
            robots = listing(list(compress(self._roster.names, by_robot)))
            self._notes.append(f"{what}: {by_robot.sum():,}, of {robots}.")


def _each_once(rows: Rows) -> Rows:
    """Rows in time order, sorted by robot within an instant, keeping the last of any repeats."""
    instant = np.cumsum(np.diff(rows["time"], prepend=-np.inf) > 0)
    key = (instant << 32) + rows["source"]
    order = np.argsort(key, kind="stable")
    return rows.take(order[np.diff(key[order], append=-1) != 0])


def _columns(rows: Rows, *names: str) -> list[Any]:
    return [np.ascontiguousarray(rows[name]) for name in ("source", "time", *names)]
