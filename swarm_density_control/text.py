"""Opening text files the way editors and spreadsheets save them."""

import codecs
from pathlib import Path
from typing import TextIO

from swarm_density_control.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> TextIO:
    """Open a UTF-8, UTF-16 or UTF-32 file, with or without a byte-order mark."""
    with path.open("rb") as file:
        start = file.read(4)
    return path.open(encoding=_encoding(start))


def read_text(path: Path) -> str:
    """The whole of a text file, or a message on why it cannot be read."""
    try:
        with open_text(path) as file:
            return file.read()
    except UnicodeError:
        raise InputError(f"{path} is not Unicode text. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8-sig"
