"""What makes a bag one of ours: a message with the format version, the scenario and its files.

As a message, it survives a kill and `ros2 bag convert`, which the bag's metadata does not. A
target file that is set while running comes in a further message, without a scenario.
"""

import base64
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.messages.cdr import Builder, Reader
from swarm_density_control.scenario.file_keys import is_file_key
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import assuming, setting_for, values_of
from swarm_density_control.scenario.linked_files import portable_copy, write_copy
from swarm_density_control.scenario.old_saves import without_invented_zeros
from swarm_density_control.scenario.schema import Scenario

FORMAT_VERSION = 2
MANIFEST_TOPIC = "swarm/recording"
JSON_TYPE = "std_msgs/msg/String"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".pts")


def encode_json(document: Any) -> bytes:
    builder = Builder()
    builder.string(json.dumps(document))
    return bytes(builder.data)


def encode_manifest(scenario: Scenario | None, files: Iterable[str]) -> bytes:
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "files": {}, "linked": {}}
    if scenario:
        values = values_of(scenario).items()
        # JSON has no infinity; the scenario reads "inf" as one.
        document["scenario"] = {
            k: "inf" if v == math.inf else v for k, v in values if v is not None
        }
        # Made-up names stay, because they are those of the recorded robots.
        document["assumed"] = [key for key, _ in scenario.assumed if key.endswith(".start_poses")]
    for file in files:
        copy = portable_copy(Path(file), "linked").items()
        (_, itself), *linked = ((name, base64.b64encode(data).decode()) for name, data in copy)
        document["files"][file], document["linked"][file] = itself, dict(linked)
    return encode_json(document)


class Manifest:
    """The first scenario in a bag, with its files unpacked into `folder`."""

    def __init__(self, folder: Path, notes: list[str]) -> None:
        self._folder, self._notes = folder, notes
        self.namespace = ""
        self.scenario: Scenario | None = None
        self.is_from_first_release = False
        self.files: dict[str, str] = {}  # where each is now, by where it was

    def read(self, topic: str, payload: bytes) -> None:
        try:
            document = json.loads(Reader(payload).string())
            version, assumed = int(document["format_version"]), document.get("assumed", ())
            if version <= FORMAT_VERSION:
                self._unpack(document)
                if "scenario" in document and self.scenario is None:
                    scenario = self._scenario(without_invented_zeros(document["scenario"]))
                    self.scenario = assuming(scenario, dict.fromkeys(filter(setting_for, assumed)))
                    self.is_from_first_release = "linked" not in document
                    self.namespace = topic.removesuffix(f"/{MANIFEST_TOPIC}")
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            self._notes.append(f"The scenario in the recording cannot be used: {error}")
            return
        if version > FORMAT_VERSION:
            raise InputError(
                f"The recording has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade swarm_density_control."
            )

    def _unpack(self, document: dict[str, Any]) -> None:
        for original, content in document["files"].items():
            if original in self.files:
                continue
            # Only the ending of the name is taken from the file, which may be anyone's.
            ending = "".join(filter(str.isalnum, Path(original).suffix))[:8]
            name = f"target_{len(self.files)}"
            copy = {f"{name}.{ending}": content, **document.get("linked", {}).get(original, {})}
            (folder := self._folder / name).mkdir(exist_ok=True)
            decoded = {name: _migrated(name, base64.b64decode(text)) for name, text in copy.items()}
            self.files[original] = str(write_copy(decoded, folder))

    def _scenario(self, values: dict[str, Any]) -> Scenario:
        if unknown := [key for key in values if not setting_for(key)]:
            self._notes.append(f"Keys from a newer release were ignored: {', '.join(unknown)}.")
        files = {key: self.files.get(values[key], "") for key in filter(is_file_key, values)}
        return scenario_from({key: values[key] for key in values if setting_for(key)} | files)


def _migrated(name: str, content: bytes) -> bytes:
    """Releases up to 0.3.0 stored tables in other encodings, and nobody can save those again."""
    if not name.lower().endswith(_TABLE_ENDINGS):
        return content
    try:
        return content.decode(json.detect_encoding(content)).encode()
    except UnicodeError:
        return content.decode("cp1252", "backslashreplace").encode()
