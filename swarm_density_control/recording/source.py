"""Opens any recording: ours or anyone's, a bag or a CSV, whole or damaged.

    with open_recording("run_1") as recording:
        for chunk in recording.chunks():
            print(recording.names[chunk.poses.robot[0]], chunk.poses.position[0])

Opening reads the input once, into temporary files. All that describes the recording is known
from then on, and `chunks` is quick and can be called any number of times.
"""

import errno
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile, gettempdir

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.recording import roster
from swarm_density_control.recording.decoding import Decoder
from swarm_density_control.recording.manifest import Manifest, read_manifests
from swarm_density_control.recording.parameters import decode_changes
from swarm_density_control.recording.pose_csv import read_pose_csv
from swarm_density_control.recording.rosbags_check import require_rosbags
from swarm_density_control.recording.samples import Chunk, ParameterChange
from swarm_density_control.recording.storage.bag import is_bag, natural_order, read_bag
from swarm_density_control.recording.storage.scan import Scan
from swarm_density_control.recording.streams import Streams
from swarm_density_control.recording.timeline import Timeline
from swarm_density_control.scenario.schema import Scenario

CHUNK_ROWS = 100_000


class Recording:
    """Get one from `open_recording`. Closing it deletes the temporary files.

    names: the robots. In our own recordings, the scenario's, even those that were never seen.
    scenario: the embedded one, if any. Its target file lasts until the recording is closed.
    start: the first pose's time on the recording's clock. All other times count from it.
    duration: the last pose's time.
    samples: how many poses each robot has.
    lower, upper: the corners [3] of the box that holds every position.
    frame: the poses' frame; empty if unknown or not the same for all.
    topics: the type of every topic in a bag, by name.
    has_commands, has_roles: whether any were recorded for these robots.
    changes: scenario keys that were changed while running, in time order.
    notes: all that was lost, left out or repaired, as sentences for the user.
    """

    def __init__(self, path: Path, scenario: Scenario | None, cleanup: ExitStack) -> None:
        self.path = path
        self.notes: list[str] = []
        self._cleanup = cleanup
        scan = Scan(Path(cleanup.enter_context(TemporaryDirectory(prefix="swarm_"))), self.notes)
        streams = Streams(*(cleanup.enter_context(TemporaryFile()) for _ in range(3)))  # noqa: SIM115
        decoder, is_table = Decoder(streams), not is_bag(path)
        if is_table:
            read_pose_csv(path, streams, self.notes)
        else:
            require_rosbags()
            decoder.read(read_bag(path, scan))
        streams.reserve()
        if unreadable := [
            f"{count:,} on {topic}" for topic, count in (+decoder.unreadable).items()
        ]:
            self.notes.append(f"Malformed messages were left out: {listing(unreadable)}.")

        manifest = read_manifests(decoder.manifests, scan.scratch, self.notes)
        self.scenario = manifest.scenario
        if self.scenario:
            robots = roster.own_roster(streams, self.scenario, manifest.namespace)
        else:
            robots = roster.found_roster(streams, scenario, self.notes)
        if not robots.gives_poses.any():
            raise InputError(_no_poses(path, scan, streams))

        self._timeline = Timeline(streams, robots, scenario or self.scenario, is_table, self.notes)
        self.names: tuple[str, ...] = robots.names
        self.start: float = self._timeline.start
        self.duration: float = self._timeline.duration
        self.samples: Integers = self._timeline.samples
        self.lower: Floats = self._timeline.lower
        self.upper: Floats = self._timeline.upper
        self.frame: str = self._timeline.frame
        self.topics = {topic.name: topic.type for topic in scan.topics.values()}
        self.has_commands, self.has_roles = len(streams.commands) > 0, len(streams.roles) > 0
        self.changes = sorted(self._changes(decoder.events, manifest), key=lambda c: c.time)

    def chunks(self, rows: int = CHUNK_ROWS) -> Iterator[Chunk]:
        """Everything in time order, about `rows` samples at a time. Any part may be empty."""
        return self._timeline.chunks(rows)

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
                restored = manifest.files.get(str(value), value) if key == "target.file" else value
                yield ParameterChange(time, node, key, restored)


def open_recording(path: Path | str, scenario: Scenario | None = None) -> Recording:
    """Read a bag's folder or file, or a CSV. The input is never modified.

    A `scenario` tells, for someone else's recording, which topics are whose and where each
    robot's odometry began.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise InputError(f"The recording {path} does not exist.")
    with ExitStack() as on_failure:
        cleanup = on_failure.enter_context(ExitStack())
        try:
            recording = Recording(path, scenario, cleanup)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                fix = "Free some space, or set TMPDIR to a larger disk."
                raise InputError(f"{gettempdir()} has no room to unpack {path}. {fix}") from None
            raise InputError(
                f"{error.filename or path} cannot be read: {error.strerror}."
            ) from None
        on_failure.pop_all()
    return recording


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
