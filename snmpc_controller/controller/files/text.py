"""Decode a user's text file, whatever saved it."""

import codecs
from pathlib import Path

from snmpc_controller.controller.errors import InputError

_TELLING_BYTES = 400  # a few lines
_ZIP = b"PK\x03\x04"  # how a spreadsheet's own file begins
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_megabytes: int) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(max_megabytes * 1_000_000 + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > max_megabytes * 1_000_000:
        raise InputError(f"{path}: larger than the limit of {max_megabytes} MB")
    try:
        text = _decode(data)
    except UnicodeError as error:
        raise InputError(f"{path}: damaged text ({error})") from error
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text or data.startswith(_ZIP):
        raise InputError(f"{path}: not a text file; export it as text")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    while "\r\r" in text:  # a regular expression would hold every line as an object of its own
        text = text.replace("\r\r", "\r")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    head = data[:_TELLING_BYTES]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and the names that we look for are ASCII in every legacy code page.
        return data.decode("cp1252", errors="replace")
