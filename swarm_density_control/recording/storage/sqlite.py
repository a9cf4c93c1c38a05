"""rosbag2's SQLite files.

rosbags ignores the write-ahead log, where a killed recorder's last messages are, and refuses a
file whose end is missing.
"""

import math
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from swarm_density_control.recording.storage.scan import Message, Scan, Topic

MAGIC = b"SQLite format 3\0"

_MESSAGES = """SELECT id, topic_id, timestamp, data FROM messages
WHERE id > ? AND typeof(timestamp) = 'integer' AND typeof(data) = 'blob' ORDER BY id"""


def read_sqlite(path: Path, scan: Scan) -> Iterator[Message]:
    with (
        TemporaryDirectory(dir=scan.scratch) as folder,
        closing(_connect(path, Path(folder), scan)) as database,
    ):
        try:
            # Without this, SQLite reads nothing of a file shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            topics = _topics(database, scan)
        except sqlite3.Error as error:
            scan.notes.append(f"{path.name} has no readable list of topics ({error}).")
            return
        last, leap, damaged = -1, 0, 0
        while leap < 2**40:
            try:
                for last, topic, time, data in database.execute(_MESSAGES, (last + leap,)):  # noqa: B007, B020
                    leap = 0
                    if topic in topics:
                        yield topics[topic], time, data
                break
            except sqlite3.Error:
                # Look ever further on for a page that can be read.
                damaged += not leap
                leap = 2 * leap + 1
    if path.stat().st_size < math.prod(_pages(path)):
        scan.cut_off(path)
    else:
        scan.damaged(path, damaged)


def _connect(path: Path, folder: Path, scan: Scan) -> sqlite3.Connection:
    sides = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
    sides = [side for side in sides if side.is_file() and side.stat().st_size]
    size = path.stat().st_size
    part_page = size % _pages(path)[0]
    if not sides and not part_page:
        # Any other mode may create side files next to the input.
        return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
    # Recovery rewrites the database, so it is done on a copy.
    for file in (path, *sides):
        shutil.copyfile(file, folder / file.name)
    # SQLite would fill the rest of a page with zeros, and so make up poses.
    os.truncate(folder / path.name, size - part_page)
    if sides:
        scan.notes.append(f"{path.name} was never closed. It was recovered with {sides[0].name}.")
    return sqlite3.connect(folder / path.name)


def _topics(database: sqlite3.Connection, scan: Scan) -> dict[int, Topic]:
    definitions: dict[str, str] = {}
    with suppress(sqlite3.Error):  # Older bags have none.
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions.update(database.execute(query))
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        key: scan.topic(str(name), str(kind), str(definitions.get(kind, "")), str(encoding))
        for key, name, kind, encoding in rows
    }


def _pages(path: Path) -> tuple[int, int]:
    """The size of a page, and how many the file's header says there are."""
    with path.open("rb") as file:
        header = file.read(32)
    size = int.from_bytes(header[16:18], "big")
    return size if size > 1 else 2**16, int.from_bytes(header[28:32], "big")
