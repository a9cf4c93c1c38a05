"""Opens any recording: ours or anyone's, bags or tables, whole or damaged.

    with open_recording("run_1") as recording:
        for chunk in recording.chunks():
            print(recording.names[chunk.poses.robot[0]], chunk.poses.position[0])

Opening reads the input once, into temporary files. All that describes the recording is known
from then on, and `chunks` is quick and can be called any number of times.
"""

import errno
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile, gettempdir
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.extras import require_extra
from swarm_density_control.messages.layout import Topics
from swarm_density_control.phrases import listing, natural_order
from swarm_density_control.recording import roster
from swarm_density_control.recording.decoding import Decoder
from swarm_density_control.recording.exports.files import read_tables, tables_in
from swarm_density_control.recording.logbook import logbook_among, read_logbook
from swarm_density_control.recording.manifest import Manifest
from swarm_density_control.recording.naming import spellings
from swarm_density_control.recording.parameters import decode_changes
from swarm_density_control.recording.samples import Chunk, Message, ParameterChange
from swarm_density_control.recording.seating import Seating
from swarm_density_control.recording.shelf import Shelf
from swarm_density_control.recording.storage.bag import is_bag, read_bag
from swarm_density_control.recording.storage.scan import Scan
from swarm_density_control.recording.streams import Streams
from swarm_density_control.recording.timeline import Timeline
from swarm_density_control.scenario.closing import closed
from swarm_density_control.scenario.file_keys import is_target_file_key
from swarm_density_control.scenario.keys import check_value, with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.safety import TrackerSettings

CHUNK_ROWS = 100_000


class Recording:
    """Get one from `open_recording`. Closing it deletes the temporary files.

    names: the robots. In our own recordings, the scenario's, even those that were never seen.
    scenario: the embedded one, if any. Its target file lasts until the recording is closed.
    seating: if robots could join, who had which of the controller's rows.
    start: the first pose's time on the recording's clock. All other times count from it.
    duration: the last pose's time.
    resets: the times at which a new take begins, because the recorded clock went back.
    samples: how many poses each robot has.
    lower, upper: the corners [3] of the box that holds every position.
    frame: the poses' frame; empty if unknown or not the same for all.
    topics: the type of every topic in a bag, by the name that it had when it was recorded.
    has_commands, has_roles: whether any were recorded for these robots.
    had_motion_check: whether the recorded controller could check that its robots obeyed.
    changes: scenario keys that were changed while running, in time order.
    sources: the topic that each robot's poses are from, if any.
    notes: all that was lost, left out or repaired, as sentences for the user.
    doubts: the signs that the poses do not mean what they seem to.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        scenario: Scenario | None,
        settings: Mapping[str, Any],
        columns: Sequence[str],
        cleanup: ExitStack,
    ) -> None:
        self.path = paths[0]
        self.notes: list[str] = []
        self._cleanup = cleanup
        scan = Scan(Path(cleanup.enter_context(TemporaryDirectory(prefix="swarm_"))), self.notes)
        *files, shelved = (cleanup.enter_context(TemporaryFile()) for _ in range(4))  # noqa: SIM115
        streams, manifest = Streams(*files), Manifest(scan.scratch, self.notes)
        self._shelf = Shelf(shelved)
        decoder, logbook = Decoder(streams, manifest, self._shelf, scenario), logbook_among(paths)
        is_table = not logbook and _are_tables(paths)
        if logbook:
            read_logbook(logbook, scan, manifest, streams, self._shelf)
        elif is_table:
            read_tables(paths, columns, streams, self.notes)
        elif columns:
            raise InputError(f"{self.path} is a bag, and --columns is for tables. Leave it out.")
        else:
            require_extra("bags", "Reading a bag")
            decoder.read(chain.from_iterable(read_bag(path, scan) for path in paths))
        streams.reserve()
        if unreadable := [
            f"{count:,} on {topic}" for topic, count in (+decoder.unreadable).items()
        ]:
            self.notes.append(f"Malformed messages were left out: {listing(unreadable)}.")

        self.scenario, self.seating = manifest.scenario, None
        if self.scenario and self.scenario.is_open:
            self.seating = Seating(self.scenario, (payload for _, payload in decoder.events))
            self.scenario = self.seating.scenario
        if scenario and scenario.is_open:
            own = self.scenario.robot_names if self.scenario else None
            scenario = closed(scenario, own or roster.fitting_names(streams, scenario))
        self.had_motion_check = bool(self.scenario) and not manifest.is_from_first_release
        self._namespace = manifest.namespace if self.scenario else None
        if self.scenario:
            robots = roster.own_roster(streams, self.scenario, manifest.namespace)
        else:
            robots = roster.found_roster(streams, scenario, self.notes)
        if not robots.gives_poses.any():
            raise InputError(_no_poses(self.path, scan, streams))

        placing = _placing(scenario, self.scenario, streams.conventions, settings)
        is_own = self.scenario is not None
        self._timeline = Timeline(
            streams, robots, placing, is_table, is_own, self.notes, scan.resets
        )
        survey = self._timeline.survey
        # Simulated points may well start together, or cross the arena in one step.
        has_bodies = not self.scenario or self.scenario.bulkiest.radius > 0
        self.doubts = survey.doubts(streams.has_time_unit) if has_bodies else []
        self.sources = robots.sources
        self.names: tuple[str, ...] = robots.names
        self.start: float = self._timeline.start
        self.duration: float = self._timeline.duration
        self.resets = self._timeline.resets
        self.samples: Integers = survey.samples
        self.lower: Floats = survey.lower
        self.upper: Floats = survey.upper
        self.frame: str = self._timeline.frame
        self.topics = {topic.name: topic.type for topic in scan.topics.values()}
        self.has_commands, self.has_roles = len(streams.commands) > 0, len(streams.roles) > 0
        self.changes = sorted(self._changes(decoder.events, manifest), key=lambda c: c.time)
        if self.seating:
            self.changes = list(self.seating.retold(self.changes))

    def chunks(self, rows: int = CHUNK_ROWS) -> Iterator[Chunk]:
        """Everything in time order, about `rows` samples at a time. Any part may be empty."""
        return self._timeline.chunks(rows)

    def messages(self, topics: Topics) -> Iterator[Message]:
        """The maps, targets, obstacles, batteries or statuses on a scenario's topics, in order."""
        places, types = {name: at for at, name in enumerate(topics.names)}, topics.types
        wanted = {
            topic: places[name]
            for topic in self._shelf.topics
            for name in spellings(topic.name, self._namespace)
            if name in places and topic.type == types[places[name]]
        }
        for arrival, topic, payload in self._shelf.messages(wanted):
            time = float(self._timeline.of_arrivals(np.array(arrival)))
            yield Message(time, wanted[topic], payload, topic.encoding == "ros1")

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _changes(
        self, events: list[tuple[float, bytes]], manifest: Manifest
    ) -> Iterator[ParameterChange]:
        for arrival, payload in events:
            node, changes = decode_changes(payload)
            time = max(0.0, float(self._timeline.of_arrivals(np.array(arrival))))
            for key, value in changes.items():
                restored = (
                    manifest.files.get(str(value), value) if is_target_file_key(key) else value
                )
                yield ParameterChange(time, node, key, restored)


