"""Opening text files the way editors and spreadsheets save them."""

import codecs
import logging
import re
from pathlib import Path
from typing import TextIO

from swarm_density_control.errors import InputError

# What Excel and older editors write on Windows in western Europe and the Americas.
CODE_PAGE = "Windows-1252"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_COMMENT = re.compile(r"(^|\s)#.*")


def encoding_of(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; or else `CODE_PAGE`."""
    with path.open("rb") as file:
        piece = file.read(2**16)
        for mark, encoding in _MARKS:
            if piece.startswith(mark):
                return encoding
        if b"\0" in piece[:2]:
            return "utf-16-le" if piece[0] else "utf-16-be"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while piece:
                decoder.decode(piece)
                piece = file.read(2**20)
        except UnicodeError:
            return CODE_PAGE
    return "utf-8"


def open_text(path: Path, encoding: str) -> TextIO:
    """Bytes that do not fit become escapes, so that two names never become one."""
    return path.open(encoding=encoding, errors="backslashreplace")


def code_page_note(path: Path) -> str:
    return (
        f"{path.name} is not Unicode, so the code page {CODE_PAGE} (cp1252) was assumed. "
        "If any text looks wrong, save the file as UTF-8."
    )


def read_text(path: Path) -> str:
    """The whole of a file whose comments begin with #, or a message on why it cannot be read."""
    try:
        encoding = encoding_of(path)
        with open_text(path, encoding) as file:
            text = file.read()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if encoding == CODE_PAGE and not _COMMENT.sub("", text).isascii():
        logging.getLogger(__name__).warning(code_page_note(path))
    return text
