"""Read what is left of an SQLite bag, on a copy of it.

SQLite replays a journal that a power loss left, but it cannot reach rows whose index pages were
lost with the end of the file. So the rows are taken from the pages themselves:
https://www.sqlite.org/fileformat2.html
"""

import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

from snmpc_controller.tools.bags.message import Message

_TABLE_LEAF = 13
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)

_Row = tuple[int, list[int | bytes | str | None]]


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for i in range(at, at + 8):
        value = value << 7 | data[i] & 0x7F
        if data[i] < 0x80:
            return value, i + 1
    return value << 8 | data[at + 8], at + 9


def _columns(record: bytes) -> list[int | bytes | str | None]:
    header_end, at = _varint(record, 0)
    values: list[int | bytes | str | None] = []
    start = header_end
    while at < header_end:
        kind, at = _varint(record, at)
        raw = record[start : (start := start + (_INTEGER_BYTES[kind] if kind < 12 else (kind - 12) // 2))]
        if kind >= 12:
            values.append(raw.decode(errors="replace") if kind % 2 else raw)
        else:
            values.append(
                None if kind == 0 else kind - 8 if kind in (8, 9) else int.from_bytes(raw, "big", signed=True)
            )
    return values


class File:
    def __init__(self, path: Path, scratch: Path) -> None:
        self._path = path
        if Path(f"{path}-wal").exists():
            self._path = Path(shutil.copyfile(path, Path(tempfile.mkdtemp(dir=scratch)) / path.name))
            shutil.copyfile(f"{path}-wal", f"{self._path}-wal")
            with suppress(sqlite3.Error), closing(sqlite3.connect(self._path)) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.types: dict[str, str] = {}
        self._topics: dict[int, str] = {}
        self._page_bytes = 0
        self._leaves: list[tuple[int, int]] = []  # the first row's id and the number of each page of messages
        with self._path.open("rb") as file:
            if (header := file.read(18)).startswith(b"SQLite format 3\x00"):
                self._page_bytes = max(int.from_bytes(header[16:], "big"), 512) if header[16:] != b"\x00\x01" else 65536
                self._survey(file)

    def messages(self) -> Iterator[Message]:
        last_id = -1
        with self._path.open("rb") as file:
            for _, page in sorted(self._leaves):
                for row_id, row in self._rows(file, page):
                    match row:
                        case [None, int(topic), int(time_ns), bytes(data)] if (
                            topic in self._topics and row_id > last_id
                        ):
                            last_id = row_id
                            yield Message(self._topics[topic], time_ns, data)

    def _survey(self, file: BinaryIO) -> None:
        for page in range(2, self._path.stat().st_size // self._page_bytes + 1):
            for row_id, row in self._rows(file, page):
                match row:
                    case [None, int(), int(), bytes()]:
                        self._leaves.append((row_id, page))
                        break
                    case [None, str(topic), str(type_name), "cdr", *_]:
                        self._topics[row_id] = topic
                        self.types[topic] = type_name

    def _page(self, file: BinaryIO, number: int) -> bytes:
        file.seek((number - 1) * self._page_bytes)
        return file.read(self._page_bytes)

    def _rows(self, file: BinaryIO, number: int) -> Iterator[_Row]:
        page = self._page(file, number)
        size = self._page_bytes
        if page[0] != _TABLE_LEAF:
            return
        with suppress(struct.error, IndexError, OSError, ValueError):
            for at in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
                length, at = _varint(page, at)
                row_id, at = _varint(page, at)
                least = (size - 12) * 32 // 255 - 23
                most = size - 35
                here = length if length <= most else least + (length - least) % (size - 4)
                here = here if here <= most else least
                record = bytearray(page[at : at + here])
                link = page[at + here : at + here + 4]
                while len(record) < length <= self._path.stat().st_size:
                    overflow = self._page(file, struct.unpack(">I", link)[0])
                    link = overflow[:4]
                    record += overflow[4:]
                yield row_id, _columns(bytes(record[:length]))
