"""Writes a standard rosbag2 in MCAP that stays readable whenever the writing stops."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from textwrap import indent
from typing import Any

from PIL import Image

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.extras import require_extra
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.messages.layout import Topics
from swarm_density_control.recording import bag_metadata, manifest
from swarm_density_control.recording.bag_metadata import BagFile, Qos
from swarm_density_control.recording.parameters import (
    PARAMETER_EVENT,
    PARAMETER_TOPIC,
    decode_changes,
    encode_changes,
)
from swarm_density_control.recording.status import STATUS_TOPIC, encode_status, is_news
from swarm_density_control.recording.storage.scan import RECORDED
from swarm_density_control.scenario.file_keys import is_target_file_key, needed_files, target_files
from swarm_density_control.scenario.linked_files import is_yaml, portable_copy, read_yaml
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.figures import ENDINGS
from swarm_density_control.targets.files import MAX_FILE_BYTES

FLUSH_PERIOD = 0.5  # s
# A file's index stays in memory until it is closed, so a long recording is split.
SPLIT_SECONDS, SPLIT_BYTES = 3600, 2**30
RELIABLE, LATCHED = Qos(), Qos(latched=True)


class BagWriter:
    """Takes raw CDR payloads. A thread hands them to the operating system twice a second.

    Topic names without a leading slash are under `namespace`, and the bag has all of them under
    `RECORDED`. Once the disk has refused a write, the next call raises `InputError`, and what is
    on the disk can still be read.
    """

    def __init__(self, path: Path, scenario: Scenario, namespace: str = "") -> None:
        require_extra("bags", "Recording")
        self.path = Path(path)
        self._prefix = "/".join(["", *filter(None, namespace.split("/")), ""])
        files = {key: str(path) for key, path in needed_files(scenario).items()}
        # A live change of target.kind may come to use it.
        files |= {
            key: file for key, file in target_files(scenario).items() if _is_target_file(file)
        }
        self._manifest = manifest.encode_manifest(scenario, files.values())
        self._status: tuple[int, ControlStatus] | None = None
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.mkdir()
            self._storage = _storage_in(self.path)
        except FileExistsError:
            raise InputError(
                f"{path} exists already, and a recording is never overwritten. Choose another name."
            ) from None
        except OSError as error:
            raise InputError(f"{path} cannot be created: {error.strerror}.") from None
        self._files: list[BagFile] = []
        self._lock = threading.RLock()
        self._failure: InputError | None = None
        self._closing = threading.Event()
        self._handles: dict[tuple[str, str], int] = {}
        self._topics: list[tuple[Any, Qos]] = []
        self._manifest_topic = self.add_topic(manifest.MANIFEST_TOPIC, manifest.JSON_TYPE, LATCHED)
        self._flusher = threading.Thread(target=self._keep_flushing, daemon=True)
        self._flusher.start()

    def add_topics(self, topics: Topics) -> list[int]:
        qos = Qos(reliable=topics.is_reliable, latched=topics.is_latched)
        pairs = zip(topics.names, topics.types, strict=True)
        return [self.add_topic(name, type_name, qos) if name else -1 for name, type_name in pairs]

    def add_topic(self, name: str, type_name: str, qos: Qos = RELIABLE) -> int:
        """The handle to `write` a topic with; the same one if it is added again."""
        name = RECORDED.prefix + (name if name.startswith("/") else self._prefix + name)
        with self._writing():
            if (name, type_name) not in self._handles:
                topic = bag_metadata.connection(len(self._topics) + 1, name, type_name)
                self._declare(topic, qos)
                self._handles[name, type_name] = len(self._topics)
                self._topics.append((topic, qos))
            return self._handles[name, type_name]

    def write(self, topic: int, time_ns: int, payload: bytes) -> None:
        self.write_many(time_ns, [(topic, payload)])

    def write_many(self, time_ns: int, messages: Iterable[tuple[int, bytes]]) -> None:
        """Pairs of topic and payload, all at one time."""
        with self._writing():
            if self._manifest:
                # It waits for a first message, so as not to stretch the bag with a time of its own.
                first, self._manifest = self._manifest, b""
                self.write(self._manifest_topic, time_ns, first)
            for topic, payload in messages:
                if self._is_full(time_ns):
                    self._split()
                self._storage.write(self._topics[topic][0], time_ns, payload)

    def write_changes(self, time_ns: int, node: str, changes: Mapping[str, Any]) -> None:
        """Record that a node's scenario keys were changed."""
        self.write_parameter_event(time_ns, encode_changes(time_ns, node, changes))

    def write_parameter_event(self, time_ns: int, payload: bytes) -> None:
        """Record a message from /parameter_events, and the target file that it names, if any."""
        self.write(self.add_topic(PARAMETER_TOPIC, PARAMETER_EVENT), time_ns, payload)
        for key, file in decode_changes(payload)[1].items():
            if is_target_file_key(key) and isinstance(file, str) and _is_target_file(file):
                self.write(self._manifest_topic, time_ns, manifest.encode_manifest(None, [file]))

    def write_status(
        self, time_ns: int, status: ControlStatus, charge: Floats | None = None
    ) -> None:
        """Record the controller's status, if it does not follow from the last one."""
        last = self._status
        if (
            not last
            or charge is not None
            or is_news(status, last[1], (time_ns - last[0]) / NANOSECONDS)
        ):
            topic = self.add_topic(STATUS_TOPIC, manifest.JSON_TYPE, LATCHED)
            self.write(topic, time_ns, encode_status(status, charge))
            self._status = time_ns, status

    def flush(self) -> None:
        with self._writing():
            if self._storage.chunk.msgs:
                self._storage.close_chunk()
            self._storage.bio.flush()

    def close(self) -> None:
        """Write the index and metadata.yaml. Closing twice does nothing."""
        if self._closing.is_set():
            return
        self._closing.set()
        self._flusher.join()
        if self._manifest:
            self.write_many(0, [])
        with self._writing():
            self._close_file()
            text = bag_metadata.to_yaml(bag_metadata.bag_information(self._files, self._topics))
            document = f"rosbag2_bagfile_information:\n{indent(text, '  ')}"
            (self.path / "metadata.yaml").write_text(document, encoding="utf-8")

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _remove_empty_files(self) -> None:
        with suppress(OSError):
            for file in self.path.iterdir():
                if not file.stat().st_size:
                    file.unlink()
            self.path.rmdir()

    def _declare(self, topic: Any, qos: Qos) -> None:
        if all(schema.name != topic.msgtype for schema in self._storage.schemas):
            self._storage.add_msgtype(topic)
        self._storage.add_connection(topic, bag_metadata.qos_text(qos))

    def _is_full(self, time_ns: int) -> bool:
        storage = self._storage
        is_old = time_ns - storage.message_start_time >= SPLIT_SECONDS * NANOSECONDS
        # The file grows only when a chunk is closed.
        return bool(is_old or (not storage.chunk.msgs and storage.bio.tell() >= SPLIT_BYTES))

    def _split(self) -> None:
        self._close_file()
        # rosbags names a file after its folder.
        (folder := self.path / f"{self.path.name}_{len(self._files)}").mkdir()
        self._storage = storage = _storage_in(folder)
        storage.path = storage.path.rename(self.path / storage.path.name)
        folder.rmdir()
        for topic, qos in self._topics:
            self._declare(topic, qos)

    def _close_file(self) -> None:
        self._files.append(BagFile.of(self._storage))
        about = bag_metadata.bag_information(self._files[-1:], self._topics)
        self._storage.close(bag_metadata.BAG_VERSION, bag_metadata.to_yaml(about))

    def _keep_flushing(self) -> None:
        with suppress(InputError):  # The next call raises it again.
            while not self._closing.wait(FLUSH_PERIOD):
                self.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            if self._failure:
                raise self._failure
            try:
                yield
            except OSError as error:
                with suppress(OSError):
                    self._storage.abort()
                self._remove_empty_files()
                kept = " What was written until now can be read." * self.path.exists()
                self._failure = InputError(
                    f"Recording to {self.path} stopped: {error.strerror}.{kept}"
                )
                raise self._failure from None


def _storage_in(folder: Path) -> Any:
    from rosbags.rosbag2 import CompressionMode
    from rosbags.rosbag2.storage_mcap import McapWriter

    # Uncompressed, a chunk that was cut off can still be read to its last whole message.
    return McapWriter(folder, CompressionMode.NONE)


def _is_target_file(name: str) -> bool:
    """Anyone on the network can name a file, so only what could be a target is copied."""
    path = Path(name)
    try:
        if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
            return False
        if is_yaml(path):
            return isinstance(read_yaml(path, name), list) and bool(portable_copy(path, "trial"))
        return path.suffix.lower() in (*ENDINGS, *Image.registered_extensions())
    except (OSError, ValueError):
        return False
