"""Replaying with `ros2 bag play`, for the bags whose poses need no conversion."""

import math
from pathlib import Path

import yaml
from ament_index_python import get_packages_with_prefixes

from swarm_density_control.links.table import link_for
from swarm_density_control.recording.source import Recording
from swarm_density_control.ros.tools.replay_plan import (
    needs_own_player,
    private,
    replay_namespace,
    resolved,
)
from swarm_density_control.scenario.schema import Scenario

# Humble installs only the first.
_PLUGINS = {
    "sqlite3": ("rosbag2_storage_sqlite3", "rosbag2_storage_default_plugins"),
    "mcap": ("rosbag2_storage_mcap",),
    "zstd": ("rosbag2_compression_zstd",),
}


def bag_play(
    recording: Recording, real: Scenario, namespace: str, speed: float, loop: bool
) -> tuple[list[str], Scenario] | None:
    """The command and its controller's scenario, or None if the bag needs our own player."""
    if needs_own_player(real) or recording.doubts:
        return None
    poses = link_for(real).poses.topics
    recorded = [resolved(name, namespace) for name in poses.names]
    is_whole = Path(recording.path, "metadata.yaml").is_file() and not recording.notes
    is_as_expected = all(recording.topics.get(name) == poses.type_name for name in recorded)
    if not (is_whole and is_as_expected and 0 < speed < math.inf) or recording.changes:
        return None
    scenario, target = private(real, real, namespace), replay_namespace(namespace)
    moved = (resolved(name, target) for name in link_for(scenario).poses.topics.names)
    played = [recording.names_in_bag[name] for name in recorded]
    remaps = [f"{old}:={new}" for old, new in zip(played, moved, strict=True)]
    # The delay is for the controller to start. Only poses are played: never commands.
    timing = ["--rate", str(speed), "--clock", f"{max(100, 2 * speed / real.period):g}"]
    timing += ["--delay", "3", *["--loop"] * loop, "--disable-keyboard-controls"]
    command = ["ros2", "bag", "play", str(recording.path), *timing]
    return [*command, "--topics", *played, "--remap", *remaps], scenario


def has_plugins_for(bag: Path) -> bool:
    """Whether this installation's `ros2 bag` can read the bag's storage and compression."""
    about = yaml.safe_load((bag / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
    formats = [about.get("storage_identifier"), *filter(None, [about.get("compression_format")])]
    installed = get_packages_with_prefixes().keys()
    return all(installed & _PLUGINS.get(name, ()) for name in formats)
