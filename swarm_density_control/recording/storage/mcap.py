"""MCAP files, read front to back.

rosbags needs the index at the end of a file, which a killed recorder never wrote. Reading in
file order needs no index, and is several times faster.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

from swarm_density_control.recording.storage.scan import Message, Scan, Topic, inflate

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_RECORD = struct.Struct("<BQ")  # kind, size
_MESSAGE_RECORD = struct.Struct("<BQH4xQ8x")  # kind, size, channel, log time
_CHUNK_START = struct.Struct("<16xQI")  # size when decompressed, checksum


def read_mcap(path: Path, scan: Scan) -> Iterator[Message]:
    records = _Records(scan)
    damaged = 0
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        while len(head := file.read(_RECORD.size)) == _RECORD.size:
            kind, length = _RECORD.unpack(head)
            if kind in (_DATA_END, _FOOTER):
                break
            left = size - file.tell()
            if kind == 0:  # A power cut can leave zeros for the last blocks.
                file.seek(size)
            elif kind in (_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK):
                body = file.read(min(length, left))
                whole = length <= left
                try:
                    yield from records.read(_unpack(body, whole) if kind == _CHUNK else head + body)
                except (ValueError, struct.error):
                    damaged += whole
            else:
                file.seek(min(length, left), 1)
        else:
            scan.cut_off(path)
    scan.damaged(path, damaged)
    if records.orphans:
        scan.notes.append(
            f"{records.orphans:,} messages in {path.name} are lost with the names of their topics."
        )


class _Records:
    """Turns runs of records into messages, and remembers the schemas and channels among them."""

    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Topic] = {}
        self.orphans = 0

    def read(self, data: bytes) -> Iterator[Message]:
        at, size = 0, len(data)
        unpack, head, channels = _MESSAGE_RECORD.unpack_from, _MESSAGE_RECORD.size, self._channels
        while at < size:
            if data[at] == _MESSAGE:
                _, length, channel, time = unpack(data, at)
            else:
                (_, length), channel = _RECORD.unpack_from(data, at), None
            start, at = at, at + _RECORD.size + length
            if at > size:
                raise ValueError("a record runs past the end")
            if channel in channels:
                yield channels[channel], time, data[start + head : at]
            elif channel is None:
                self._define(data[start], data[start + _RECORD.size : at])
            else:
                self.orphans += 1

    def _define(self, kind: int, body: bytes) -> None:
        if kind == _SCHEMA:
            (key,) = struct.unpack_from("<H", body)
            name, _, definition = _strings(body, 2, 3)
            self._schemas[key] = name, definition
        elif kind == _CHANNEL:
            key, schema = struct.unpack_from("<HH", body)
            name, encoding = _strings(body, 4, 2)
            type_name, definition = self._schemas.get(schema, ("unknown type", ""))
            self._channels[key] = self._scan.topic(name, type_name, definition, encoding)


def _unpack(chunk: bytes, whole: bool) -> bytes:
    size, checksum = _CHUNK_START.unpack_from(chunk)
    (method,) = _strings(chunk, _CHUNK_START.size, 1)
    start = _CHUNK_START.size + 4 + len(method) + 8
    (stored,) = struct.unpack_from("<Q", chunk, start - 8)
    data = inflate(method, chunk[start : start + stored])
    if whole and (len(data) != size or checksum not in (0, crc32(data))):
        raise ValueError("a chunk does not match its size or checksum")
    return data


def _strings(body: bytes, at: int, count: int) -> list[str]:
    texts = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", body, at)
        at += 4 + length
        texts.append(body[at - length : at].decode(errors="replace"))
    return texts