def open_recording(
    path: Path | str | Sequence[Path | str],
    scenario: Scenario | None = None,
    settings: Mapping[str, Any] | None = None,
    columns: Sequence[str] = (),
) -> Recording:
    """Read bags or tables, each a file or a folder, as one. The input is never modified.

    A `scenario` tells, for someone else's recording, which topics are whose and where each
    robot's odometry began. The `tracker` keys among `settings` overrule both it and the input.
    `columns` are as on the command line.
    """
    paths = [Path(each).expanduser() for each in ([path] if isinstance(path, str | Path) else path)]
    path = paths[0]
    for each in paths:
        if not os.path.exists(each):  # noqa: PTH110 (it never raises)
            raise InputError(f"The recording {each} does not exist.")
    with ExitStack() as on_failure:
        cleanup = on_failure.enter_context(ExitStack())
        try:
            recording = Recording(paths, scenario, settings or {}, columns, cleanup)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                fix = "Free some space, or set TMPDIR to a larger disk."
                raise InputError(f"{gettempdir()} has no room to unpack {path}. {fix}") from None
            raise InputError(
                f"{error.filename or path} cannot be read: {error.strerror}."
            ) from None
        on_failure.pop_all()
    return recording


def _are_tables(paths: Sequence[Path]) -> bool:
    tables = [p for p in paths if not is_bag(p) and (not p.is_dir() or tables_in(p))]
    if tables and len(tables) < len(paths):
        raise InputError(f"{tables[0]} is a table, and cannot be read with bags. Name one kind.")
    return bool(tables)


def _placing(
    given: Scenario | None,
    own: Scenario | None,
    stated: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> Scenario:
    """The scenario whose tracker and start poses place the poses in the arena."""
    changes = {k: check_value(k, v) for k, v in settings.items() if k.startswith("tracker.")}
    # With no scenario, heights are kept.
    scenario = given or own or with_values(Scenario(), {"arena.size": [1, 1, 1]})
    if own and scenario.tracker == TrackerSettings():
        same_robots = scenario.robot_names == own.robot_names
        stated = vars(own.tracker) | ({} if same_robots else {"offsets": None})
    if changes.get("tracker.offsets") and not (given or own):
        raise InputError("tracker.offsets needs the robots' names. Add --scenario.")
    return with_values(replace(scenario, tracker=replace(scenario.tracker, **stated)), changes)


def _no_poses(path: Path, scan: Scan, streams: Streams) -> str:
    topics = sorted(scan.topics.values(), key=lambda topic: natural_order(topic.name))
    lines = [f"{path} holds no poses of robots.", *scan.notes]
    if streams.unusable.any():
        lines.append(f"{streams.unusable.sum():,} poses are malformed, occluded or not finite.")
    if topics:
        lines.append("Its topics are:")
        lines += [f"  {t.name} ({t.type}, {t.count:,} messages)" for t in topics[:100]]
        lines += [f"  and {len(topics) - 100:,} more"] * (len(topics) > 100)
        lines.append("docs/recordings.md lists the types that are read.")
    return "\n".join(lines)
