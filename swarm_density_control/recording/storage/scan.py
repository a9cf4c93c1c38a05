"""What the readers of every container share."""

import bz2
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swarm_density_control.links.realms import Realm

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# Our bags keep every topic here, so that playing one reaches no robot and no live controller.
RECORDED = Realm("/recorded/replay")


@dataclass(eq=False)
class Topic:
    name: str  # as it was when it was recorded
    type: str
    definition: str  # the text of the type, where the bag has it
    encoding: str  # cdr, ros1, or something that we cannot read
    count: int = 0


Message = tuple[Topic, int, bytes]  # The time is the bag's own, in nanoseconds.


@dataclass
class Scan:
    """The topics and damage met on the way through a bag's files."""

    scratch: Path
    notes: list[str]
    topics: dict[tuple[str, str], Topic] = field(default_factory=dict)
    # Where the bag's clock went back: the time that was given instead, and by how much, in s.
    resets: list[tuple[float, float]] = field(default_factory=list)

    def topic(self, name: str, type_name: str, definition: str, encoding: str) -> Topic:
        """The same object for a topic in every file of a split bag."""
        name = "/" + name.lstrip("/")
        if name.startswith(f"{RECORDED.prefix}/"):
            name = name.removeprefix(RECORDED.prefix)
        package, _, kind = type_name.replace("/msg/", "/").rpartition("/")
        type_name = f"{package}/msg/{kind}" if package else kind
        return self.topics.setdefault(
            (name, type_name), Topic(name, type_name, definition, encoding)
        )

    def cut_off(self, path: Path) -> None:
        self.notes.append(
            f"{path.name} was cut off. It was read up to the cut; whatever came after is lost."
        )

    def damaged(self, path: Path, blocks: int) -> None:
        if blocks:
            self.notes.append(
                f"{path.name} is damaged in {blocks} place(s). The messages there are lost, "
                "and may show as dropouts."
            )


class Inflater:
    """Decompresses as far as the data goes, where the libraries' one-shot calls give nothing."""

    def __init__(self, method: str) -> None:
        self._create: Any
        if method == "zstd":
            if sys.version_info >= (3, 14):
                from compression import zstd
            else:
                from backports import zstd
            self._create = zstd.ZstdDecompressor
        elif method == "lz4":
            from lz4.frame import LZ4FrameDecompressor

            self._create = LZ4FrameDecompressor
        elif method == "bz2":
            self._create = bz2.BZ2Decompressor
        else:
            raise ValueError(f"unknown compression {method!r}")
        self._state = self._create()

    def feed(self, data: bytes) -> Iterator[bytes]:
        while data:
            if self._state.eof:
                self._state = self._create()
            try:
                yield self._state.decompress(data)
            except Exception as error:  # Each library has a type of its own.
                raise ValueError(f"damaged compressed data: {error}") from None
            data = self._state.unused_data if self._state.eof else b""


def inflate(method: str, data: bytes) -> bytes:
    """As much as a block holds, even if its end is missing. `ValueError` if it is damaged."""
    return data if method in ("", "none") else b"".join(Inflater(method).feed(data))
