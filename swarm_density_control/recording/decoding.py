"""Turns a bag's messages into streams of samples, a batch of one type at a time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.errors import InputError
from swarm_density_control.messages import clouds, commands, poses
from swarm_density_control.messages.batteries import BATTERY_STATE
from swarm_density_control.messages.cdr import NANOSECONDS, Cursor
from swarm_density_control.messages.crazyflie import FULL_STATE, decode_full_states
from swarm_density_control.messages.grids import OCCUPANCY_GRID
from swarm_density_control.messages.layout import Topics, map_topics, obstacle_topics, target_topics
from swarm_density_control.messages.scans import LASER_SCAN
from swarm_density_control.messages.surroundings import WALKERS
from swarm_density_control.messages.transforms import TransformTree
from swarm_density_control.recording.manifest import JSON_TYPE, MANIFEST_TOPIC, Manifest
from swarm_density_control.recording.named_poses import is_named_list, named_poses
from swarm_density_control.recording.naming import is_generic, spellings
from swarm_density_control.recording.parameters import PARAMETER_EVENT
from swarm_density_control.recording.shelf import Shelf
from swarm_density_control.recording.status import STATUS_TOPIC
from swarm_density_control.recording.storage.scan import ZSTD_MAGIC, Message, Topic, inflate
from swarm_density_control.recording.streams import Kind, Stream, Streams
from swarm_density_control.recording.transforms import TRANSFORM_TYPES, robots_in
from swarm_density_control.scenario.pose_types import (
    ODOMETRY,
    POSE_ARRAY,
    POSE_STAMPED,
    POSE_WITH_COVARIANCE,
    TRANSFORM_STAMPED,
)
from swarm_density_control.scenario.reading_types import READING_TYPES
from swarm_density_control.scenario.schema import Scenario

_BATCH_BYTES = 2**23
_BYTES_PER_MESSAGE = 100  # What Python adds to each.
_SINGLE_KINDS = {
    POSE_STAMPED: Kind.POSE,
    TRANSFORM_STAMPED: Kind.POSE,
    POSE_WITH_COVARIANCE: Kind.ESTIMATE,
    ODOMETRY: Kind.ODOMETRY,
}


@dataclass(frozen=True)
class _Batch:
    type: str
    ros1: bool
    topics: list[Topic]
    time: Floats
    payloads: list[bytes]


class Decoder:
    """Fills `streams`, the `manifest` and the `shelf`, and keeps the changes of parameters."""

    def __init__(
        self, streams: Streams, manifest: Manifest, shelf: Shelf, given: Scenario | None
    ) -> None:
        self._streams, self._manifest, self._shelf, self._given = streams, manifest, shelf, given
        self._tree = TransformTree()
        self._single_topics: set[str] = set()
        self.events: list[tuple[float, bytes]] = []
        self.unreadable: Counter[str] = Counter()  # by topic

    def read(self, messages: Iterable[Message]) -> None:
        pending: dict[tuple[str, str], list[Message]] = defaultdict(list)
        queues: dict[Topic, list[Message] | None] = {}
        size = 0
        for message in messages:
            topic = message[0]
            topic.count += 1
            if topic not in queues:
                if _is_manifest(topic):  # Read at once, because it says what the rest means.
                    self._manifest.read(topic.name, _decompressed(message[2]))
                    continue
                handler = self._handler(topic)
                queues[topic] = pending[topic.type, topic.encoding] if handler else None
            if (queue := queues[topic]) is not None:
                queue.append(message)
                size += len(message[2]) + _BYTES_PER_MESSAGE
                if size > _BATCH_BYTES:
                    self._flush(pending.values())
                    size = 0
        self._flush(pending.values())
        self._streams.unlabel_lone_streams(self._single_topics)

    def _handler(self, topic: Topic) -> Callable[[_Batch], None] | None:
        if topic.encoding not in ("cdr", "ros1"):
            return None
        if topic.type == JSON_TYPE and topic.name.endswith(f"/{STATUS_TOPIC}"):
            return self._shelve
        if topic.type == OCCUPANCY_GRID:
            is_wanted = self._is_named(topic, map_topics) or self._is_named(topic, target_topics)
            return self._shelve if is_wanted else None
        if topic.type == LASER_SCAN:
            return self._shelve if self._has_scans else None
        if is_named_list(topic.type):
            return self._named_lists
        return {
            **dict.fromkeys(_SINGLE_KINDS, self._single_poses),
            **dict.fromkeys(TRANSFORM_TYPES, self._transform_lists),
            **dict.fromkeys((commands.TWIST, commands.TWIST_STAMPED), self._twists),
            FULL_STATE: self._full_states,
            commands.ROLE: self._roles,
            **dict.fromkeys((BATTERY_STATE, *READING_TYPES), self._shelve),
            POSE_ARRAY: self._pose_arrays,
            clouds.POINT_CLOUD: self._clouds,
            PARAMETER_EVENT: self._events,
        }.get(topic.type)

    @property
    def _has_scans(self) -> bool:
        return any(each.has_scans for each in (self._manifest.scenario, self._given) if each)

    def _is_named(self, topic: Topic, topics_of: Callable[[Scenario], Topics]) -> bool:
        scenarios = filter(None, (self._manifest.scenario, self._given))
        names = {name for scenario in scenarios for name in topics_of(scenario).names}
        return not names.isdisjoint(spellings(topic.name, None))

    def _flush(self, queues: Iterable[list[Message]]) -> None:
        for queue in filter(None, queues):
            topics, times, payloads = ([message[at] for message in queue] for at in range(3))
            self._decode(topics, times, payloads)  # type: ignore[arg-type]
            queue.clear()

    def _decode(self, topics: list[Topic], times: list[int], payloads: list[bytes]) -> None:
        first = topics[0]
        ros1 = first.encoding == "ros1"
        # CDR begins with a zero, so a compressed message shows without the bag's metadata.
        if not ros1 and payloads[0].startswith(ZSTD_MAGIC):
            payloads = list(map(_decompressed, payloads))
        seconds, rest = np.divmod(
            np.array(times, float if max(times) >= 2**63 else int), NANOSECONDS
        )
        if handler := self._handler(first):
            handler(_Batch(first.type, ros1, topics, seconds + rest / NANOSECONDS, payloads))

    def _single_poses(self, batch: _Batch) -> None:
        decoded = poses.decode_poses(batch.type, batch.payloads, batch.ros1)
        # Robots that share a topic differ in their child frame, or else in their frame.
        labels, label = decoded.frames, decoded.frame
        if batch.type in (ODOMETRY, TRANSFORM_STAMPED):
            cursor = Cursor(batch.payloads, batch.ros1)
            cursor.header()
            children, child = cursor.string()
            has_name = np.array([not is_generic(name) for name in children])[child]
            labels, label = [*labels, *children], np.where(has_name, len(labels) + child, label)
        labels = ["" if is_generic(name) else name.lstrip("/") for name in labels]
        places = {topic: at for at, topic in enumerate(dict.fromkeys(batch.topics))}
        pair = np.fromiter(map(places.__getitem__, batch.topics), np.int64) * len(labels) + label
        _, firsts, which = np.unique(pair, return_index=True, return_inverse=True)
        kind, streams = _SINGLE_KINDS[batch.type], []
        for at in firsts:
            name = batch.topics[at].name
            self._single_topics.add(name)
            self._streams.frames.setdefault(name, decoded.frames[decoded.frame[at]])
            streams.append(Stream(kind, name, labels[label[at]]))
        source = self._streams.index(streams)[which]
        pose = np.hstack([decoded.position, decoded.orientation])
        self._add_poses(source, batch.time, decoded.stamp, pose)

    def _pose_arrays(self, batch: _Batch) -> None:
        obstacles = {topic for topic in set(batch.topics) if self._is_named(topic, obstacle_topics)}
        obstacles |= {topic for topic in set(batch.topics) if topic.name.endswith(f"/{WALKERS}")}
        arrays = []
        for topic, time, payload in zip(batch.topics, batch.time, batch.payloads, strict=True):
            if topic in obstacles:
                self._shelf.add(topic, time, payload)
            arrays.append(
                poses.decode_pose_array(b"" if topic in obstacles else payload, batch.ros1)
            )
        for topic, array in zip(batch.topics, arrays, strict=True):
            self._streams.frames.setdefault(topic.name, array.frames[0])
        sizes = [len(array.stamp) for array in arrays]
        numbers = np.concatenate([np.arange(size) for size in sizes])
        self._add_poses(
            self._by_number(Kind.NUMBERED, batch.topics, sizes, numbers),
            np.repeat(batch.time, sizes),
            np.concatenate([array.stamp for array in arrays]),
            np.vstack([np.hstack([array.position, array.orientation]) for array in arrays]),
        )

    def _clouds(self, batch: _Batch) -> None:
        found: dict[Topic, list[tuple[float, clouds.Cloud]]] = defaultdict(list)
        for topic, time, payload in zip(batch.topics, batch.time, batch.payloads, strict=True):
            try:
                found[topic].append((time, clouds.decode_cloud(payload, batch.ros1)))
            except InputError:
                self.unreadable[topic.name] += 1
        for topic, timed in found.items():
            if timed:
                self._cloud_topic(topic, timed)

    def _cloud_topic(self, topic: Topic, timed: list[tuple[float, clouds.Cloud]]) -> None:
        first = timed[0][1]
        fields = {name for name in first.points.dtype.names or () if first.points[name].ndim == 1}
        has_commands = fields.issuperset(clouds.COMMAND_POINT.names or ())
        if not has_commands and not {"id", "x", "y"} <= fields:
            return  # A lidar's, for one.
        alike = [entry for entry in timed if entry[1].points.dtype == first.points.dtype]
        self.unreadable[topic.name] += len(timed) - len(alike)
        sizes = [len(cloud.points) for _, cloud in alike]
        time = np.repeat([time for time, _ in alike], sizes)
        points = np.concatenate([cloud.points for _, cloud in alike])
        if has_commands:
            source = self._by_number(Kind.COMMAND, [topic], [len(points)], points["id"].astype(int))
            velocity = np.column_stack([points["vx"], points["vy"], points["vz"]])
            self._streams.add_commands(source, time, velocity, points["turn_rate"])
            self._streams.add_roles(source, time, points["role"])
            return
        self._streams.frames.setdefault(topic.name, first.frame)
        ids, position, heading = clouds.cloud_poses(clouds.Cloud(0, "", points))
        position[ids < 0] = np.nan
        if "charge" in fields:
            for arrival, cloud in alike:
                readings = np.column_stack([cloud.points["id"], cloud.points["charge"]])
                self._shelf.add(topic, arrival, readings.astype(np.float32).tobytes())
        source = self._by_number(Kind.NUMBERED, [topic], [len(points)], np.maximum(ids, 0))
        stamp = np.repeat([cloud.stamp for _, cloud in alike], sizes)
        self._streams.add_poses(source, time, stamp, position, heading)

    def _named_lists(self, batch: _Batch) -> None:
        streams: list[Stream] = []
        times, stamps, numbers = [], [], []
        for topic, time, payload in zip(batch.topics, batch.time, batch.payloads, strict=True):
            try:
                stamp, frame, names, values = named_poses(topic, time, payload)
            except ValueError:
                self.unreadable[topic.name] += 1
                continue
            self._streams.frames.setdefault(topic.name, frame)
            streams += [Stream(Kind.NAMED, topic.name, name) for name in names]
            times += [time] * len(names)
            stamps += [stamp] * len(names)
            numbers += values
        pose = np.reshape(numbers, (-1, poses.POSE_DOUBLES))
        self._add_poses(self._streams.index(streams), np.array(times), np.array(stamps), pose)

    def _transform_lists(self, batch: _Batch) -> None:
        names = [topic.name for topic in batch.topics]
        if self._has_scans:
            for topic, time, payload in zip(batch.topics, batch.time, batch.payloads, strict=True):
                if topic.name.endswith("/tf_static"):
                    self._shelf.add(topic, time, payload)
        fresh = self._tree.update(names, batch.payloads, batch.ros1)
        if found := dict(robots_in(self._tree, fresh, self._manifest.scenario or self._given)):
            links = found.values()
            self._add_poses(
                np.repeat(self._streams.index(found), [len(link.stamp) for link in links]),
                batch.time[np.concatenate([link.message for link in links])],
                np.concatenate([link.stamp for link in links]),
                np.vstack([link.pose for link in links]),
            )

    def _twists(self, batch: _Batch) -> None:
        twists = commands.decode_twists(batch.type, batch.payloads, batch.ros1)
        self._streams.add_commands(self._by_topic(batch, Kind.COMMAND), batch.time, *twists)

    def _full_states(self, batch: _Batch) -> None:
        (_, velocity), source = (
            decode_full_states(batch.payloads),
            self._by_topic(batch, Kind.COMMAND),
        )
        self._streams.add_commands(source, batch.time, velocity, np.zeros(len(velocity)))

    def _roles(self, batch: _Batch) -> None:
        roles = commands.decode_roles(batch.payloads, batch.ros1)
        self._streams.add_roles(self._by_topic(batch, Kind.COMMAND), batch.time, roles)

    def _shelve(self, batch: _Batch) -> None:
        for message in zip(batch.topics, batch.time, batch.payloads, strict=True):
            self._shelf.add(*message)

    def _events(self, batch: _Batch) -> None:
        self.events += zip(batch.time.tolist(), batch.payloads, strict=True)

    def _add_poses(self, source: Integers, time: Floats, stamp: Floats, pose: Floats) -> None:
        batch = poses.PoseBatch(stamp, [], source, pose[:, :3], pose[:, 3:])
        # Whether a source may be at the origin is known only once all of it has been read.
        position = np.where(
            poses.is_occluded(batch, may_start_there=True)[:, None], np.nan, batch.position
        )
        self._streams.add_poses(source, time, stamp, position, orientation=batch.orientation)

    def _by_topic(self, batch: _Batch, kind: Kind) -> Integers:
        distinct = list(dict.fromkeys(batch.topics))
        indices = self._streams.index(Stream(kind, topic.name) for topic in distinct).tolist()
        index_of = dict(zip(distinct, indices, strict=True))
        return np.fromiter(map(index_of.__getitem__, batch.topics), np.int64)

    def _by_number(
        self, kind: Kind, topics: list[Topic], sizes: list[int], numbers: Integers
    ) -> Integers:
        source = np.empty(len(numbers), np.int64)
        for topic in dict.fromkeys(topics):
            rows = np.repeat([other is topic for other in topics], sizes)
            distinct, which = np.unique(numbers[rows], return_inverse=True)
            labels = map(str, distinct.tolist())
            source[rows] = self._streams.index(Stream(kind, topic.name, n) for n in labels)[which]
        return source


def _is_manifest(topic: Topic) -> bool:
    is_json = (topic.type, topic.encoding) == (JSON_TYPE, "cdr")
    return is_json and topic.name.endswith(f"/{MANIFEST_TOPIC}")


def _decompressed(payload: bytes) -> bytes:
    try:
        return inflate("zstd", payload) if payload.startswith(ZSTD_MAGIC) else payload
    except ValueError:
        return b""
