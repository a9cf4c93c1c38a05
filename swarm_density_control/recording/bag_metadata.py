"""How a rosbag2 describes its topics and itself.

rosbags' own `Writer` does this too, but takes half a minute over the topics of 2,000 robots.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import yaml

from swarm_density_control.messages.crazyflie import DEFINITIONS
from swarm_density_control.recording.manifest import FORMAT_VERSION

BAG_VERSION = 8  # The newest whose QoS profiles older ROS 2 releases can parse.


@dataclass(frozen=True)
class Qos:
    """What a topic's publisher offers, which `ros2 bag play` offers in turn."""

    reliable: bool = True
    latched: bool = False


@cache
def qos_text(qos: Qos) -> str:
    """The profile as rosbag2 stores it, with rmw's numbers for the policies."""
    unlimited = {"sec": 0, "nsec": 0}
    profile = {
        "history": 1,  # keep last
        "depth": 1 if qos.latched else 10,
        "reliability": 1 if qos.reliable else 2,
        "durability": 1 if qos.latched else 2,
        "liveliness": 1,  # automatic
        **{key: dict(unlimited) for key in ("deadline", "lifespan", "liveliness_lease_duration")},
        "avoid_ros_namespace_conventions": False,
    }
    return to_yaml([profile]).strip()


def connection(number: int, topic: str, type_name: str) -> Any:
    """A topic as rosbags' storage takes it."""
    from rosbags import interfaces

    text, digest = _describe(type_name)
    definition = interfaces.MessageDefinition(interfaces.MessageDefinitionFormat.MSG, text)
    cdr = interfaces.ConnectionExtRosbag2("cdr", [])
    return interfaces.Connection(number, topic, type_name, definition, digest, 0, cdr, None)


class BagFile(NamedTuple):
    """One file of a bag. Times are in nanoseconds, and `counts` are by connection."""

    name: str
    start: int
    end: int
    counts: Mapping[int, int]

    @classmethod
    def of(cls, storage: Any) -> "BagFile":
        """From rosbags' MCAP storage."""
        times = storage.message_start_time, storage.message_end_time
        return cls(storage.path.name, *times, storage.channel_stats)


def bag_information(files: Sequence[BagFile], topics: Sequence[tuple[Any, Qos]]) -> dict[str, Any]:
    """The content of metadata.yaml, for these files and rosbags' connections."""

    def extent(*parts: BagFile) -> dict[str, Any]:
        start, end = min(part.start for part in parts), max(part.end for part in parts)
        return {
            "starting_time": {"nanoseconds_since_epoch": start},
            "duration": {"nanoseconds": end - start},
            "message_count": sum(sum(part.counts.values()) for part in parts),
        }

    return {
        "version": BAG_VERSION,
        "storage_identifier": "mcap",
        **extent(*files),
        "topics_with_message_count": [
            {
                "topic_metadata": {
                    "name": topic.topic,
                    "type": topic.msgtype,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": qos_text(qos),
                    "type_description_hash": topic.digest,
                },
                "message_count": sum(file.counts.get(topic.id, 0) for file in files),
            }
            for topic, qos in topics
        ],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [file.name for file in files],
        "files": [{"path": file.name, **extent(file)} for file in files],
        "custom_data": {"swarm_density_control_format": str(FORMAT_VERSION)},
        "ros_distro": "",
    }


def to_yaml(document: Any) -> str:
    return yaml.dump(
        document, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), sort_keys=False
    )


@cache
def _describe(type_name: str) -> tuple[str, str]:
    types = _known_types()
    return types.generate_msgdef(type_name, ros_version=2)[0], types.hash_rihs01(type_name)


@cache
def _known_types() -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    for name, definition in DEFINITIONS.items():
        store.register(get_types_from_msg(definition, name))
    return store
