"""A run as one text file, for a computer that cannot write bags.

It is a CSV table with a row for each robot and step. The lines that start with # hold the messages
of our own bags that are not samples: first the scenario, and then each new status.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, ControlStatus
from swarm_density_control.messages.cdr import Reader
from swarm_density_control.recording.exports.files import tables_in
from swarm_density_control.recording.manifest import (
    JSON_TYPE,
    MANIFEST_TOPIC,
    Manifest,
    encode_json,
    encode_manifest,
)
from swarm_density_control.recording.shelf import Shelf
from swarm_density_control.recording.status import STATUS_TOPIC, encode_status, is_news
from swarm_density_control.recording.storage.scan import Scan
from swarm_density_control.recording.streams import Kind, Stream, Streams
from swarm_density_control.scenario.file_keys import needed_files
from swarm_density_control.scenario.schema import Scenario

_SCENARIO, _STATUS = "# swarm_density_control ", "# status "
_HEADER = "time,robot,x,y,yaw,speed,turn_rate,role\n"
_BLOCK_BYTES = 2**22


class Logbook:
    """For robots that drive forwards and turn. Each step is handed to the system at once."""

    def __init__(self, file: TextIO, scenario: Scenario) -> None:
        self._file, self._names = file, scenario.robot_names
        self._status: tuple[float, ControlStatus] | None = None
        manifest = encode_manifest(scenario, map(str, needed_files(scenario).values()))
        file.write(f"{_SCENARIO}{Reader(manifest).string()}\n{_HEADER}")

    def write(self, time: float, poses: Floats, sent: Commands, status: ControlStatus) -> None:
        """`poses` has a row of x, y and yaw for each robot."""
        last = self._status
        if not last or is_news(status, last[1], time - last[0]):
            self._file.write(f"{_STATUS}{time:.3f} {Reader(encode_status(status)).string()}\n")
            self._status = time, status
        rows = np.column_stack([poses, sent.velocity[:, 0], sent.turn_rate]).tolist()
        for name, row, role in zip(self._names, rows, sent.role.tolist(), strict=True):
            numbers = ",".join(f"{number:.4f}" for number in row)
            self._file.write(f"{time:.3f},{name},{numbers},{role}\n")
        self._file.flush()


def logbook_among(paths: Sequence[Path]) -> Path | None:
    """The logbook that these files or folders hold, if any."""
    files = [file for path in paths for file in (tables_in(path) if path.is_dir() else [path])]
    found = list(filter(_is_logbook, files))
    if found and len(found) + len(paths) > 2:
        raise InputError(f"{found[0]} is a whole run, and cannot be read with others. Name one.")
    return found[0] if found else None


def read_logbook(
    path: Path, scan: Scan, manifest: Manifest, streams: Streams, shelf: Shelf
) -> None:
    with _opened(path) as file:
        manifest.read(f"/{MANIFEST_TOPIC}", _payload(file.readline().removeprefix(_SCENARIO)))
        if not (scenario := manifest.scenario):
            raise InputError(" ".join([f"The first line of {path} is damaged.", *scan.notes]))
        statuses, damaged = scan.topic(STATUS_TOPIC, JSON_TYPE, "", "cdr"), 0
        robots = {name: row for row, name in enumerate(scenario.robot_names)}
        while lines := file.readlines(_BLOCK_BYTES):
            rows = []
            if not lines[-1].endswith("\n"):
                lines.pop()
                scan.cut_off(path)
            for line in lines:
                try:
                    if status := re.fullmatch(rf"{_STATUS}(\S+) (.*)\n", line):
                        shelf.add(statuses, float(status[1]), _payload(status[2]))
                    elif line != _HEADER and line.strip():
                        time, name, x, y, yaw, speed, turn_rate, role = line.split(",")
                        numbers = map(float, (time, x, y, yaw, speed, turn_rate))
                        rows.append((robots[name], int(role), *numbers))
                except (ValueError, KeyError):
                    damaged += 1
            if rows:
                _add(np.array(rows), scenario, streams)
    scan.damaged(path, damaged)


def _add(rows: Floats, scenario: Scenario, streams: Streams) -> None:
    """As if they had come on the scenario's topics."""
    (robot, role), (time, x, y, yaw, speed, turn_rate) = rows.T[:2].astype(int), rows.T[2:]
    topics, zeros = scenario.topics, np.zeros(len(rows))
    poses, commands = (
        streams.index(Stream(kind, f"/{name}") for name in scenario.robot_topics(template))[robot]
        for kind, template in ((Kind.POSE, topics.pose), (Kind.COMMAND, topics.command))
    )
    streams.add_poses(poses, time, time, np.column_stack([x, y, zeros]), yaw)
    streams.add_commands(commands, time, np.column_stack([speed, zeros, zeros]), turn_rate)
    streams.add_roles(commands, time, role)


def _payload(text: str) -> bytes:
    """A message that cannot be decoded, if the text is damaged."""
    try:
        return encode_json(json.loads(text))
    except ValueError:
        return b""


def _is_logbook(path: Path) -> bool:
    if not path.is_file():
        return False
    with _opened(path) as file:
        return file.read(len(_SCENARIO)) == _SCENARIO


def _opened(path: Path) -> TextIO:
    return path.open(encoding="utf-8-sig", errors="replace")
