"""ROS 1 bags, read front to back.

rosbags needs the index, which an interrupted bag lacks, and holds all of it in memory.
"""

import struct
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO

from swarm_density_control.errors import InputError
from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.recording.storage.scan import Message, Scan, Topic, inflate

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\2", b"\3", b"\5", b"\7"
_LENGTH = struct.Struct("<I").unpack_from
_TIME = struct.Struct("<II").unpack
_BROKEN = (ValueError, KeyError, EOFError, struct.error)


def read_ros1(path: Path, scan: Scan) -> Iterator[Message]:
    connections: dict[bytes, Topic] = {}
    damaged = index_start = 0
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        while file.tell() < (index_start or size):
            try:
                header = _fields(_block(file))
                kind, (length,) = header[b"op"], _LENGTH(file.read(4))
            except _BROKEN:
                break
            # A chunk's length is filled in last, so the one being written has none.
            body = file.read(length if length or kind != _CHUNK else size)
            if kind == _BAG_HEADER:
                if header.get(b"encryptor"):
                    raise InputError(f"{path} is encrypted. Decrypt it with `rosbag decrypt`.")
                index_start = int.from_bytes(header.get(b"index_pos", b""), "little")
            elif kind == _CHUNK:
                try:
                    yield from _messages(
                        inflate(header[b"compression"].decode(), body), scan, connections
                    )
                except _BROKEN:
                    damaged += len(body) == length
        if not 0 < index_start <= file.tell():
            scan.cut_off(path)
    scan.damaged(path, damaged)


def _messages(data: bytes, scan: Scan, connections: dict[bytes, Topic]) -> Iterator[Message]:
    file = BytesIO(data)
    while file.tell() < len(data):
        header, body = _fields(_block(file)), _block(file)
        if header[b"op"] == _MESSAGE:
            seconds, rest = _TIME(header[b"time"])
            yield connections[header[b"conn"]], seconds * NANOSECONDS + rest, body
        elif header[b"op"] == _CONNECTION:
            about = _fields(body)
            texts = header[b"topic"], about[b"type"], about.get(b"message_definition", b"")
            name, type_name, definition = (text.decode(errors="replace") for text in texts)
            connections[header[b"conn"]] = scan.topic(name, type_name, definition, "ros1")


def _block(file: IO[bytes]) -> bytes:
    (length,) = _LENGTH(file.read(4))
    block = file.read(length)
    if len(block) < length:
        raise EOFError
    return block


def _fields(block: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(block):
        start = at + 4
        at = start + _LENGTH(block, at)[0]
        name, _, value = block[start:at].partition(b"=")
        fields[name] = value
    return fields
