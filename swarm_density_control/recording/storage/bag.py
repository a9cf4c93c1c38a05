"""Finds a bag's files and reads each by what its first bytes say it is."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from swarm_density_control.errors import InputError
from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.phrases import natural_order
from swarm_density_control.recording.storage import mcap, ros1, sqlite
from swarm_density_control.recording.storage.scan import ZSTD_MAGIC, Inflater, Message, Scan, Topic

_READERS = {
    mcap.MAGIC: mcap.read_mcap,
    sqlite.MAGIC: sqlite.read_sqlite,
    ros1.MAGIC: ros1.read_ros1,
}
_BAG_FILE = re.compile(r"[^.].*\.(mcap|db3|bag|bag\.active)(\.zstd?)?", re.IGNORECASE)
_METADATA = "metadata.yaml"
_LEAST_RESET = NANOSECONDS  # A smaller step back is a message out of order.


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return any(_bag_files(folder) for folder in (path, *path.iterdir()) if folder.is_dir())
    if path.name == _METADATA or _BAG_FILE.fullmatch(path.name):
        return True
    return _start(path).startswith((*_READERS, ZSTD_MAGIC))


def read_bag(path: Path, scan: Scan) -> Iterator[Message]:
    """Every message, in the order it was written, on a clock that is never reset."""
    if path.name == _METADATA:
        path = path.parent
    files, expected = _files(path, scan.notes) if path.is_dir() else ([path], 0)
    expected += sum(topic.count for topic in scan.topics.values())  # Those of earlier bags.
    takes = _Takes(scan)
    for file in files:
        if _start(file).startswith(ZSTD_MAGIC):
            with TemporaryDirectory(dir=scan.scratch) as folder:
                yield from takes.joined(_read_file(_decompress(file, Path(folder), scan), scan))
        else:
            yield from takes.joined(_read_file(file, scan))
    lost = expected - sum(topic.count for topic in scan.topics.values())
    if lost > 0:
        scan.notes.append(f"{lost:,} of the {expected:,} messages in {_METADATA} are lost.")


class _Takes:
    """When a simulator is reset, a bag's clock starts again. What follows is put after the rest."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._shift = scan, 0

    def joined(self, messages: Iterator[Message]) -> Iterator[Message]:
        # Only a topic's own order counts: some tools write a bag one topic after another.
        latest: dict[Topic, int] = {}
        pause = NANOSECONDS
        for topic, time, payload in messages:
            step = time - latest.get(topic, time)
            if step < -_LEAST_RESET and time:
                back = max(latest.values()) - time
                self._shift += back + pause
                self._scan.resets.append(((time + self._shift) / NANOSECONDS, back / NANOSECONDS))
                latest.clear()
            elif step > 0:
                pause = min(step, NANOSECONDS)
            if time:  # Until its first /clock, a recorder's simulated time is zero.
                latest[topic] = time
            yield topic, time + self._shift, payload


def _read_file(path: Path, scan: Scan) -> Iterator[Message]:
    start = _start(path)
    for magic, read in _READERS.items():
        if start.startswith(magic):
            return read(path, scan)
    problem = "is not an MCAP, SQLite or ROS 1 (version 2.0) bag" if start else "is empty"
    scan.notes.append(f"{path.name} {problem}.")
    return iter(())


def _files(folder: Path, notes: list[str]) -> tuple[list[Path], int]:
    """The files in order, and how many messages they should hold (0 if unknown)."""
    found = _bag_files(folder)
    if not found:
        inner = [
            child for child in sorted(folder.iterdir()) if child.is_dir() and _bag_files(child)
        ]
        if len(inner) == 1:  # A folder of results, with its recording inside.
            return _files(inner[0], notes)
        choice = f" Name one of: {', '.join(child.name for child in inner)}." if inner else ""
        raise InputError(f"{folder} holds no .mcap, .db3 or .bag file, and no table.{choice}")
    listed, expected = _listed(folder / _METADATA)
    if not listed:
        if any(file.suffix not in (".bag", ".active") for file in found.values()):
            notes.append(
                f"{_METADATA} is missing or unreadable, as when a recorder is killed. "
                f"The {len(found)} bag file(s) in the folder were read without it."
            )
        return list(found.values()), expected
    if missing := [name for name in listed if name not in found]:
        notes.append(f"{_METADATA} lists files that are missing: {', '.join(missing)}.")
    if len(missing) == len(listed):  # They were renamed.
        return list(found.values()), expected
    if unlisted := [name for name in found if name not in listed]:
        notes.append(f"Not read, since {_METADATA} does not list them: {', '.join(unlisted)}.")
    return [found[name] for name in listed if name in found], expected


def _bag_files(folder: Path) -> dict[str, Path]:
    """By plain name. A file left beside its compressed twin is read once."""
    files: dict[str, Path] = {}
    for file in sorted(folder.iterdir(), key=lambda file: natural_order(file.name)):
        if _BAG_FILE.fullmatch(file.name) and file.is_file():
            files.setdefault(_plain_name(file.name), file)
    return files


def _listed(metadata: Path) -> tuple[list[str], int]:
    try:
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        about = yaml.load(metadata.read_bytes(), loader)["rosbag2_bagfile_information"]
        names = [_plain_name(Path(name).name) for name in about["relative_file_paths"]]
        return list(dict.fromkeys(names)), int(about.get("message_count", 0))
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        return [], 0


def _plain_name(name: str) -> str:
    return re.sub(r"\.zstd?$", "", name)


def _decompress(path: Path, folder: Path, scan: Scan) -> Path:
    plain = folder / _plain_name(path.name)
    inflater = Inflater("zstd")
    with path.open("rb") as source, plain.open("wb") as target:
        try:
            while piece := source.read(2**14):
                target.writelines(inflater.feed(piece))
        except ValueError:
            scan.damaged(path, 1)
    return plain


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
