"""CDR, the wire format of ROS 2, read and written for many messages at a time.

A payload is four bytes that give the byte order, then the fields in turn, each aligned to its
own size. ROS 1 differs so little (no preamble, alignment or string terminator) that the same
reader serves its bags.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarm_density_control.arrays import Flags, Floats, Integers

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
NANOSECONDS = 1_000_000_000
_PREAMBLE = len(LITTLE_ENDIAN)


class Builder:
    """Writes one little-endian payload, field by field."""

    def __init__(self) -> None:
        self.data = bytearray(LITTLE_ENDIAN)

    def align(self, size: int) -> None:
        self.data += bytes(-(len(self.data) - _PREAMBLE) % size)

    def number(self, code: str, *values: float) -> None:
        """Append values of one `struct` type."""
        self.align(struct.calcsize(code))
        self.data += struct.pack(f"<{len(values)}{code}", *values)

    def string(self, text: str) -> None:
        encoded = text.encode() + b"\0"
        self.number("I", len(encoded))
        self.data += encoded

    def time(self, stamp_ns: int) -> None:
        seconds, rest = divmod(int(stamp_ns), NANOSECONDS)
        self.number("i", seconds)
        self.number("I", rest)

    def header(self, stamp_ns: int, frame: str) -> None:
        self.time(stamp_ns)
        self.string(frame)

    def one_per_row(self, values: Floats, trailing_zeros: int = 0) -> list[bytes]:
        """A payload per row: what was written so far, the row as doubles, then zero doubles."""
        self.align(8)
        start = len(self.data)
        end = start + 8 * values.shape[1]
        size = end + 8 * trailing_zeros
        rows = np.zeros((len(values), size), np.uint8)
        rows[:, :start] = np.frombuffer(self.data, np.uint8)
        rows[:, start:end] = np.ascontiguousarray(values, "<f8").view(np.uint8)
        return rows.view(f"V{size}").ravel().tolist()


class Cursor:
    """Reads the same field from every payload at once.

    Nothing raises: a payload that ends too soon clears its entry in `valid`, and what is read
    from it after that is meaningless.
    """

    def __init__(self, payloads: Sequence[bytes], ros1: bool = False) -> None:
        sizes = np.fromiter(map(len, payloads), np.int64, len(payloads))
        self._data = b"".join(payloads)
        self._ros1 = ros1
        self._end = np.cumsum(sizes)
        self._at = self._end - sizes
        self._swapped: Flags = np.zeros(len(sizes), bool)
        self.valid: Flags = np.ones(len(sizes), bool)
        if not ros1:
            encoding = self._take(_PREAMBLE).view(">u2")[:, 0]
            self.valid &= encoding <= 1
            self._swapped = encoding == 0
        self._origin = self._at

    def numbers(self, dtype: str, count: int) -> NDArray[np.generic]:
        """The next `count` values of a NumPy type such as `f8`, as [payloads, count]."""
        kind = np.dtype("<" + dtype)
        self._align(kind.itemsize)
        values = self._take(kind.itemsize * count).view(kind)
        if self._swapped.any():
            values[self._swapped] = values[self._swapped].byteswap()
        return values

    def integer(self, dtype: str = "u4") -> Integers:
        return self.numbers(dtype, 1)[:, 0].astype(np.int64)

    def doubles(self, count: int) -> Floats:
        return self.numbers("f8", count).view("<f8")

    def skip(self, size: int | Integers) -> None:
        self._at = self._at + size
        self.valid &= self._at <= self._end

    def string(self) -> tuple[list[str], Integers]:
        """The distinct strings, and each payload's index into them. A broken one reads as ''."""
        sizes = self.integer()
        starts = self._at
        self.skip(sizes)
        sizes[~self.valid] = 0
        texts: dict[str, int] = {}
        index = np.empty(len(sizes), np.intp)
        for size in set(sizes.tolist()):
            rows = np.flatnonzero(sizes == size)
            raw = (
                self._gather(starts[rows], size).view(f"S{size}")[:, 0] if size else np.array([b""])
            )
            if (raw == raw[0]).all():
                distinct, which = raw[:1], np.zeros(1, np.intp)
            else:
                distinct, which = np.unique(raw, return_inverse=True)
            codes = [
                texts.setdefault(text.decode(errors="replace"), len(texts))
                for text in distinct.tolist()
            ]
            index[rows] = np.array(codes)[which]
        return list(texts), index

    def header(self) -> tuple[Floats, list[str], Integers]:
        """A std_msgs/Header: the stamps in seconds, the distinct frames and an index into them."""
        if self._ros1:
            self.skip(4)  # The sequence number.
        stamp = self.integer("i4") + self.integer() / NANOSECONDS
        return stamp, *self.string()

    def _align(self, size: int) -> None:
        if not self._ros1:
            self._at = self._at + (self._origin - self._at) % size

    def _take(self, size: int) -> NDArray[np.uint8]:
        starts = self._at
        self.skip(size)
        if not self.valid.any():
            return np.zeros((len(starts), size), np.uint8)
        return self._gather(starts * self.valid, size)

    def _gather(self, starts: Integers, size: int) -> NDArray[np.uint8]:
        # Overlapping windows, one per byte, turn a gather of unaligned fields into one copy.
        count = len(self._data) - size + 1
        windows: NDArray[np.void] = np.ndarray((count,), f"V{size}", self._data, strides=(1,))
        return windows[starts].view(np.uint8).reshape(-1, size)


class Reader:
    """Reads one payload without copying it. Raises `ValueError` where it is malformed."""

    def __init__(self, payload: bytes, ros1: bool = False) -> None:
        self._data = memoryview(payload)
        self._ros1 = ros1
        self._at = 0
        self.order = "<"
        if not ros1:
            encoding = bytes(self.take(_PREAMBLE)[:2])
            if encoding not in (b"\0\0", b"\0\1"):
                raise ValueError("it is not plain CDR")
            self.order = "<" if encoding[1] else ">"

    def take(self, size: int) -> memoryview:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise ValueError("it ends too soon")
        return self._data[start : self._at]

    def align(self, size: int) -> None:
        if not self._ros1:
            self._at += -(self._at - _PREAMBLE) % size

    def number(self, code: str = "I") -> Any:
        """The next value of a `struct` type."""
        size = struct.calcsize(code)
        self.align(size)
        return struct.unpack(self.order + code, self.take(size))[0]

    def string(self) -> str:
        return bytes(self.take(self.number())).rstrip(b"\0").decode(errors="replace")

    def header(self) -> tuple[float, str]:
        """A std_msgs/Header: the stamp in seconds and the frame."""
        if self._ros1:
            self.take(4)  # The sequence number.
        return self.number("i") + self.number() / NANOSECONDS, self.string()
