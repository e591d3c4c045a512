"""The two messages that are called a path: ROS's, which is a bare line, and Autoware's, which has the lane's edges."""

import math
import struct
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..reference.edges import Edges
from ..reference.reference import SAME_POINT_M, check_size
from .cdr import Reader, Writer

_POSE_BYTES, _PATH_POINT_BYTES = 56, 72  # the latter with its padding
_ALIGNED = 0.8  # the cosine within which a pose points along the path


class BarePath(NamedTuple):
    """A `nav_msgs/Path`."""

    frame: str
    positions: np.ndarray  # rows of x, y and z
    gears: np.ndarray  # 1 or −1 for each

    def same_as(self, other: "BarePath") -> bool:
        return self.frame == other.frame and all(map(np.array_equal, self[1:], other[1:]))


def read_path(data: bytes) -> BarePath:
    reader = Reader(data)
    _, frame, (count,) = reader.time_ns(), reader.frame(), reader.read("I")
    check_size(count)
    poses, first_frame = _poses(reader, count)
    if not (finite := np.isfinite(poses[:, :2]).all(axis=1)).all():
        raise InputError(f"its position is not finite at pose {np.argmin(finite)}")
    positions = np.column_stack([poses[:, :2], np.nan_to_num(poses[:, 2], posinf=0, neginf=0)])
    return BarePath(frame or first_frame, positions, _gears(poses))


def _poses(reader: Reader, count: int) -> tuple[np.ndarray, str]:
    """Each has a header of its own. Where those are equally long, as is usual, one view reads them all."""
    starts, frames = list[int](), []
    while len(starts) < count:
        header = reader.offset
        frames.append((reader.time_ns(), reader.frame())[1])
        reader.align(8)
        starts.append(reader.take(_POSE_BYTES))
        stride, left = reader.offset - header, count - len(starts)
        if len(starts) == 2 and 0 <= len(reader.data) - reader.offset - left * stride < 8:
            lengths = np.ndarray(left + 1, reader.order + "u4", reader.data, header + 8, stride)
            if (lengths == lengths[0]).all():
                rest = np.ndarray((left + 1, 7), reader.order + "f8", reader.data, starts[1], (stride, 8))
                return np.vstack([np.frombuffer(reader.data, reader.order + "f8", 7, starts[0]), rest]), frames[0]
    return np.array([struct.unpack_from(reader.order + "7d", reader.data, start) for start in starts]), frames[0]


def _gears(poses: np.ndarray) -> np.ndarray:
    """Reverse where the poses face against the path. Planners may leave them unset, so nearly all must lie along it."""
    steps = np.diff(poses[:, 0] + 1j * poses[:, 1])
    with np.errstate(all="ignore"):
        facing = (poses[1:, 6] + 1j * poses[1:, 5]) ** 2
        cosines = np.nan_to_num((steps * facing.conj()).real / np.abs(steps * facing))
    moving = np.flatnonzero(np.abs(steps) > SAME_POINT_M)
    if not (len(moving) and poses[:, 5].any()) or np.mean(np.abs(cosines[moving]) > _ALIGNED) < 0.9:
        return np.ones(len(poses))
    telling = moving[np.abs(cosines[moving]) > _ALIGNED]
    nearest = np.minimum(telling.searchsorted(np.arange(len(poses)) - 1), len(telling) - 1)
    return np.sign(cosines[telling[nearest]])


def write_path(poses: np.ndarray, z: float, stamp_ns: int, frame: str) -> bytes:
    """`poses` has rows of x, y and yaw."""
    writer = Writer().time_ns(stamp_ns).string(frame).write("I", len(poses))
    for x, y, yaw in poses.tolist():
        writer.time_ns(stamp_ns).string(frame)
        writer.write("7d", x, y, z, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2), alignment=8)
    return writer.finish()


def read_edges(data: bytes) -> tuple[str, Edges]:
    """The frame and the bounds of an Autoware path."""
    reader = Reader(data)
    _, frame, (count,) = reader.time_ns(), reader.frame(), reader.read("I")
    if count:
        reader.align(8)
        reader.take(count * _PATH_POINT_BYTES - 3)
    sides = []
    for _side in range(2):
        (count,) = reader.read("I")
        sides.append(reader.doubles(3 * count).reshape(-1, 3)[:, :2] if count else None)
    return frame, Edges(*sides)


def write_edges(left: np.ndarray | None, right: np.ndarray | None, stamp_ns: int, frame: str) -> bytes:
    writer = Writer().time_ns(stamp_ns).string(frame).write("I", 0)
    for side in (left, right):
        writer.write("I", 0 if side is None else len(side))
        if side is not None and len(side):
            writer.align(8)
            writer.data += np.column_stack([side, np.zeros(len(side))]).astype("<f8").tobytes()
    return writer.finish()
