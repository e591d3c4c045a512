"""Read an MCAP file from its start to wherever it breaks off, even inside a chunk.

The libraries need the index at the end of the file, or at least whole chunks.
"""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard

from snmpc_controller.tools.bags.message import Message

_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA = 3
_CHANNEL = 4
_MESSAGE = 5
_CHUNK = 6
_DATA_END = 15
_LARGEST_RECORD = 1 << 30  # a chunk that was never closed has the largest possible length


def _string(body: bytes, at: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + length].decode(errors="replace"), at + 4 + length


def _records(stream: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
    while len(head := stream.read(9)) == 9 and head[0] not in (0, _DATA_END):
        kind, length = struct.unpack("<BQ", head)
        body = stream.read(min(length, size, _LARGEST_RECORD))
        if kind == _CHUNK:
            compression, at = _string(body, 28)
            inner = body[at + 8 :]
            if compression == "zstd":
                inner = zstandard.ZstdDecompressor().decompressobj().decompress(inner)
            elif compression == "lz4":
                inner = lz4.frame.LZ4FrameDecompressor().decompress(inner)
            yield from _records(io.BytesIO(inner), len(inner))
        elif len(body) == length:
            yield kind, body


class File:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.types: dict[str, str] = {}

    def messages(self) -> Iterator[Message]:
        schemas: dict[int, str] = {}
        topics: dict[int, str] = {}
        with self._path.open("rb") as stream:
            if stream.read(len(_MAGIC)) != _MAGIC:
                return
            try:
                for kind, body in _records(stream, self._path.stat().st_size):
                    if kind == _SCHEMA:
                        schemas[struct.unpack_from("<H", body)[0]] = _string(body, 2)[0]
                    elif kind == _CHANNEL:
                        channel, schema = struct.unpack_from("<HH", body)
                        topics[channel] = _string(body, 4)[0]
                        self.types[topics[channel]] = schemas.get(schema, "")
                    elif kind == _MESSAGE:
                        channel, _, time_ns, _ = struct.unpack_from("<HIQQ", body)
                        yield Message(topics[channel], time_ns, body[22:])
            except (struct.error, KeyError, zstandard.ZstdError, RuntimeError):  # lz4 raises the last
                return
