"""What makes a bag one of ours: a message with the format version, scenario and target file.

As a message, it survives a kill and `ros2 bag convert`, which the bag's metadata does not. A
target file that is set while running comes in a further message, without a scenario.
"""

import base64
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.messages.cdr import Builder, Reader
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import SETTINGS, values_of
from swarm_density_control.scenario.schema import Scenario

FORMAT_VERSION = 1
MANIFEST_TOPIC = "swarm/recording"
MANIFEST_TYPE = "std_msgs/msg/String"


@dataclass
class Manifest:
    namespace: str = ""
    scenario: Scenario | None = None
    files: dict[str, str] = field(default_factory=dict)  # where each is now, by where it was


def encode_manifest(scenario: Scenario | None, target_file: str) -> bytes:
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "files": {}}
    if scenario:
        values = values_of(scenario).items()
        # JSON has no infinity; the scenario reads "inf" as one.
        document["scenario"] = {
            k: "inf" if v == math.inf else v for k, v in values if v is not None
        }
    if target_file:
        try:
            content = Path(target_file).read_bytes()
        except OSError as error:
            raise InputError(
                f"target.file {target_file} cannot be read: {error.strerror}."
            ) from None
        document["files"][target_file] = base64.b64encode(content).decode()
    builder = Builder()
    builder.string(json.dumps(document))
    return bytes(builder.data)


def read_manifests(messages: list[tuple[str, bytes]], folder: Path, notes: list[str]) -> Manifest:
    """The first scenario in a bag, with its files unpacked into `folder`."""
    manifest = Manifest()
    for topic, payload in messages:
        try:
            document = json.loads(Reader(payload).string())
            version = int(document["format_version"])
            if version <= FORMAT_VERSION:
                _take(manifest, topic, document, folder, notes)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            notes.append(f"The scenario in the recording cannot be used: {error}")
            continue
        if version > FORMAT_VERSION:
            raise InputError(
                f"The recording has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade swarm_density_control."
            )
    return manifest


def _take(
    manifest: Manifest, topic: str, document: dict[str, Any], folder: Path, notes: list[str]
) -> None:
    for original, content in document["files"].items():
        if original in manifest.files:
            continue
        # Only the ending of the name is taken from the file, which may be anyone's.
        ending = "".join(filter(str.isalnum, Path(original).suffix))[:8]
        copy = folder / f"target_{len(manifest.files)}.{ending}"
        copy.write_bytes(base64.b64decode(content))
        manifest.files[original] = str(copy)
    if "scenario" in document and manifest.scenario is None:
        values = document["scenario"]
        if unknown := [key for key in values if key not in SETTINGS]:
            notes.append(f"Keys from a newer release were ignored: {', '.join(unknown)}.")
        values = {key: value for key, value in values.items() if key in SETTINGS}
        values["target.file"] = manifest.files.get(values.get("target.file", ""), "")
        manifest.scenario = scenario_from(values)
        manifest.namespace = topic.removesuffix(f"/{MANIFEST_TOPIC}")
