"""Writes a standard rosbag2 in MCAP that stays readable whenever the writing stops."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.fields.target_files import MAX_FILE_BYTES
from swarm_density_control.recording import manifest
from swarm_density_control.recording.extra import require_rosbags
from swarm_density_control.recording.parameters import (
    PARAMETER_EVENT,
    PARAMETER_TOPIC,
    decode_changes,
    encode_changes,
)
from swarm_density_control.scenario.schema import Scenario

FLUSH_PERIOD = 0.5  # s


@dataclass(frozen=True)
class Qos:
    """What a topic's publisher offers, which `ros2 bag play` offers in turn."""

    reliable: bool = True
    latched: bool = False


RELIABLE, BEST_EFFORT, LATCHED = Qos(), Qos(reliable=False), Qos(latched=True)


class BagWriter:
    """Takes raw CDR payloads. A thread hands them to the operating system twice a second.

    Topic names without a leading slash are under `namespace`. Once the disk has refused a write,
    the next call raises `InputError`, and what is on the disk can still be read.
    """

    def __init__(self, path: Path, scenario: Scenario, namespace: str = "") -> None:
        require_rosbags()
        from rosbags.rosbag2 import StoragePlugin, Writer, WriterError

        self.path = Path(path)
        self._prefix = "/".join(["", *filter(None, namespace.split("/")), ""])
        uses_file = (
            scenario.target.kind in ("image", "grid") or Path(scenario.target.file).is_file()
        )
        self._manifest = manifest.encode_manifest(scenario, scenario.target.file * uses_file)
        try:
            # Version 8 is the newest whose QoS profiles older ROS 2 releases can parse.
            self._bag: Any = Writer(self.path, version=8, storage_plugin=StoragePlugin.MCAP)
            self._bag.open()
        except WriterError:
            raise InputError(
                f"{path} exists already, and a recording is never overwritten. Choose another name."
            ) from None
        except OSError as error:
            raise InputError(f"{path} cannot be created: {error.strerror}.") from None
        self._bag.set_custom_data("swarm_density_control_format", str(manifest.FORMAT_VERSION))
        self._lock = threading.RLock()
        self._failure: InputError | None = None
        self._closing = threading.Event()
        self._topics: dict[tuple[str, str], int] = {}
        self._manifest_topic = self.add_topic(
            manifest.MANIFEST_TOPIC, manifest.MANIFEST_TYPE, LATCHED
        )
        self._flusher = threading.Thread(target=self._keep_flushing, daemon=True)
        self._flusher.start()

    def add_topic(self, name: str, type_name: str, qos: Qos = RELIABLE) -> int:
        """The handle to `write` a topic with; the same one if it is added again."""
        name = name if name.startswith("/") else self._prefix + name
        with self._writing():
            if (name, type_name) not in self._topics:
                definition, digest = _description(type_name)
                self._bag.add_connection(
                    name,
                    type_name,
                    msgdef=definition,
                    rihs01=digest,
                    offered_qos_profiles=[_profile(qos)],
                )
                self._topics[name, type_name] = len(self._topics)
            return self._topics[name, type_name]

    def write(self, topic: int, time_ns: int, payload: bytes) -> None:
        self.write_many([topic], time_ns, [payload])

    def write_many(self, topics: Iterable[int], time_ns: int, payloads: Iterable[bytes]) -> None:
        """One payload on each topic, all at one time."""
        with self._writing():
            if self._manifest:
                # It waits for a first message, so as not to stretch the bag with a time of its own.
                first, self._manifest = self._manifest, b""
                self.write(self._manifest_topic, time_ns, first)
            # Writer.write searches all topics for each message, so its bookkeeping is done here.
            bag = self._bag
            for topic, payload in zip(topics, payloads, strict=True):
                connection = bag.connections[topic]
                bag.storage.write(connection, time_ns, payload)
                bag.counts[connection.id] += 1
            bag.min_timestamp = min(bag.min_timestamp, time_ns)
            bag.max_timestamp = max(bag.max_timestamp, time_ns)

    def write_changes(self, time_ns: int, node: str, changes: Mapping[str, Any]) -> None:
        """Record that a node's scenario keys were changed."""
        self.write_parameter_event(time_ns, encode_changes(time_ns, node, changes))

    def write_parameter_event(self, time_ns: int, payload: bytes) -> None:
        """Record a message from /parameter_events, and the target file that it names, if any."""
        self.write(self.add_topic(PARAMETER_TOPIC, PARAMETER_EVENT), time_ns, payload)
        file = decode_changes(payload)[1].get("target.file")
        if isinstance(file, str) and _is_target_file(Path(file)):
            self.write(self._manifest_topic, time_ns, manifest.encode_manifest(None, file))

    def flush(self) -> None:
        with self._writing():
            storage = self._bag.storage
            if storage.chunk.msgs:
                storage.close_chunk()
            storage.bio.flush()

    def close(self) -> None:
        """Write the index and metadata.yaml. Closing twice does nothing."""
        if self._closing.is_set():
            return
        self._closing.set()
        self._flusher.join()
        if self._manifest:
            self.write_many([], 0, [])
        with self._writing():
            self._bag.close()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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
                    self._bag.abort()
                self._failure = InputError(
                    f"Recording to {self.path} stopped: {error.strerror}. "
                    "What was written until now can be read."
                )
                raise self._failure from None


def _is_target_file(path: Path) -> bool:
    is_kind = path.suffix.lower() in (".png", ".jpg", ".jpeg", ".npy", ".csv")
    return is_kind and path.is_file() and path.stat().st_size <= MAX_FILE_BYTES


@cache
def _standard_types() -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)


@cache
def _description(type_name: str) -> tuple[str, str]:
    types = _standard_types()
    return types.generate_msgdef(type_name, ros_version=2)[0], types.hash_rihs01(type_name)


def _profile(qos: Qos) -> Any:
    from rosbags import interfaces as ros

    unlimited = ros.QosTime(0, 0)
    return ros.Qos(
        ros.QosHistory.KEEP_LAST,
        1 if qos.latched else 10,
        ros.QosReliability.RELIABLE if qos.reliable else ros.QosReliability.BEST_EFFORT,
        ros.QosDurability.TRANSIENT_LOCAL if qos.latched else ros.QosDurability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=ros.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
