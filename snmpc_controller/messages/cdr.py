"""ROS 2's wire format, for the few messages on the hot path.

rclpy takes 31 ms to turn a 2,000-point trajectory into objects, which is more than a tick.
"""

import struct
from typing import Any

import numpy as np

from ..errors import InputError

_PREFIX = 4  # the encapsulation header, which alignment does not count


class Reader:
    def __init__(self, data: bytes) -> None:
        if data[:2] not in (b"\x00\x00", b"\x00\x01"):
            raise InputError("it is not plain CDR")
        self.data, self.offset, self.order = data, _PREFIX, "<" if data[1] else ">"

    def align(self, size: int) -> None:
        self.offset += (_PREFIX - self.offset) % size

    def take(self, size: int) -> int:
        """Step over that many bytes, and return where they start."""
        start, self.offset = self.offset, self.offset + size
        if self.offset > len(self.data):
            raise InputError("it is cut short")
        return start

    def read(self, layout: str, alignment: int = 4) -> tuple[Any, ...]:
        self.align(alignment)
        return struct.unpack_from(self.order + layout, self.data, self.take(struct.calcsize(self.order + layout)))

    def doubles(self, count: int) -> np.ndarray:
        self.align(8)
        return np.frombuffer(self.data, self.order + "f8", count, self.take(8 * count))

    def time_ns(self) -> int:
        seconds, nanoseconds = self.read("iI")
        return int(seconds * 10**9 + nanoseconds)

    def string(self) -> str:
        (length,) = self.read("I")
        return self.data[self.take(length) : self.offset].rstrip(b"\x00").decode(errors="replace")

    def frame(self) -> str:
        return self.string().lstrip("/")


class Writer:
    def __init__(self) -> None:
        self.data = bytearray(b"\x00\x01\x00\x00")

    def align(self, size: int) -> None:
        self.data += bytes((_PREFIX - len(self.data)) % size)

    def write(self, layout: str, *values: object, alignment: int = 4) -> "Writer":
        self.align(alignment)
        self.data += struct.pack("<" + layout, *values)
        return self

    def time_ns(self, nanoseconds: int) -> "Writer":
        return self.write("iI", *divmod(nanoseconds, 10**9))

    def string(self, text: str) -> "Writer":
        encoded = text.encode() + b"\x00"
        return self.write(f"I{len(encoded)}s", len(encoded), encoded)

    def finish(self) -> bytes:
        self.align(4)
        return bytes(self.data)
