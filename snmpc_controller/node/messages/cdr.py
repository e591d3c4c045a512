"""ROS 2's wire format, for the few messages on the hot path.

rclpy takes 31 ms to turn a 2,000-point trajectory into objects, which is more than a tick.
"""

import struct
from typing import Any, NamedTuple

import numpy as np

from snmpc_controller.controller.errors import InputError

_PREFIX = 4  # the encapsulation header, which alignment does not count
_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}  # by the first half of that header


class Header(NamedTuple):
    """`std_msgs/Header`."""

    stamp_ns: int
    frame: str

    @property
    def stamp_s(self) -> float:
        return self.stamp_ns / 1e9


class Reader:
    """Reads a message's fields in their order. A layout is one of Python's `struct`."""

    def __init__(self, data: bytes) -> None:
        if bytes(data[:2]) not in _BYTE_ORDERS:
            raise InputError("it is not plain CDR")
        self.data = data
        self.offset = _PREFIX
        self.order = _BYTE_ORDERS[bytes(data[:2])]

    def align(self, size: int) -> None:
        self.offset += (_PREFIX - self.offset) % size

    def take(self, size: int) -> int:
        """Step over that many bytes, and return where they start."""
        start = self.offset
        self.offset = self.offset + size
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

    def header(self) -> Header:
        return Header(self.time_ns(), self.frame())


class Writer:
    """Writes them, little-endian. Each call returns the writer, so that calls chain."""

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

    def doubles(self, values: np.ndarray) -> "Writer":
        self.align(8)
        self.data += values.astype("<f8").tobytes()
        return self

    def finish(self) -> bytes:
        self.align(4)
        return bytes(self.data)
