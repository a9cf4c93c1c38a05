"""Messages that are not samples, such as maps and batteries, kept on disk until they are wanted."""

from array import array
from collections.abc import Collection, Iterator
from typing import IO

import numpy as np

from swarm_density_control.recording.storage.scan import Topic


class Shelf:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.topics: dict[Topic, int] = {}
        self._entries = array("d")  # The time, topic, offset and size of each.

    def add(self, topic: Topic, time: float, payload: bytes) -> None:
        number = self.topics.setdefault(topic, len(self.topics))
        self._entries.extend((time, number, self._file.seek(0, 2), len(payload)))
        self._file.write(payload)

    def messages(self, wanted: Collection[Topic]) -> Iterator[tuple[float, Topic, bytes]]:
        """In the order of their arrival."""
        topics, entries = list(self.topics), np.reshape(self._entries, (-1, 4))
        entries = entries[np.isin(entries[:, 1], [self.topics[topic] for topic in wanted])]
        for time, number, offset, size in entries[np.argsort(entries[:, 0], kind="stable")]:
            self._file.seek(int(offset))
            yield time, topics[int(number)], self._file.read(int(size))
